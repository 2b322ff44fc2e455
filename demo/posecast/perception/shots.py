"""Cuts between shots, told from each frame and those before it."""

from collections import deque

import cv2
import numpy as np

from posecast.media.frames import Image
from posecast.perception.crops import thumbnail

_PIXELS = 96
_MIN_CHANGE = 0.2  # mean difference between two frames, in units of their contrast
_SUDDEN = 2.5  # times the most that the frames just before changed


class CutDetector:
    def __init__(self) -> None:
        self._last: np.ndarray | None = None
        self._changes: deque[float] = deque(maxlen=4)

    def starts_shot(self, image: Image) -> bool:
        sketch = thumbnail(image, _PIXELS).astype(np.float32)
        # Without its brightness and contrast, so that a flash or a change of exposure is no cut.
        sketch = (sketch - sketch.mean()) / (sketch.std() + 8)
        before, self._last = self._last, sketch
        if before is None or before.shape != sketch.shape:
            return before is not None
        change = float(np.abs(sketch - before).mean())
        bar = max(_MIN_CHANGE, _SUDDEN * max(self._changes, default=_MIN_CHANGE))
        is_cut = change > bar and _change_after_pan(before, sketch) > 0.75 * bar
        if not is_cut or not self._changes:
            self._changes.append(change)
        else:  # a second cut may follow at once, but if all frames now change this much, they are no cuts
            self._changes.append(bar / 2)
        return is_cut


def _change_after_pan(before: np.ndarray, after: np.ndarray) -> float:
    """What is left once a jolt of the camera is taken out."""
    height, width = before.shape[:2]
    rows, columns = height // 5, width // 5
    middle = after[rows : height - rows, columns : width - columns]
    _, _, (left, top), _ = cv2.minMaxLoc(cv2.matchTemplate(before, middle, cv2.TM_SQDIFF))
    return float(np.abs(before[top : top + middle.shape[0], left : left + middle.shape[1]] - middle).mean())
