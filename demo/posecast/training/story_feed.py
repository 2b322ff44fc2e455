"""Lessons for FutureHuman3D: sequences seen only in 2D, and 3D poses that have nothing to do with them."""

import numpy as np
import torch
from jaxtyping import Int
from scipy.spatial.transform import Rotation
from torch import Tensor

from posecast.methods.bank import facing, mirrored, turned
from posecast.methods.futurehuman3d import MEMORY, Lesson, Story, project
from posecast.training.labels import reel_poses
from posecast.training.reel import Reel
from posecast.training.sequences import Sequences

_DETECTOR_ERROR = 0.03  # metres
_FORGETFUL_SHARE, _WITHOUT_OBJECTS = 0.3, 0.3


class StoryFeed:
    def __init__(self, sequences: Sequences, unrelated: Reel, batch_size: int, seed: int) -> None:
        self._sequences, self._followers = sequences, sequences.followers
        self._commonness = np.sqrt(np.bincount(sequences.actions[self._followers]), dtype=np.float32)
        odds = 1 / self._commonness[sequences.actions[self._followers]].astype(float)
        self._odds = odds / odds.sum()
        self._unrelated, self._batch_size, self._seed = reel_poses(unrelated)[:, :12], batch_size, seed

    def __call__(self, step: int) -> Lesson:
        random, count, sequences = np.random.default_rng([self._seed, step]), self._batch_size, self._sequences
        steps = random.choice(self._followers, count, p=self._odds)
        remembered = np.where(random.random(count) < _FORGETFUL_SHARE, random.integers(1, MEMORY + 1, count), MEMORY)
        story, truth = told(sequences, steps, random, remembered, roughly=True)
        unrelated = self._unrelated[random.integers(len(self._unrelated), size=count)]
        return Lesson(
            story._replace(objects=story.objects * torch.from_numpy(random.random((count, 1)) > _WITHOUT_OBJECTS)),
            torch.from_numpy(sequences.actions[steps]),
            torch.from_numpy(self._commonness[sequences.actions[steps]]),
            project(truth),
            torch.from_numpy(sequences.seconds[steps]).float(),
            torch.from_numpy(turned(unrelated, -facing(unrelated))),
        )


def told(
    sequences: Sequences,
    steps: Int[np.ndarray, " batch"],
    random: np.random.Generator,
    remembered: np.ndarray | int = MEMORY,
    roughly: bool = False,
) -> tuple[Story, Tensor]:
    """What led up to each step, seen from any side, and the step's own key pose in that camera's axes."""
    count, wanted = len(steps), steps[:, None] + np.arange(-MEMORY, 1)
    known = np.maximum(wanted, np.maximum(sequences.first[steps], steps - remembered)[:, None])
    poses = turned(sequences.key_poses[known], random.uniform(0, 2 * np.pi, (count, 1)))
    if roughly:
        poses[::2] = mirrored(poses[::2])
        pitch = Rotation.from_rotvec(random.normal(0.08, 0.12, (count, 1)) * (1, 0, 0)).as_matrix()[:, None]
        error = random.normal(0, _DETECTOR_ERROR, (count, MEMORY, 12, 3))
        poses[:, :-1] = poses[:, :-1] @ pitch.swapaxes(-1, -2) + error
    actions = sequences.actions[known[:, :-1]]
    story = Story(
        project(torch.from_numpy(poses[:, :-1])),
        torch.from_numpy(np.where(known == wanted, sequences.actions[known], -1)[:, :-1]),
        torch.from_numpy(sequences.objects[actions].any(1)).float(),
    )
    return story, torch.from_numpy(poses[:, -1])
