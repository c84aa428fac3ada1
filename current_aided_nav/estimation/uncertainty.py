"""How large each unknown is, and how fast it changes."""

import math
from typing import NamedTuple

import numpy as np

from current_aided_nav.arrays import Array
from current_aided_nav.estimation import model
from current_aided_nav.estimation.step import Ensemble, ImuQuality, Start, Step
from current_aided_nav.geodesy import GRAVITY
from current_aided_nav.maps.window_sampler import Texture
from current_aided_nav.settings import Settings

SLOWEST_SWEEP = 0.3  # m/s: eddies pass even a vehicle that is holding station
POOR_ACCELERATION = 5e-3  # m/s²: an error that drifts by 0.05 m/s in a step
_ADCP_SCALE_TIME = 48 * 3600.0
_UNKNOWN_CURRENT = 0.5  # m/s per component, where there is no map
_UNKNOWN_CURRENT_LENGTH = 50e3
_FEATURE_SIZE = 5.0  # times a current over its slope: about its wavelength
# What a vehicle may do while its IMU is silent, as noise densities squared.
_UNSEEN_ACCELERATION = 0.1**2
_UNSEEN_TURNING = math.radians(5.0) ** 2
_UNSEEN_SPEED = 1.0
_TIME_TO_TURN_ROUND = 60.0
_SLOW, _ACCELERATION = model.pair(model.FORECAST_ERROR), model.pair(model.ACCEL_BIAS)


class Process(NamedTuple):
    """A first-order Gauss-Markov process."""

    variance: float
    rate: float  # 1 / correlation time

    def __or__(self, other: "Process") -> "Process":
        """One process with the variance and the driving noise of two."""
        variance = self.variance + other.variance
        driven = self.variance * self.rate + other.variance * other.rate
        return Process(variance, driven / variance if variance > 0.0 else self.rate)


class Disturbance(NamedTuple):
    """What the data says of the water and the IMU, beyond the settings."""

    turbulence_variance: float = 0.1**2
    turbulence_length: float = 30.0
    excess_acceleration_variance: float = 0.0


class StepNoise(NamedTuple):
    """The randomness of one step. `kept` and `driving` are (16,) or (n, 16)."""

    kept: Array
    driving: Array  # variance added to each state
    imu_sigmas: Array  # white noise as a bias held over the step: accelerometer x, y and gyro


