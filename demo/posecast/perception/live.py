"""Follow one person in a stream of frames, such as a webcam's."""

import math
from collections import deque

from posecast.media.frames import Frame, Image
from posecast.perception.following import PATIENCE, Follower, read_at
from posecast.perception.packing import pack_track
from posecast.perception.people import LOOK_STEP, Census
from posecast.perception.shots import Change, CutDetector
from posecast.perception.sightings import Sighting
from posecast.perception.track import Track

_KEPT_SECONDS = 6.0
_SAME_CLOTHES = 18.0


class LiveTracker:
    """One for each stream. It keeps to its person while they stay, and then takes the most prominent one."""

    _time: float

    def __init__(self) -> None:
        self._restart(())

    def update(self, image: Image, time: float) -> Track | None:
        """The last seconds of the person in this RGB frame, or None if it shows nobody."""
        if image.shape != self._shape or time < self._time:
            self._restart(image.shape)
        if time > self._time:
            self._time = time
            self._read(Frame(time, image))
        if not self._seen or self._seen[-1].time != time:
            return None
        size = (image.shape[1], image.shape[0])
        times, poses = [sighting.time for sighting in self._seen], [sighting.pose for sighting in self._seen]
        return pack_track(times, poses, [list(self._seen)], size, size)

    def _restart(self, shape: tuple[int, ...]) -> None:
        self._shape = shape
        self._time = -math.inf
        self._searched = -math.inf
        self._seen: deque[Sighting] = deque()
        self._follower: Follower | None = None
        self._census, self._shots = Census(), CutDetector()

    def _read(self, frame: Frame) -> None:
        if self._shots.judge(frame.image) is Change.CUT:
            self._seen.clear()
            self._follower = None
        if not self._follow(frame) and frame.time - self._searched >= LOOK_STEP:
            self._searched = frame.time
            if (found := self._search(frame)) is not None:
                self._follower = Follower(found)
                self._follow(frame)
        while self._seen and frame.time - self._seen[0].time > _KEPT_SECONDS:
            self._seen.popleft()

    def _follow(self, frame: Frame) -> bool:
        if self._follower is None or frame.time - self._follower.time > PATIENCE:
            return False
        sighting = read_at(frame, *self._follower.aim(frame.time))
        if not self._follower.accept(sighting):
            return False
        self._seen.append(sighting)
        return True

    def _search(self, frame: Frame) -> Sighting | None:
        present = [who.sightings[-1] for who in self._census.look(frame)]
        if not present:
            return None
        self._census.forget_people()
        if self._seen and frame.time - self._seen[-1].time <= PATIENCE:
            last = self._seen[-1].appearance
            nearest = min(present, key=lambda sighting: sighting.appearance.difference(last))
            return nearest if nearest.appearance.difference(last) < _SAME_CLOTHES else None
        self._seen.clear()
        return present[0]
