"""Save the filter, so that a restarted estimator carries on with the dive.

A checkpoint is a NumPy `.npz` archive: arrays, and a JSON `header` that holds the format version.
Nothing in it is pickled, and the archive's checksums catch damage.
"""

import dataclasses
import io
import json
import math
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from current_aided_nav.arrays import Array
from current_aided_nav.errors import InputError
from current_aided_nav.estimation import model
from current_aided_nav.estimation.filters import make_filter
from current_aided_nav.estimation.navigator import Navigator
from current_aided_nav.estimation.particle_filter import ParticleFilter
from current_aided_nav.estimation.recovery import Recovery
from current_aided_nav.estimation.screening import LONGEST_SILENCE
from current_aided_nav.estimation.start import configured_fix
from current_aided_nav.estimation.step import Start
from current_aided_nav.estimation.uncertainty import Disturbance
from current_aided_nav.geodesy import MapFrame
from current_aided_nav.maps.window_sampler import Texture
from current_aided_nav.settings import Settings
from current_aided_nav.timestamps import format_time

FORMAT = "current_aided_nav checkpoint"
VERSION = 1
# A change in one of these means another mission or another vehicle.
_IDENTITY = (
    "filter.kind", "datum.latitude", "datum.longitude", "start.latitude", "start.longitude",
    "frames.map", "frames.base_link",
)  # fmt: skip
_RECOVERY = ("start_variance", "doubt", "credit", "alarmed", "searching", "adrift_for")
_LARGEST = 1e9  # bytes
_DAMAGE = (
    ValueError, KeyError, TypeError, IndexError, AttributeError, EOFError, OSError, RuntimeError,
    zipfile.BadZipFile, zlib.error,
)  # fmt: skip
_ANY_START = Start(0j, np.eye(2), 0.0, 1.0, False, 0j, 1.0)


class _Interrupted(InputError):
    """The checkpoint may be of the dive that is under way."""

    def __init__(self, reason: str, reach: float = math.inf) -> None:
        super().__init__(reason)
        self.reach = reach  # m that the vehicle may have gone from the configured start


def encode_checkpoint(navigator: Navigator) -> bytes | None:
    """The filter as of the newest IMU sample. None before the start, and for the baselines."""
    leg, frame = navigator.leg, navigator.frame
    if leg is None or frame is None or not isinstance(leg.filter, ParticleFilter):
        return None
    estimator, mixture = leg.filter, leg.filter.mixture
    ahead, bank = leg.ahead(leg.now), mixture.bank.subset(np.arange(len(mixture.bank)))
    bank.predict(ahead.increment, ahead.place, estimator.noise_of(ahead))
    flat = navigator.settings.flat()
    header = {
        "format": FORMAT,
        "version": VERSION,
        "time": ahead.time,
        "datum": [frame.latitude, frame.longitude],
        "identity": {name: flat[name] for name in _IDENTITY},
        "disturbance": estimator.disturbance,
        "texture": estimator.texture,
        "recovery": {name: getattr(estimator.recovery, name) for name in _RECOVERY},
    }
    buffer = io.BytesIO()
    np.savez(
        buffer, header=np.array(json.dumps(header)), states=bank.states,
        covariances=bank.covariances, log_weights=mixture.weights.logs[mixture.cloud],
        mapped=mixture.mapped, evidence=estimator.disturbances.evidence,
    )  # fmt: skip
    return buffer.getvalue()


def write_checkpoint(data: bytes, path: Path) -> None:
    """Replace the file whole or not at all. Raises OSError, as on a full disk."""
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def resume_from(navigator: Navigator, path: Path) -> None:
    """Have a new navigator take up the checkpoint at its first IMU sample, if it can."""

    def resume(now: float) -> tuple[ParticleFilter, MapFrame, float] | None:
        if not path.is_file():
            return None
        try:
            estimator, frame, time = _restore(path, navigator.settings, now)
        except InputError as error:
            navigator.notice(f"checkpoint {path} is not used: {error}. {_set_aside(path)}")
            navigator.counts["checkpoints set aside"] += 1
            navigator.start_doubt = error.reach if isinstance(error, _Interrupted) else 0.0
            if 0.0 < navigator.start_doubt < math.inf:
                navigator.notice(
                    f"the vehicle may be {navigator.start_doubt:,.0f} m from the configured start "
                    "by now, so start.position_sigma is widened by that"
                )
            return None
        navigator.notice(f"resumed from checkpoint {path}, across a gap of {now - time:.1f} s")
        navigator.counts["checkpoints resumed"] += 1
        return estimator, frame, min(time, now)

    navigator.resumption = resume


