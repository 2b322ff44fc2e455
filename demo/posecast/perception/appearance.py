"""The colours that a person wears: enough to tell people apart, and to know one again."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from jaxtyping import Float

from posecast.media.frames import Image
from posecast.perception.pose import Pose

# Each part is sampled between two landmarks on the left and the same two on the right.
_PARTS = np.array([[11, 23, 12, 24], [23, 25, 24, 26], [25, 27, 26, 28], [11, 13, 12, 14], [7, 2, 8, 5]])
_IMPORTANCE = np.array([3.0, 2.0, 1.0, 1.0, 0.5])  # trunk, thighs, shins, upper arms, head
_ACROSS = np.array([[0.2, 0.4, 0.6, 0.8], *[[0, 0, 1, 1]] * 3, [0.1, 0.4, 0.6, 0.9]])
_ALONG = np.linspace(0.15, 0.85, 10)
_CHANNEL_WEIGHTS = np.array([0.6, 1.0, 1.0])  # shade changes lightness more than hue


@dataclass(frozen=True)
class Appearance:
    colours: Float[np.ndarray, "parts 3"]  # CIELAB
    seen: Float[np.ndarray, " parts"]

    @classmethod
    def of(cls, image: Image, pose: Pose) -> Self:
        corners = pose.landmarks[_PARTS][:, :, None]
        left, right = (corners[:, at] + _ALONG[:, None] * (corners[:, at + 1] - corners[:, at]) for at in (0, 2))
        points = left[:, None] + _ACROSS[:, :, None, None] * (right - left)[:, None]
        points = points.reshape(len(_PARTS), -1, 2).astype(int)
        inside = points.clip(0, np.array(image.shape[1::-1]) - 1)
        samples = cv2.cvtColor(image[inside[..., 1], inside[..., 0]].astype(np.float32) / 255, cv2.COLOR_RGB2Lab)
        seen = pose.confidence[_PARTS].mean(axis=1) * (points == inside).all(axis=2).mean(axis=1)
        return cls(np.median(samples, axis=1), seen)

    def difference(self, other: "Appearance") -> float:
        """About 5 for one person a moment later, and 20 or more for different clothes."""
        weights = _IMPORTANCE * (self.seen * other.seen + 1e-3)
        gaps = np.linalg.norm((self.colours - other.colours) * _CHANNEL_WEIGHTS, axis=1)
        return float(weights @ gaps / weights.sum())
