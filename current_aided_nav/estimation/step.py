"""What a filter is given: its start, then one `Step` at a time.

Vectors are complex, as forward + i left in the level frame or x + iy in the map frame.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from current_aided_nav.arrays import Array
from current_aided_nav.estimation.motion_history import Increment
from current_aided_nav.maps.window_sampler import WindowSampler


class Place(NamedTuple):
    """What the filter's flat model needs to know of the round, turning Earth."""

    convergence: float = 0.0
    scale: float = 1.0
    earth_rate: float = 0.0  # about the vertical


class ImuQuality(NamedTuple):
    """Errors that IMU messages may restate as they go."""

    tilt_variance: float = 0.0
    compass_bias_variance: float = 0.0


class Ensemble(NamedTuple):
    """The mean of some velocity samples, each referred to the step's frame and velocity."""

    velocity_level: complex
    variance: float  # of the mean, per component
    bias_gain: complex = 1.0 + 0j  # how a bias fixed in the vehicle shows in the mean
    lag: float = 0.0  # the samples' mean time, from the step's
    span: float = 0.0  # from the first sample to the last
    scatter: float = 0.0  # variance about their trend, beyond instrument noise; 0 is unknown
    samples: int = 1


class Layer(NamedTuple):
    """Water velocity relative to the vehicle, pooled over cells at these depths."""

    ensemble: Ensemble
    depths: Array


class Compass(NamedTuple):
    yaw_map: float  # referred to the step's time
    variance: float
    lag: float


class MapFix(NamedTuple):
    position_map: complex
    covariance_map: Array  # (2, 2)
    offset: Increment  # from the step's time to the fix's


class Departure(NamedTuple):
    """From the last start, fix or bottom lock."""

    seconds: float = math.inf
    new_depth: float = 0.0  # m by which this step went beyond the depths visited since


@dataclass
class Step:
    """Move by `increment` to `time`, then use whatever was measured there."""

    time: float
    increment: Increment
    place: Place = Place()
    quality: ImuQuality = ImuQuality()
    silent_for: float = 0.0  # how long the IMU has been silent by the end of the step
    water: list[Layer] = field(default_factory=list)  # nearest first
    bottom: Ensemble | None = None
    compass: Compass | None = None
    fix: MapFix | None = None
    sampler: WindowSampler | None = None
    departure: Departure = Departure()


@dataclass(frozen=True)
class Start:
    position_map: complex
    position_covariance_map: Array
    yaw_map: float
    yaw_variance: float
    yaw_from_compass: bool
    velocity_map: complex  # over ground
    velocity_variance: float
    quality: ImuQuality = ImuQuality()
