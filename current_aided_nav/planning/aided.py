"""The error with current aiding: the Cramér-Rao bound along the passage.

It is what `estimation.bound.Bound` gives step by step, from the same filter, but with many rows of
the passage run at once.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from current_aided_nav.arrays import Array
from current_aided_nav.estimation import model
from current_aided_nav.estimation.linearised import LinearisedFilter
from current_aided_nav.estimation.motion_history import Increment
from current_aided_nav.estimation.start import start_at_fix
from current_aided_nav.estimation.step import Compass, Departure, Ensemble, Layer, Start, Step
from current_aided_nav.estimation.timeline import place_at
from current_aided_nav.estimation.uncertainty import Disturbance, Uncertainty
from current_aided_nav.maps.window_sampler import MapSample
from current_aided_nav.planning.currents import Currents
from current_aided_nav.planning.outlook import Logbook, Outlook
from current_aided_nav.planning.passage import Dive, Passage
from current_aided_nav.planning.stretches import Stretch, StretchBank
from current_aided_nav.sensors.samples import LevelMotion, PositionFix
from current_aided_nav.settings import Settings

_ROWS_AT_ONCE = 200
_WHITE_SHARE = 0.2  # of the turbulence's σ, as in the bound
# The radius that holds 95 % of a Gaussian, in major σ, as minor σ goes from 0 to that.
_AXIS_RATIOS, _RADII = np.linspace(0.0, 1.0, 6), (1.960, 1.970, 2.005, 2.081, 2.230, 2.448)


def starting_point(passage: Passage, settings: Settings) -> Start:
    """On the route and under way, as surely as the `start` settings say."""
    if not settings.imu.use_heading:
        settings = settings.updated({"start.heading_deg": 0.0})
    time, variance = float(passage.time[0]), settings.start.position_sigma**2
    fix = PositionFix(time, passage.latitude[0], passage.longitude[0], (variance, 0.0, variance))
    yaw = 0.0 if settings.imu.use_heading else math.nan
    motion = LevelMotion(time, 0.0, 0.0, 0.0, yaw, 0.0, settings.imu.errors().tilt_sigma ** 2)
    start = start_at_fix(settings, passage.frame, fix, motion, first=True)
    assert start is not None
    return replace(start, yaw_map=passage.yaw_map[0], velocity_map=passage.velocity_map[0])


def aided_outlook(passage: Passage, currents: Currents, dive: Dive, settings: Settings) -> Outlook:
    start, disturbance = starting_point(passage, settings), Disturbance(dive.turbulence**2)
    logbook = Logbook(passage, dive.max_error, error_of)
    blind = held = Uncertainty(settings).prior(start, disturbance)[1]
    logbook.add(blind, held)
    runner = _Runner(passage, currents, settings, start, disturbance)
    scales, between_fixes = passage.scale[passage.rows], None
    for row, (stretch, scale) in enumerate(zip(runner.stretches(), scales[1:], strict=True)):
        variance = (scale * settings.fix.sigma) ** 2
        if row < passage.rows_within(dive.surface_run):  # It ends on a whole step's fixes.
            blind = held = _with_fix(stretch.after(blind), variance / passage.step_time)
            logbook.add(blind, held)
            continue
        blind = stretch.after(blind)
        if logbook.has_surfaced and settings.map.error_sigma:
            # A fresh calibration is lost faster. Later legs are taken to be as long as the first.
            between_fixes = between_fixes or runner.stretches(row, 0.5 * row * passage.row_time)
            stretch = next(between_fixes)
        held = logbook.add(blind, stretch.after(held), partial(_after_fix, stretch, held, variance))
    return logbook.outlook()


def error_of(covariance: Array) -> tuple[float, float]:
    """The RMS error of position, and its 95 % radius."""
    (xx, xy), (_, yy) = covariance[:2, :2].tolist()
    mean, half_difference = 0.5 * (xx + yy), math.hypot(0.5 * (xx - yy), xy)
    major, minor = mean + half_difference, max(mean - half_difference, 0.0)
    factor = float(np.interp(math.sqrt(minor / major), _AXIS_RATIOS, _RADII))
    return math.sqrt(xx + yy), factor * math.sqrt(major)


def _after_fix(stretch: Stretch, covariance: Array, variance: float) -> Array:
    return stretch.after(_with_fix(covariance, variance))


def _with_fix(covariance: Array, variance: float) -> Array:
    gain = np.linalg.solve(covariance[:2, :2] + variance * np.eye(2), covariance[:2]).T
    return covariance - gain @ covariance[:2]


class _Readings:
    """Stands in for a map window, where each of the filter's tracks is at a time of its own."""

    def __init__(self, currents: Currents, steps: Array) -> None:
        self.layered, self.texture = True, currents.textures[steps[len(steps) // 2]]
        self._nearest_cells = [depths[0] for depths in currents.layers]
        mapped = currents.mapped[:, steps] & currents.mapped[0, steps]
        self._mapped = mapped[0]
        # A layer with no map gets the others' mean, which adds nothing to that or to the shear.
        values = np.dstack([currents.current[:, steps], currents.gradient[:, steps]])
        mean = (values * mapped[..., None]).sum(axis=0) / np.maximum(mapped.sum(axis=0), 1)[:, None]
        self._values = np.where(mapped[..., None], values, mean)

    def sample(self, points: Array, time: float, depths: Array) -> MapSample:
        values = self._values[self._nearest_cells.index(depths[0])]
        return MapSample(values[:, 0], values[:, 1:], self._mapped)


class _Runner:
    """Makes up the steps that the sensors would give, with a ping and a heading every second."""

    def __init__(
        self,
        passage: Passage,
        currents: Currents,
        settings: Settings,
        start: Start,
        disturbance: Disturbance,
    ) -> None:
        self._passage, self._currents, self._settings = passage, currents, settings
        self._start, self._disturbance = start, disturbance
        self._uncertainty = Uncertainty(settings)
        duration, self._compass, self._water = passage.step_time, None, []
        for depths in currents.layers:
            noise = settings.adcp.noise**2 / (duration * len(depths))
            variance = max(noise, _WHITE_SHARE**2 * disturbance.turbulence_variance)
            self._water.append(Layer(Ensemble(0j, variance, span=max(duration - 1.0, 0.0)), depths))
        if settings.imu.use_heading:
            self._compass = Compass(0.0, settings.imu.errors().heading_sigma ** 2 / duration, 0.0)

    def stretches(self, row: int = 0, since_fix: float | None = None) -> Iterator[Stretch]:
        """From this row on. The last fix was at the start, or always `since_fix` seconds ago."""
        passage = self._passage
        for batch in range(row, len(passage.rows) - 1, _ROWS_AT_ONCE):
            firsts = passage.rows[:-1][batch : batch + _ROWS_AT_ONCE]
            elapsed = float(firsts.mean()) * passage.step_time
            yield from self._run(firsts, Departure(elapsed if since_fix is None else since_fix))

    def _run(self, firsts: Array, departure: Departure) -> list[Stretch]:
        """The rows that begin at these steps."""
        passage, count = self._passage, len(firsts)
        middle = complex(passage.position_map[firsts[count // 2]])
        place = place_at(passage.frame, middle, self._settings.imu.earth_rotation)
        prior = self._uncertainty.prior(self._start, self._disturbance)
        kalman = LinearisedFilter(self._uncertainty, *prior, count, False)
        # The step before each row only tells the filter whether it came from the map.
        for offset in range(passage.steps_per_row + 1):
            if offset == 1:
                kalman.bank = StretchBank(count)
            ends = firsts + offset
            begins = np.maximum(ends - 1, 0)
            step = Step(
                0.0, self._increment(begins, ends, place.earth_rate),
                place._replace(scale=cast(Any, passage.scale[ends])), self._start.quality,
                water=self._water, compass=self._compass,
                sampler=cast(Any, _Readings(self._currents, ends)), departure=departure,
            )  # fmt: skip
            before = kalman.bank.states = self._states(begins)
            kalman.step(step, before, self._states(ends), self._disturbance)
        return cast(StretchBank, kalman.bank).stretches()

    def _states(self, steps: Array) -> Array:
        states = np.zeros((len(steps), model.SIZE))
        model.vectors(states)[:, model.POSITION] = self._passage.position_map[steps]
        model.vectors(states)[:, model.VELOCITY] = self._passage.speed
        states[:, model.YAW] = self._passage.yaw_map[steps]
        return states

    def _increment(self, begins: Array, ends: Array, earth_rate: float) -> Increment:
        """What a perfect IMU would measure, with an array where each track has its own."""
        passage, duration = self._passage, self._passage.step_time
        turn = passage.yaw_map[ends] - passage.yaw_map[begins]
        run = (passage.position_map[ends] - passage.position_map[begins]) / passage.scale[ends]
        swept = duration * np.sinc(turn / (2.0 * np.pi)) * np.exp(0.5j * turn)
        parts: tuple[Any, ...] = (
            turn + earth_rate * duration,
            passage.speed * (np.exp(1j * turn) - 1.0),
            run * np.exp(-1j * passage.yaw_map[begins]) - passage.speed * duration,
            swept,
            0.5 * duration * swept,
        )
        return Increment(duration, *parts)
