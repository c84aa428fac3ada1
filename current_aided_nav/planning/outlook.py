"""What to expect of one way of navigating, and the rule for when to surface."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from current_aided_nav.arrays import Array
from current_aided_nav.planning.passage import Passage


class Outlook(NamedTuple):
    """Metres at the start and after each row. A radius holds the vehicle 95 times in 100."""

    rms: Array  # never surfacing
    radius: Array
    surfacing_radius: Array  # with the fixes below, each just before it is taken
    surfacings: list[int]  # the rows at which a fix is taken


class Logbook:
    """Builds an outlook row by row, surfacing at the last row that is within the limit."""

    def __init__(
        self, passage: Passage, limit: float, measure: Callable[[Array], tuple[float, float]]
    ) -> None:
        """`measure` gives the RMS error and the radius of a belief, in the map's metres."""
        self._scales, self._limit, self._measure = passage.scale[passage.rows], limit, measure
        self._rows: list[tuple[float, float, float]] = []
        self._surfacings: list[int] = []

    @property
    def has_surfaced(self) -> bool:
        return bool(self._surfacings)

    def add(self, blind: Array, held: Array, after_fix: Callable[[], Array] | None = None) -> Array:
        """Enter a row's two beliefs, and return the one that surfaces as it then stands.

        `after_fix` gives what that would be, had it taken a fix at the row before.
        """
        radius = self._measure(held)[1]
        if after_fix and radius > self._limit * self._scales[len(self._rows)]:
            self._surfacings.append(len(self._rows) - 1)
            held = after_fix()
            radius = self._measure(held)[1]
        self._rows.append((*self._measure(blind), radius))
        return held

    def outlook(self) -> Outlook:
        rms, radius, surfacing_radius = np.array(self._rows).T / self._scales
        return Outlook(rms, radius, surfacing_radius, self._surfacings)
