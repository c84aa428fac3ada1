"""Cut the streams of samples into filter steps."""

import cmath
import math

import numpy as np

from current_aided_nav.arrays import Array
from current_aided_nav.estimation.departure import DepartureLog
from current_aided_nav.estimation.ensembles import average, average_layers
from current_aided_nav.estimation.filters import step_period
from current_aided_nav.estimation.inbox import Inbox
from current_aided_nav.estimation.motion_history import MotionHistory
from current_aided_nav.estimation.step import Compass, ImuQuality, MapFix, Place, Step
from current_aided_nav.geodesy import EARTH_RATE, MapFrame
from current_aided_nav.sensors.samples import LevelMotion, PositionFix
from current_aided_nav.settings import Settings

_HISTORY = 900.0  # s of IMU kept, which is also how late a fix may come
_LATEST_PING = 200.0  # s
_LONGEST_STEP = 10.0  # s, when nothing is measured
_COMPASS_INTERVAL = 0.999  # s: compass errors closer together are taken to be the same error
_PLACE_REACH = 200.0  # m


def place_at(frame: MapFrame, position_map: complex, earth_rotation: bool) -> Place:
    latitude, longitude = frame.to_geographic(position_map.real, position_map.imag)
    convergence, scale = frame.distortion(latitude, longitude)
    earth_rate = EARTH_RATE * math.sin(math.radians(latitude)) if earth_rotation else 0.0
    return Place(float(convergence), float(scale), earth_rate)


def fix_in_map(frame: MapFrame, fix: PositionFix, place: Place) -> tuple[complex, Array]:
    """A fix's position and covariance in the map frame."""
    x, y = frame.to_map(fix.latitude, fix.longitude)
    east, both, north = fix.covariance
    turn = cmath.rect(place.scale, place.convergence)
    to_map = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
    return complex(x, y), to_map @ np.array([[east, both], [both, north]]) @ to_map.T


def imu_quality(motion: LevelMotion, settings: Settings) -> ImuQuality:
    bias_deg, has_compass = settings.imu.heading_bias_deg, math.isfinite(motion.yaw)
    bias_variance = compass_variance(motion, settings) if has_compass else 0.0
    if bias_deg is not None:
        bias_variance = math.radians(bias_deg) ** 2
    return ImuQuality(motion.tilt_variance, bias_variance)


def compass_variance(motion: LevelMotion, settings: Settings) -> float:
    stated = motion.yaw_variance > 0.0
    return max(motion.yaw_variance, 1e-10) if stated else settings.imu.errors().heading_sigma ** 2


class Timeline:
    """Each period's measurements make one step, at the mean time of its pings."""

    def __init__(
        self, settings: Settings, inbox: Inbox, frame: MapFrame, time: float, position_map: complex
    ) -> None:
        self._settings, self._inbox, self._frame = settings, inbox, frame
        self._period, self._delay = step_period(settings), settings.filter.delay
        self.history, self._departures = MotionHistory(time), DepartureLog(time)
        self.time = time  # of the last step made
        self.due_at = time + self._period + self._delay  # the IMU time that closes this period
        self._end = time + self._period
        self._compass: list[tuple[LevelMotion, float]] = []  # with the gyro's angle then
        self.compass_due = -math.inf
        self.silent_for = 0.0
        self.quality = ImuQuality()
        self._placed_at = position_map
        self.place = place_at(frame, position_map, settings.imu.earth_rotation)

    @property
    def open_since(self) -> float:
        """The start of the period that has not been closed."""
        return self._end - self._period

    def note_compass(self, motion: LevelMotion) -> None:
        """Call with the newest sample in the history, at least whenever it passes `compass_due`."""
        if motion.time >= self.compass_due:
            self.compass_due = motion.time + _COMPASS_INTERVAL
            self._compass.append((motion, self.history.turn))

    def close_period(self, position_map: complex) -> Step | None:
        """The step for the period that is due; None if it has nothing and need not be made."""
        inbox, history, end = self._inbox, self.history, self._end
        self._end += self._period
        self.due_at = self._end + self._delay
        known_from = history.times[0]
        water = inbox.water.take(max(known_from, self.time - _LATEST_PING), end)
        bottom = inbox.bottom.take(max(known_from, self.time - _LATEST_PING), end)
        fixes = inbox.fixes.take(max(known_from, self.time - _HISTORY), end)
        time = min(end - 0.5 * self._period, history.times[-1])
        if water or bottom:
            pings = water or bottom
            mean_time = end + sum(ping.time - end for ping in pings) / len(pings)
            time = min(max(self.time, mean_time), history.times[-1])
        elif not fixes and time - self.time < _LONGEST_STEP - 0.5 * self._period:
            return None

        if abs(position_map - self._placed_at) > _PLACE_REACH:
            self._placed_at = position_map
            self.place = place_at(self._frame, position_map, self._settings.imu.earth_rotation)
        increment = history.between(self.time, time)
        self.silent_for = self.silent_for + increment.silence if increment.silence else 0.0
        compass = self._take_compass(time, end)
        step = Step(time, increment, self.place, self.quality, self.silent_for, compass=compass)
        if water:
            step.water, spikes = average_layers(water, history, time)
            inbox.water.drop("spike", spikes)
        if bottom:
            step.bottom, spikes = average(bottom, history, time, 1.0)
            inbox.bottom.drop("spike", spikes)
        if fixes:  # Fixes seconds apart share their error, so one stands for all.
            fix = min(fixes, key=lambda fix: abs(fix.time - time))
            position, covariance = fix_in_map(self._frame, fix, self.place)
            step.fix = MapFix(position, covariance, history.between(time, fix.time))
        step.departure, self.time = self._departures.add(step), time
        if time - known_from > 2.0 * _HISTORY:
            history.forget_before(time - _HISTORY)
        return step

    def _take_compass(self, time: float, end: float) -> Compass | None:
        taken = [entry for entry in self._compass if entry[0].time < end]
        if not taken:
            return None
        del self._compass[: len(taken)]
        self.quality = imu_quality(taken[-1][0], self._settings)
        taken = [(motion, turn) for motion, turn in taken if math.isfinite(motion.yaw)]
        if not taken:
            return None
        offset = cmath.phase(sum(cmath.rect(1.0, motion.yaw - turn) for motion, turn in taken))
        turn, _ = self.history.attitude_and_velocity(time)
        return Compass(
            yaw_map=offset + turn + self.place.convergence,
            variance=compass_variance(taken[-1][0], self._settings) / len(taken),
            lag=sum(motion.time - time for motion, _ in taken) / len(taken),
        )
