"""Many takes end to end in flat arrays, which is the form that is quick to sample."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from jaxtyping import Float, Int

from posecast.methods.history import RATE
from posecast.motion.filters import Clock
from posecast.motion.motion import Motion
from posecast.perception.keypoints import body_points


@dataclass(frozen=True, eq=False)
class Reel:
    lengths: Int[np.ndarray, " takes"]
    points: Float[np.ndarray, "frames points 3"]  # the 22 joints first
    limbs: Float[np.ndarray, "frames 12 2"] | None = None  # these two only if it was filmed
    view_yaw: Float[np.ndarray, " frames"] | None = None

    @classmethod
    def of(cls, motions: Iterable[Motion]) -> "Reel":
        takes = [body_points(motion).astype(np.float32) for motion in motions]
        return cls(np.array([len(take) for take in takes]), np.concatenate(takes))

    @classmethod
    def joined(cls, reels: Sequence["Reel"]) -> "Reel":
        names = [field.name for field in fields(cls) if getattr(reels[0], field.name) is not None]
        return cls(**{name: np.concatenate([getattr(reel, name) for reel in reels]) for name in names})

    @classmethod
    def read(cls, folder: Path) -> "Reel":
        return cls(**{path.stem: np.asarray(np.load(path, mmap_mode="r")) for path in folder.glob("*.npy")})

    def write(self, folder: Path) -> None:
        for field in fields(self):
            if (values := getattr(self, field.name)) is not None:
                np.save(folder / f"{field.name}.npy", values)

    @property
    def starts(self) -> Int[np.ndarray, " takes"]:
        return np.cumsum(self.lengths) - self.lengths

    def clock(self) -> Clock:
        return Clock(np.arange(len(self.points)) / RATE, np.repeat(self.starts, self.lengths))

    def cut(self, starts: np.ndarray, lengths: np.ndarray) -> "Reel":
        """The points of some stretches, each a take of its own."""
        frames = np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)
        return Reel(lengths, self.points[frames])

    def draw_takes(self, count: int, random: np.random.Generator) -> Int[np.ndarray, " count"]:
        """By the root of their length, so that a few long recordings do not drown the many short ones."""
        odds = np.sqrt(self.lengths)
        return random.choice(len(odds), count, p=odds / odds.sum())
