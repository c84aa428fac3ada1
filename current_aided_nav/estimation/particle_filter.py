"""The default filter: a marginalized particle filter whose particles are narrow Gaussians."""

import math
from dataclasses import replace

import numpy as np

from current_aided_nav.arrays import Array
from current_aided_nav.estimation import aids, kernels, model
from current_aided_nav.estimation.base import NO_CURRENT, Filter
from current_aided_nav.estimation.kalman import Innovation
from current_aided_nav.estimation.mixture import Mixture
from current_aided_nav.estimation.motion_history import Increment
from current_aided_nav.estimation.profile_match import ProfileMatch, match_profile
from current_aided_nav.estimation.recovery import MISMATCH, Recovery
from current_aided_nav.estimation.step import Start, Step
from current_aided_nav.estimation.uncertainty import Process, StepNoise, advection
from current_aided_nav.maps.window_sampler import Texture
from current_aided_nav.settings import Settings

DEFAULT_PARTICLES = 500
_INNOVATION_MEMORY = 30.0  # ensembles
_SHEAR_MEMORY = 100.0
_SYMMETRISE_EVERY = 64
_NOISE_REVIEW = 12  # steps for which a change of speed alone is ignored
_HIGH_LEVEL = 4.0  # times the modelled variance
_OVERRULED_FOR = 300.0  # s for which the status tells of it
_UNEXPLAINED = (
    "the IMU and the water velocity disagree, so the uncertainty is widened: check imu.preset, "
    "imu.tilt_sigma_deg and the mountings"
)
_PATIENCE = {"compass": 6, "water velocity": 2, "bottom track": 2, "fix": 1}


