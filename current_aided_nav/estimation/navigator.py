"""The estimator as the nodes, the command line and notebooks use it: samples in, estimates out."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from current_aided_nav.estimation import start as starting
from current_aided_nav.estimation.backend import backend_for
from current_aided_nav.estimation.base import Filter
from current_aided_nav.estimation.filters import make_filter
from current_aided_nav.estimation.inbox import Inbox
from current_aided_nav.estimation.leg import Leg, StepListener
from current_aided_nav.estimation.outputs import Estimate, Health, ParticleCloud, Status
from current_aided_nav.estimation.screening import USE, MotionScreen, Verdict
from current_aided_nav.estimation.step import Start
from current_aided_nav.estimation.timeline import imu_quality
from current_aided_nav.geodesy import MapFrame
from current_aided_nav.maps.window import WindowSource
from current_aided_nav.sensors.samples import (
    BottomTrack,
    DepthAttitude,
    LevelMotion,
    LevelSample,
    PoseReset,
    PositionFix,
    Profile,
)
from current_aided_nav.settings import Settings

# Given the first IMU time, a saved filter with its frame and time; or None to start afresh.
Resumption = Callable[[float], tuple[Filter, MapFrame, float] | None]

_FARTHEST_POSE = 5e6  # m from the datum
_ON_TIME = 60.0  # s within which a start still counts as the one that the settings describe


class Navigator:
    def __init__(
        self, settings: Settings, maps: WindowSource | None, listener: StepListener | None = None
    ) -> None:
        self.settings, self._maps, self._listener = settings, maps, listener
        backend_for(settings.filter.compiled)
        self.notices: list[str] = []
        self.counts: Counter[str] = Counter()
        self.frame = starting.configured_frame(settings)
        self.leg: Leg | None = None
        self.start: Start | None = None
        self.resumption: Resumption | None = None
        self._motion: LevelMotion | None = None
        self._earlier_steps = 0
        self._forget_time()

    @property
    def steps(self) -> int:
        return self._earlier_steps + (self.leg.steps if self.leg else 0)

    @property
    def waiting_for_map(self) -> bool:
        """The next step wants a window that has not come. Feeding on goes without it."""
        return self.leg is not None and self.leg.feed.waiting

    def add(self, sample: LevelSample | PoseReset) -> None:
        """Take one sample. A bad one is counted and dropped."""
        if type(sample) is LevelMotion:
            verdict = self._screen.judge(sample)
            if verdict is USE and self.leg is not None:
                self._motion = sample
                self.leg.add(sample)
            elif verdict is not Verdict.DROP:
                self._start_again(sample, verdict)
        elif type(sample) is DepthAttitude:
            if math.isfinite(sample[2] + sample[3]) and not math.isinf(sample[1]):
                self._attitude = sample
        elif isinstance(sample, Profile):
            self._inbox.add_profile(sample)
            if self._inbox.depth_unknown:
                self.notice("the vehicle's depth is unknown, so it is taken to be at the surface")
        elif isinstance(sample, BottomTrack):
            self._inbox.add_bottom_track(sample)
        elif isinstance(sample, PositionFix):
            self._inbox.add_fix(sample)
        elif isinstance(sample, PoseReset):
            self._set_pose(sample)

    def finish(self) -> None:
        """At the end of a recording, use the measurements that were still waiting."""
        if self.leg and self._motion:
            self.leg.finish(self._motion.time)

    def reset(self) -> None:
        """Forget everything, stamps included, and start as from new. The map frame stays."""
        self._end_leg()
        self._forget_time()

    def estimate(self) -> Estimate | None:
        """The vehicle at the newest IMU sample; None before the start."""
        if self.leg is None or self._motion is None:
            return None
        return self.leg.estimate(self._motion, self._attitude)

    def particles(self) -> ParticleCloud | None:
        return self.leg.readout.cloud(self.leg.time) if self.leg else None

    def health(self) -> Health:
        inbox = self._inbox
        newest = {queue.name: queue.newest() for queue in (inbox.water, inbox.bottom, inbox.fixes)}
        newest["imu"] = self._motion.time if self._motion else -math.inf
        now = max(newest.values())
        ages = {name: now - time for name, time in newest.items() if math.isfinite(time)}
        if self.leg is None:
            return Health(Status.WAITING, self._waiting_for, ages, dict(self.counts))
        estimator = self.leg.filter
        return Health(
            *self.leg.status(newest["imu"]),
            ages,
            dict(self.counts + estimator.counts),
            estimator.effective_particles,
            estimator.innovation_level,
            math.sqrt(estimator.disturbance.turbulence_variance),
            estimator.disturbance.turbulence_length,
        )

    def notice(self, text: str) -> None:
        """Tell the user something once."""
        if text not in self.notices:
            self.notices.append(text)

    def _forget_time(self) -> None:
        self._inbox = Inbox(self.settings, self.counts)
        self._screen = MotionScreen(self.counts)
        self._motion = None
        self._first_time = math.inf
        self.start_doubt = 0.0  # m that the vehicle may have gone from the configured start, or inf
        self._attitude = DepthAttitude(0.0, math.nan, 0.0, 0.0)
        self._pose: PoseReset | None = None
        self._waiting_for = "no IMU sample yet"

    def _start_again(self, motion: LevelMotion, verdict: Verdict) -> None:
        if verdict is Verdict.RESET:
            self.notice("time jumped, so the filter started again")
            self.counts["resets"] += 1
            self.reset()
            self._screen.judge(motion)
        self._motion = motion
        self._try_to_start(motion)

    def _try_to_start(self, motion: LevelMotion) -> None:
        self._first_time = min(self._first_time, motion.time)
        if self.resumption is not None:
            resumed, self.resumption = self.resumption(motion.time), None
            if resumed is not None:
                estimator, self.frame, saved_at = resumed
                self._begin(estimator, saved_at, motion).add(motion)
                return
        if self._pose is not None:
            self._set_pose(self._pose)
            return
        fix = starting.configured_fix(self.settings, self._first_time, self.start_doubt)
        if fix is None:
            # Only a fix that the IMU has passed by the delay: then arrival order cannot matter.
            horizon = motion.time - self.settings.filter.delay
            ready = [fix for fix in self._inbox.fixes.items if fix.time <= horizon]
            if not ready:
                lost = self.start_doubt and self.settings.start.latitude is not None
                self._waiting_for = (
                    starting.LOST.format("a fix or set_pose") if lost else starting.NO_POSITION
                )
                return
            fix = ready[-1]
            self._inbox.fixes.items[: len(ready)] = [fix]
        self.frame = self.frame or MapFrame(fix.latitude, fix.longitude)
        first = motion.time - self._first_time < _ON_TIME and not self.start_doubt
        self._start(starting.start_at_fix(self._believed(), self.frame, fix, motion, first=first))

    def _believed(self) -> Settings:
        """A vehicle that may have left its configured start may have turned, too."""
        if self.start_doubt and self.settings.start.heading_deg is not None:
            return replace(self.settings, start=replace(self.settings.start, heading_deg=None))
        return self.settings

    def _set_pose(self, pose: PoseReset) -> None:
        near = math.hypot(pose.x, pose.y) < _FARTHEST_POSE
        if not (near and 0.0 <= pose.position_sigma < 1e6 and 0.0 <= pose.yaw_sigma < 10.0):
            self.counts["pose dropped: impossible value"] += 1
        elif self.frame is None:
            self.counts["pose dropped: no datum"] += 1
            self.notice("a pose needs a map frame: set datum.latitude and datum.longitude")
        else:
            self._pose = pose
            if self._motion is not None:
                now = self.estimate()
                yaw = (now.yaw_map, now.yaw_variance) if now else None
                self._start(
                    starting.start_at_pose(self._believed(), self.frame, pose, self._motion, yaw)
                )

    def _start(self, start: Start | None) -> None:
        if start is None or self._motion is None:
            self._waiting_for = starting.NO_HEADING
            if self._believed() is not self.settings:
                self._waiting_for = starting.LOST.format("set_pose with a yaw")
            return
        self._end_leg()
        self.start, self._pose = start, None
        self._begin(make_filter(self.settings, start), self._motion.time, self._motion)

    def _begin(self, estimator: Filter, time: float, motion: LevelMotion) -> Leg:
        assert self.frame is not None
        # A fix from before the start is already in it.
        self._inbox.fixes.discard_until(time)
        for queue in (self._inbox.water, self._inbox.bottom):
            queue.discard_until(time - 1e-3)
        self.leg = Leg(
            self.settings, estimator, self._inbox, self.frame, self._maps, time, self._listener
        )
        self.leg.timeline.quality = imu_quality(motion, self.settings)
        return self.leg

    def _end_leg(self) -> None:
        if self.leg is not None:
            self._earlier_steps += self.leg.steps
            self.counts.update(self.leg.filter.counts)
        self.leg = None
