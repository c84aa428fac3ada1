"""Track how far the vehicle has moved on from where it last knew its velocity over ground."""

import math

from current_aided_nav.estimation.step import Departure, Step


class DepartureLog:
    """The start, a fix and bottom lock each calibrate the forecast's error, for that place."""

    def __init__(self, time: float) -> None:
        self._calibrated_at = time
        self._shallowest, self._deepest = math.inf, -math.inf  # of the water measured since

    def add(self, step: Step) -> Departure:
        new_depth = 0.0
        if step.water:
            depth = float(step.water[0].depths[0])
            if self._shallowest <= self._deepest:
                new_depth = max(self._shallowest - depth, depth - self._deepest, 0.0)
            if step.fix or step.bottom:
                self._shallowest = self._deepest = depth
            self._shallowest = min(self._shallowest, depth)
            self._deepest = max(self._deepest, depth)
        departure = Departure(step.time - self._calibrated_at, new_depth)
        if step.fix or step.bottom:
            self._calibrated_at = step.time
        return departure