class ParticleFilter(Filter):
    """With one particle, this is an extended Kalman filter with position in its state."""

    def __init__(self, settings: Settings, start: Start, count: int) -> None:
        super().__init__(settings)
        self.random = np.random.default_rng(settings.filter.seed)
        self.disturbances = self.backend.disturbances()
        self.disturbance = self.disturbances.estimate
        prior, sceptic = self.uncertainty.prior(start, self.disturbance), count > 1
        self.mixture = Mixture(self.backend.bank(*prior, count + sceptic), sceptic)
        self.recovery = Recovery(0.5 * float(np.trace(start.position_covariance_map)))
        self.effective_particles = float(count)
        self.texture: Texture | None = None
        self._gates = {name: aids.Gate(name, wait, self.counts) for name, wait in _PATIENCE.items()}
        self._overruled = "", -math.inf
        self._shear_level = self._since_water = 0.0
        self._steps = 0
        self._conditions: tuple[object, ...] = ()  # under which `_noise` was worked out

    def step(self, step: Step) -> None:
        mixture, gates = self.mixture, self._gates
        mixture.begin_step()
        if step.sampler is not None and step.sampler.texture is not None:
            self.texture = step.sampler.texture
        self._predict(step)
        if step.compass:
            aids.use_compass(mixture, step.compass, step.place, gates["compass"])
        if step.fix and aids.use_fix(mixture, step, self.uncertainty, gates["fix"], self.random):
            self.fix_used_at, self.recovery.start_variance = step.time, 0.0
        if step.bottom:
            aids.use_bottom_track(mixture, step, self.uncertainty, gates["bottom track"])
        if mixture.count > 1:
            cap = kernels.position_cap(self.texture, mixture.count) if self.texture else math.inf
            kernels.narrow(mixture, cap, self.random)
        if step.water:
            self._use_water(step)
        self.effective_particles = mixture.weights.effective_count
        if self.effective_particles < 0.5 * mixture.weights.effective_when_drawn:
            mixture.resample(self.random)
        if mixture.has_sceptic:
            self.recovery.adrift_for += step.increment.duration
            if step.bottom or self.fix_used_at == step.time:
                self.recovery.adrift_for = 0.0
            variances = self.uncertainty.map.error_sigma**2, self.disturbance.turbulence_variance
            self.recovery.review(mixture, *variances, self.counts, self.random)
        self.jumped = self.recovery.reseeded or self.fix_used_at == step.time
        self.disagreement = self._disagreement(step.time)

    def moments(self) -> tuple[Array, Array]:
        if self.recovery.alarmed:
            bank, seconds = self.mixture.bank, self.recovery.adrift_for
            covariance = bank.covariances[-1].copy()
            drift = self.uncertainty.unheeded_drift(self.speed, self.texture, seconds)
            covariance[:2, :2] += drift * np.eye(2)
            return bank.states[-1].copy(), covariance
        return self.mixture.moments()

    def hypotheses(self) -> tuple[Array, Array, Array, Array]:
        mixture, cloud = self.mixture, self.mixture.cloud
        spreads, yaws = mixture.bank.covariances[:, :2, :2], mixture.bank.states[:, model.YAW]
        return mixture.positions[cloud], spreads[cloud], yaws[cloud], mixture.weights.values[cloud]

    def noise_of(self, step: Step) -> StepNoise:
        """Each row's randomness over a step."""
        mixture = self.mixture
        return self.uncertainty.of_step(
            step, self.speed, self.disturbance, mixture.mapped, self.texture, mixture.has_sceptic
        )

    def accepted(self, step: Step) -> Step:
        """The last step, without the measurements that were dropped as outliers."""
        gates = self._gates
        return replace(
            step,
            compass=None if gates["compass"].misses else step.compass,
            water=[] if gates["water velocity"].misses else step.water,
            bottom=None if gates["bottom track"].misses else step.bottom,
            fix=None if gates["fix"].misses else step.fix,
        )

    def _disagreement(self, time: float) -> str:
        for name, gate in self._gates.items():
            if gate.overruled:
                self._overruled, gate.overruled = (name, time), False
        if self.recovery.alarmed:
            return MISMATCH
        if self.disturbances.unexplained > (0.1 if self.disagreement == _UNEXPLAINED else 0.9):
            return _UNEXPLAINED
        if self._shear_level > _HIGH_LEVEL:
            return "the current's change with depth does not match the map: check map.error_sigma"
        if self.innovation_level > _HIGH_LEVEL:
            return "the water velocity is far noisier than modelled: check adcp.noise"
        if time - self._overruled[1] < _OVERRULED_FOR:
            return f"the {self._overruled[0]} kept disagreeing, so the filter gave way to it"
        return ""

    def _predict(self, step: Step) -> None:
        mixture, increment = self.mixture, step.increment
        mean = (mixture.weights.values @ mixture.bank.states).tolist()
        velocity = complex(*mean[model.pair(model.VELOCITY)])
        self.speed = abs(velocity)
        duration, earth_rate = increment.duration, step.place.earth_rate
        conditions = (
            round(duration, 2), increment.silence, step.silent_for, step.quality, self.disturbance,
            self.texture, mixture.mapped.tobytes(), step.departure.new_depth,
        )  # fmt: skip
        if conditions != self._conditions or self._steps % _NOISE_REVIEW == 0:
            self._conditions, self._noise = conditions, self.noise_of(step)
            self._unmeasured = self._for_disturbances(step, self._noise)
        mixture.bank.predict(increment, step.place, self._noise)
        self._since_water += duration
        self._steps += 1
        if self._steps % _SYMMETRISE_EVERY == 0:
            mixture.bank.symmetrise()
        # The disturbance estimator has no gyro bias or Earth of its own.
        turn = increment.turn - (mean[model.GYRO_BIAS] + earth_rate) * duration
        push = increment.velocity - 2j * earth_rate * duration * velocity
        corrected = Increment(duration, turn, push, *increment[3:])
        self.disturbances.predict(corrected, self.speed, *self._unmeasured)

    def _for_disturbances(self, step: Step, noise: StepNoise) -> tuple[Process, float]:
        """The acceleration error, and the variance that a step adds to the flow past the hull.

        The map enters by its texture alone, so that a wrong position cannot bias the turbulence.
        """
        uncertainty, duration = self.uncertainty, step.increment.duration
        variance, rate = uncertainty.acceleration_error(step.quality)
        slip = (uncertainty.imu.gyro_bias * self.speed) ** 2
        accel_sigma, _, gyro_sigma = noise.imu_sigmas.tolist()
        diffusion = (accel_sigma**2 + (gyro_sigma * self.speed) ** 2) * duration**2
        slow = uncertainty.forecast_error(self.speed)
        if self.texture is None:
            slow = uncertainty.unknown_current(self.speed, None)
        diffusion -= slow.variance * math.expm1(-2.0 * slow.rate * duration)
        return Process(variance + slip, rate) | advection(self.speed, self.texture), diffusion

    def _use_water(self, step: Step) -> None:
        mixture, uncertainty = self.mixture, self.uncertainty
        weights = mixture.weights.values
        match = match_profile(
            step, mixture.positions, weights, uncertainty, self.speed, self.disturbance,
            mixture.has_sceptic,
        )  # fmt: skip
        sample, noise = match.sample, uncertainty.ensemble_variance(match.ensemble, step.quality)
        if sample.mapped.tobytes() != mixture.mapped.tobytes():
            self._cross_map_edge(match)
        self.mapped_share = float(weights @ sample.mapped)

        innovation = self._weigh_water(match, noise)
        if innovation is None:
            return
        self.disturbances.update(match.ensemble, noise, self.speed)
        self.disturbance = self.disturbances.estimate
        mixture.correct_by_map(innovation, sample, self.mapped_share)
        if match.contrasts:
            miss = aids.use_shear(mixture, match.contrasts, max(self._shear_level, 1.0) ** 2)
            modelled = self.disturbance.turbulence_variance + uncertainty.map.error_sigma**2 + noise
            self._shear_level += (miss / modelled - self._shear_level) / _SHEAR_MEMORY

        self._since_water = 0.0
        level = 0.5 * float(weights @ innovation.squared)
        self.innovation_level += (level - self.innovation_level) / _INNOVATION_MEMORY
        self.forecast_current_map = NO_CURRENT
        share = self.mapped_share if match.nearest is sample else weights @ match.nearest.mapped
        if share > 0.5:
            self.forecast_current_map = complex(weights @ match.nearest.current / share)

    def _weigh_water(self, match: ProfileMatch, noise: float) -> Innovation | None:
        bank, gate, ensemble = self.mixture.bank, self._gates["water velocity"], match.ensemble
        expected, jacobian = bank.water_velocity(match.sample, ensemble.bias_gain)
        residual = ensemble.velocity_level - expected
        innovation = bank.weigh(residual, jacobian, noise)
        if gate.explains(innovation.squared):
            return innovation
        if not gate.gives_way():
            return None
        self.mixture.widen(model.pair(model.VELOCITY), residual)
        self.disturbances.restart_flow()
        return bank.weigh(residual, jacobian, noise)

    def _cross_map_edge(self, match: ProfileMatch) -> None:
        forecast = self.uncertainty.forecast_error(self.speed)
        unknown = self.uncertainty.unknown_current(self.speed, self.texture)
        unseen = 2.0 * unknown.variance * unknown.rate * self._since_water
        if self.texture:
            unseen += self.texture.slope**2 * float(self.mixture.bank.variances[0, :2].mean())
        self.mixture.cross_map_edge(match.sample, forecast, unknown, unseen)