class Uncertainty:
    """The settings' figures as processes over the state."""

    def __init__(self, settings: Settings) -> None:
        self.imu, self.adcp, self.map = settings.imu.errors(), settings.adcp, settings.map
        self._tilt_rate = 1.0 / settings.imu.tilt_time
        self._compass_rate = 1.0 / settings.imu.heading_bias_time

    def acceleration_error(self, quality: ImuQuality, excess_variance: float = 0.0) -> Process:
        """Bias and tilt together: nothing in the horizontal tells them apart."""
        bias = Process(self.imu.accel_bias**2 + excess_variance, 1.0 / self.imu.bias_time)
        if not quality.tilt_variance:
            return bias
        return bias | Process(GRAVITY**2 * quality.tilt_variance, self._tilt_rate)

    def forecast_error(self, speed: float) -> Process:
        rate = 1.0 / self.map.error_time + speed / self.map.error_length
        return Process(self.map.error_sigma**2, rate)

    def _calibration_loss(self, step: Step, speed: float, texture: Texture | None) -> float:
        """The rate at which what a fix showed of the forecast's error goes out of date.

        A forecast misplaces its own features, so it errs on every scale from theirs up. A steady
        rate would average the long scales away and understate the drift, so this one slows.
        """
        if texture is None or not texture.slope > 0.0:
            return 0.0
        crossing = _FEATURE_SIZE * texture.speed / (texture.slope * max(speed, SLOWEST_SWEEP))
        return 1.0 / (crossing + step.departure.seconds)

    def unknown_current(
        self, speed: float, texture: Texture | None, smooth: bool = False
    ) -> Process:
        """The whole current where there is no map, as rough as it was where there last was one."""
        sigma, length = _UNKNOWN_CURRENT, _UNKNOWN_CURRENT_LENGTH
        if texture is not None:
            sigma = max(sigma, texture.speed)
            length = length if smooth else sigma / max(texture.slope, sigma / length)
        rate = 1.0 / self.map.error_time + max(speed, SLOWEST_SWEEP) / length
        return Process(sigma**2, rate) | self.forecast_error(speed)

    def unheeded_drift(self, speed: float, texture: Texture | None, seconds: float) -> float:
        """Position variance per axis from changes of current that the sceptic calls IMU error."""
        if texture is None:
            return 0.0
        rough, smooth = (self.unknown_current(speed, texture, kind).rate for kind in (False, True))
        unheeded = math.exp(-smooth * seconds) - math.exp(-rough * seconds)
        return (texture.speed * seconds) ** 2 * unheeded

    def processes(self, quality: ImuQuality, speed: float, disturbance: Disturbance) -> Array:
        """Variance and rate of every state, (16, 2); zeros for those that are integrals."""
        acceleration = self.acceleration_error(quality, disturbance.excess_acceleration_variance)
        adcp_bias = self.adcp.bias**2, 1.0 / self.adcp.bias_time
        sweep = max(speed, SLOWEST_SWEEP) / disturbance.turbulence_length
        turbulence = disturbance.turbulence_variance, sweep
        values = (
            *[0.0] * 8, *acceleration * 2, *adcp_bias * 2, *turbulence * 2,
            *self.forecast_error(speed) * 2, 0.0, 0.0,
            self.imu.gyro_bias**2, 1.0 / self.imu.bias_time,
            quality.compass_bias_variance, self._compass_rate,
            self.adcp.scale_sigma**2, 1.0 / _ADCP_SCALE_TIME,
        )  # fmt: skip
        return np.array(values).reshape(-1, 2)

    def of_step(
        self,
        step: Step,
        speed: float,
        disturbance: Disturbance,
        mapped: Array | None = None,
        texture: Texture | None = None,
        sceptic: bool = False,
    ) -> StepNoise:
        """Rows that are not `mapped` hold the whole current in their forecast error.

        With `sceptic`, the last row expects the smooth changes of current that the map has.
        """
        duration, silence = abs(step.increment.duration), step.increment.silence
        table, kinds = self.processes(step.quality, speed, disturbance), None
        if self.map.error_sigma:
            table[_SLOW, 1] += self._calibration_loss(step, speed, texture)
        if mapped is not None and not mapped.all():
            table, kinds = np.array([table] * 3), mapped.astype(np.intp)
            table[0, _SLOW] = self.unknown_current(speed, texture)
            if sceptic:
                kinds[-1] = 2
                table[2, _SLOW] = self.unknown_current(speed, texture, smooth=True)
                own = Process(*table[1, _ACCELERATION.start].tolist())
                table[2, _ACCELERATION] = own | advection(speed, texture)
        kept = np.exp(-duration * table[..., 1])
        if step.departure.new_depth:
            kept[..., _SLOW] *= math.exp(-step.departure.new_depth / self.map.error_depth)
        driving = table[..., 0] * (1.0 - kept * kept)
        if kinds is not None:
            kept, driving = kept.take(kinds, axis=0), driving.take(kinds, axis=0)
        if silence > 0.0:
            # A straight-line model cannot see that the vehicle may have turned round.
            lost = min(step.silent_for / _TIME_TO_TURN_ROUND, 1.0) ** 2
            reach = min(max(speed, _UNSEEN_SPEED), 10.0) ** 2 * step.silent_for
            driving[..., model.pair(model.POSITION)] += 2.0 * lost * reach * silence
        per_time = 1.0 / max(duration, 1e-6)
        accel = math.sqrt(self.imu.accel_noise**2 + _UNSEEN_ACCELERATION * silence * per_time)
        gyro = math.sqrt(self.imu.gyro_noise**2 + _UNSEEN_TURNING * silence * per_time)
        return StepNoise(kept, driving, math.sqrt(per_time) * np.array([accel, accel, gyro]))

    def ensemble_variance(self, ensemble: Ensemble, quality: ImuQuality) -> float:
        """An ensemble's variance, with the error of the IMU that referred it to one instant."""
        error = self.acceleration_error(quality)
        wander = 2.0 * error.variance * error.rate * ensemble.span**3 / 320.0
        drift = error.variance + (self.imu.gyro_bias * abs(ensemble.velocity_level)) ** 2
        return ensemble.variance + wander + drift * ensemble.lag**2

    def prior(self, start: Start, disturbance: Disturbance) -> tuple[Array, Array]:
        """Mean (16,) and covariance (16, 16) at the start."""
        mean = np.zeros(model.SIZE)
        velocity = start.velocity_map * np.exp(-1j * start.yaw_map)
        model.vectors(mean)[[model.POSITION, model.VELOCITY]] = start.position_map, velocity
        mean[model.YAW] = start.yaw_map
        variances = self.processes(start.quality, abs(velocity), disturbance)[:, 0].copy()
        variances[model.pair(model.VELOCITY)] = start.velocity_variance
        variances[model.YAW] = start.yaw_variance
        covariance = np.diag(variances)
        covariance[:2, :2] = start.position_covariance_map
        # A compass's bias is in the first yaw, and the yaw's error is in the level velocity.
        by_bias, by_yaw = np.eye(model.SIZE), np.eye(model.SIZE)
        by_bias[model.YAW, model.COMPASS_BIAS] = -float(start.yaw_from_compass)
        by_yaw[model.pair(model.VELOCITY), model.YAW] = velocity.imag, -velocity.real
        mixing = by_yaw @ by_bias
        return mean, mixing @ covariance @ mixing.T


def advection(speed: float, texture: Texture | None) -> Process:
    """The change of current along the track, which without a map looks like an IMU error."""
    if texture is None or not texture.slope > 0.0:
        return Process(0.0, 0.0)
    sweep = max(speed, SLOWEST_SWEEP)
    return Process((sweep * texture.slope) ** 2, sweep * texture.curvature / texture.slope)
