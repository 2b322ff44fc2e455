"""Follow one person from frame to frame with the heavy network. Nothing here looks ahead."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from posecast.media.frames import Frame
from posecast.perception.appearance import Appearance
from posecast.perception.crops import Crop
from posecast.perception.networks import HEAVY
from posecast.perception.pose import Pose
from posecast.perception.shots import Change, CutDetector, jump_cuts
from posecast.perception.sightings import Sighting, settle
from posecast.perception.threads import WORKERS

PATIENCE = 1.0  # seconds for which a hidden person is awaited where they were
_FRESH = 0.11  # seconds: a crop aimed from a pose older than this must settle first
_CROP_LAG = 0.06  # seconds: a crop that trembles makes the landmarks tremble
_SPEED_LAG = 0.15
_KEEP_SHARPNESS, _REGAIN_SHARPNESS = 0.33, 0.55
_SURE_SHARPNESS, _UNSURE_FOR = 0.5, 1.5
_KEEP_CLOTHES, _REGAIN_CLOTHES = 26.0, 18.0


class Follower:
    """Knows where the person should be next, and whether a pose read there is theirs."""

    def __init__(self, sighting: Sighting) -> None:
        self.time = sighting.time  # when they were last seen
        self.sure_at = sighting.time  # a follower that stays unsure has latched on to the furniture
        self._crop = sighting.pose.crop
        self._speed = np.zeros(2)
        self._sharpness = sighting.pose.sharpness
        self._appearances: deque[Appearance] = deque([sighting.appearance], maxlen=4)
        self._holding = False

    def aim(self, time: float) -> tuple[Crop, int]:
        """The crop to read at this time, and how many tries it may take to settle."""
        x, y = self._crop.centre + self._speed * np.clip(time - self.time, 0, 0.4)
        tries = 1 if self._holding and time - self.time <= _FRESH else 2
        return Crop(x, y, self._crop.side, self._crop.angle), tries

    def accept(self, sighting: Sighting) -> bool:
        pose = sighting.pose
        sharpness, clothes = (_KEEP_SHARPNESS, _KEEP_CLOTHES) if self._holding else (_REGAIN_SHARPNESS, _REGAIN_CLOTHES)
        if pose.sharpness >= _SURE_SHARPNESS:
            self.sure_at = sighting.time
        found = (
            pose.presence >= 0.5
            and pose.sharpness >= sharpness
            and pose.shows_trunk
            and sighting.time - self.sure_at <= _UNSURE_FOR
            and min(sighting.appearance.difference(other) for other in self._appearances) < clothes
        )
        if found:
            self._move_to(sighting)
        self._holding = bool(found)
        return self._holding

    def lose(self) -> None:
        """After a cut, whoever stands where they stood may be somebody else."""
        self.time, self._holding = -math.inf, False

    def agrees_with(self, sighting: Sighting) -> bool:
        offset = self.aim(sighting.time)[0].offset_to(sighting.pose.crop)
        allowed = 0.1 if self._sharpness < sighting.pose.sharpness - 0.1 else 0.3
        return self._holding and offset < allowed

    def _move_to(self, sighting: Sighting) -> None:
        wanted, aimed, step = sighting.pose.crop, self.aim(sighting.time)[0], sighting.time - self.time
        if self._holding and step > 0:
            share = 1 - math.exp(-step / _CROP_LAG)
            miss = wanted.centre - aimed.centre
            x, y = aimed.centre + share * miss
            turn = math.remainder(wanted.angle - aimed.angle, math.tau)
            wanted = Crop(x, y, aimed.side + share * (wanted.side - aimed.side), aimed.angle + share * turn)
            self._speed += (1 - math.exp(-step / _SPEED_LAG)) * (
                (wanted.centre - self._crop.centre) / step - self._speed
            )
        self._crop, self.time, self._sharpness = wanted, sighting.time, sighting.pose.sharpness
        self._appearances.append(sighting.appearance)


@dataclass
class Followed:
    times: list[float] = field(default_factory=list)
    poses: list[Pose] = field(default_factory=list)
    cuts: list[float] = field(default_factory=list)


def read_at(frame: Frame, crop: Crop, tries: int) -> Sighting:
    return Sighting.of(frame, settle(HEAVY, frame.image, crop, tries))


def follow(frames: Iterable[Frame], sightings: Sequence[Sighting]) -> Followed:
    """The person's pose in each frame that shows them. Their sightings put the follower right as their times come.

    Two frames are read at once, so a crop is aimed from the frame before the last.
    """
    followed, shots = Followed(), CutDetector()
    follower, coming = Follower(sightings[0]), deque(sightings)
    jolts: list[float] = []
    reading: deque[Future[Sighting]] = deque()

    def collect(leave: int) -> None:
        while len(reading) > leave:
            sighting = reading.popleft().result()
            if follower.accept(sighting):
                followed.times.append(sighting.time)
                followed.poses.append(sighting.pose)

    with ThreadPoolExecutor(WORKERS) as pool:
        for frame in frames:
            change = shots.judge(frame.image)
            is_cut = change is Change.CUT
            if change is Change.JOLT:
                jolts.append(frame.time)
            collect(leave=WORKERS - 1)
            if is_cut or frame.time - follower.time > _FRESH:
                collect(leave=0)
            if is_cut and frame.time <= sightings[0].time:  # whoever was followed so far was never sighted
                followed.times, followed.poses, follower = [], [], Follower(sightings[0])
            elif is_cut:
                follower.lose()
                followed.cuts.append(frame.time)
            while coming and coming[0].time <= frame.time:
                sighting = coming.popleft()
                if followed.cuts and sighting.time < followed.cuts[-1]:
                    continue
                if not follower.agrees_with(sighting):
                    collect(leave=0)
                    if not follower.agrees_with(sighting):
                        follower = Follower(sighting)
                follower.sure_at = frame.time
            if frame.time - follower.time <= PATIENCE:
                reading.append(pool.submit(read_at, frame, *follower.aim(frame.time)))
            elif not coming:
                break
        collect(leave=0)
    followed.cuts = sorted(followed.cuts + jump_cuts(jolts, followed.times, followed.poses))
    return followed
