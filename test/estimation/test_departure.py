"""What a fix showed of the forecast's error holds near that place and depth only."""

import math
from dataclasses import replace

import numpy as np
import pytest
from synthetic import SPEED, T0, eastward, feed, fix_at, navigator_for, sigma

from current_aided_nav.estimation.departure import DepartureLog
from current_aided_nav.estimation.motion_history import Increment
from current_aided_nav.estimation.step import Departure, Ensemble, ImuQuality, Layer, Place, Step
from current_aided_nav.estimation.uncertainty import Disturbance, Uncertainty
from current_aided_nav.maps.window_sampler import Texture
from current_aided_nav.settings import Settings

FORECAST_ERROR = 10  # its first state


def step_at(time, depth=0.0, **parts):
    increment = Increment(10.0, 0.0, 0j, 0j, 10.0 + 0j, 50.0 + 0j)
    water = [Layer(Ensemble(0j, 1e-4), np.array([depth]))]
    return Step(time, increment, Place(0.0, 1.0, 0.0), ImuQuality(), water=water, **parts)


def test_only_water_not_visited_since_the_last_calibration_is_new():
    log, lock = DepartureLog(0.0), {"bottom": Ensemble(0j, 1e-4)}
    steps = [(10, {}), (50, {}), (20, {}), (60, {}), (40, lock), (55, {}), (30, {})]
    departures = [log.add(step_at(10.0 * n, d, **aid)) for n, (d, aid) in enumerate(steps, 1)]
    assert [each.new_depth for each in departures] == [0, 40, 0, 10, 0, 15, 10]
    assert [each.seconds for each in departures] == [10, 20, 30, 40, 50, 10, 20]


def test_a_calibration_is_lost_sooner_among_small_eddies_and_ever_more_slowly():
    uncertainty = Uncertainty(Settings())

    def loss(slope, seconds):
        step, texture = step_at(0.0, departure=Departure(seconds)), Texture(0.5, slope, 1e-9)
        noise = uncertainty.of_step(step, SPEED, Disturbance(), texture=texture)
        return -math.log(noise.kept[FORECAST_ERROR]) / 10.0

    steady = uncertainty.forecast_error(SPEED).rate
    assert loss(1e-4, 0.0) > loss(1e-5, 0.0) > loss(1e-5, 1e5) > steady
    assert loss(1e-4, math.inf) == pytest.approx(steady)


def test_a_dive_keeps_less_of_a_surface_calibration_than_a_surface_run():
    def final_sigma(sinking, **settings):
        samples = eastward(900, tilt=np.radians(1.0))
        samples[1::2] = [
            replace(ping, vehicle_depth=sinking * min(max(ping.time - T0 - 300.0, 0.0), 200.0))
            for ping in samples[1::2]
        ]
        samples += [fix_at(T0 + second, SPEED * second + 0j) for second in range(1, 300)]
        navigator = navigator_for(map__error_sigma=0.2, filter__kind="ekf", **settings)
        return sigma(feed(navigator, sorted(samples, key=lambda sample: sample.time)))

    level = final_sigma(0.0)
    assert final_sigma(1.0) > 1.5 * level
    assert final_sigma(1.0, map__error_depth=1e8) == pytest.approx(level, rel=0.01)