def _restore(path: Path, settings: Settings, now: float) -> tuple[ParticleFilter, MapFrame, float]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST:
                raise _Interrupted("it is far too large to be a checkpoint")
        with np.load(path, allow_pickle=False) as stored:
            arrays = dict(stored)
        header = json.loads(str(arrays["header"]))
        _check_header(header, settings)
        _check_age(header, arrays["states"], settings, now)
        return _filter(header, arrays, settings), MapFrame(*header["datum"]), header["time"]
    except _DAMAGE as error:
        raise _Interrupted(f"it is corrupt, or no checkpoint ({error})") from None


def _check_header(header: dict[str, Any], settings: Settings) -> None:
    if header["format"] != FORMAT:
        raise InputError("it is foreign: another program wrote it")
    if header["version"] > VERSION:
        raise _Interrupted(f"its format {header['version']} is newer than this release's {VERSION}")
    flat = settings.flat()
    for name, value in header["identity"].items():
        if flat[name] != value:
            raise InputError(f"it is foreign: it was saved with {name} {value}, not {flat[name]}")


def _check_age(header: dict[str, Any], states: Array, settings: Settings, now: float) -> None:
    age, start = now - header["time"], configured_fix(settings, now)
    if -1.0 <= age <= settings.checkpoint.max_age:
        return
    reason = (
        f"it is stale: it was saved at {format_time(header['time'])}, the IMU says "
        f"{format_time(now)}, and checkpoint.max_age is {settings.checkpoint.max_age:g} s"
    )
    if not 0.0 < age < LONGEST_SILENCE:
        raise InputError(reason)
    if start is None:
        raise _Interrupted(reason)
    x, y = MapFrame(*header["datum"]).to_map(start.latitude, start.longitude)
    position, velocity = model.vectors(states)[0, [model.POSITION, model.VELOCITY]].tolist()
    raise _Interrupted(reason, abs(position - complex(x, y)) + abs(velocity) * age)


def _filter(header: dict[str, Any], arrays: dict[str, Array], settings: Settings) -> ParticleFilter:
    # The saved count holds over `filter.particles`, until the next start.
    count = len(arrays["log_weights"])
    sized = dataclasses.replace(settings.filter, particles=count)
    estimator = make_filter(dataclasses.replace(settings, filter=sized), _ANY_START)
    assert isinstance(estimator, ParticleFilter)
    mixture = estimator.mixture
    for name, target in (
        ("states", mixture.bank.states),
        ("covariances", mixture.bank.covariances),
    ):
        if arrays[name].shape != target.shape or not np.isfinite(arrays[name]).all():
            raise ValueError(f"its {name} are not {len(target)} × {model.SIZE} numbers")
        target[...] = arrays[name]
    mixture.mapped[...] = arrays["mapped"]
    if not math.isfinite(mixture.weights.update(np.resize(arrays["log_weights"], len(target)))):
        raise ValueError("its weights are not numbers")
    if arrays["evidence"].shape == estimator.disturbances.evidence.shape:
        estimator.disturbances.evidence = arrays["evidence"]
    estimator.disturbance = Disturbance(*header["disturbance"])
    estimator.texture = header["texture"] and Texture(*header["texture"])
    estimator.recovery = Recovery(**header["recovery"])
    return estimator


def _set_aside(path: Path) -> str:
    number = 1
    while (aside := path.with_name(f"{path.name}.unused{number}")).exists():
        number += 1
    try:
        path.rename(aside)
    except OSError as error:
        return f"It could not be moved aside: {error.strerror}"
    return f"It is kept as {aside.name}"
