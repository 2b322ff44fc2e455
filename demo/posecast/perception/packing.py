"""From poses in the shrunk pictures that were read to a Track at the file's full size."""

from collections.abc import Sequence

import numpy as np

from posecast.perception.pose import Pose
from posecast.perception.sightings import Sighting
from posecast.perception.track import Person, Track


def pack_track(
    times: Sequence[float],
    poses: Sequence[Pose],
    people: Sequence[Sequence[Sighting]],
    read_size: tuple[int, int],
    size: tuple[int, int],
) -> Track:
    scale = np.divide(size, read_size)
    return Track(
        times=np.array(times, dtype=float),
        landmarks=np.stack([pose.landmarks for pose in poses]) * scale,
        depths=np.stack([pose.depths for pose in poses]),
        confidence=np.stack([pose.confidence for pose in poses]),
        size=size,
        people=tuple(_person(sightings, scale, size) for sightings in people),
    )


def _person(sightings: Sequence[Sighting], scale: np.ndarray, size: tuple[int, int]) -> Person:
    corners = np.stack([sighting.pose.box.reshape(2, 2) for sighting in sightings]) * scale
    return Person(np.array([sighting.time for sighting in sightings]), corners.clip(0, size).reshape(-1, 4))
