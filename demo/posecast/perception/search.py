"""Where in a picture to look for people."""

import math
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np

from posecast.media.frames import Image
from posecast.perception.crops import Crop, thumbnail

_TILE_OVERLAP = 0.25
_MIN_TILE = 150  # pixels: in a smaller tile, nobody new is large enough to read
_BAR_BRIGHTNESS = 20
_SKETCH_PIXELS = 160
_CHANGED = 16  # grey levels
_IDLE_GAIN = 0.02  # even a view in which nothing moves has its turn in the end
_DUE = 0.5


class Search:
    """Spreads the search of a clip over time, and looks first where something unknown has moved."""

    def __init__(self) -> None:
        self._sketch: np.ndarray | None = None
        self._views: list[Crop] = []
        self._urgency = np.zeros(0)

    def next_views(self, image: Image, known_boxes: Sequence[np.ndarray], count: int) -> list[Crop]:
        scale = _SKETCH_PIXELS / max(image.shape[:2])
        sketch = cv2.cvtColor(thumbnail(image, _SKETCH_PIXELS), cv2.COLOR_RGB2GRAY)
        before, self._sketch = self._sketch, sketch
        planned, self._views = self._views, views(image)
        if before is None or before.shape != sketch.shape:
            self._urgency = np.zeros(len(self._views))
            return self._views
        if len(planned) != len(self._views):
            self._urgency = np.full(len(self._views), _DUE)
        changed = cv2.absdiff(sketch, before) > _CHANGED
        for box in known_boxes:
            changed[_window((box[:2] + box[2:]) / 2 * scale, (box[2:] - box[:2]) * 1.4 * scale + 4)] = False
        for index, view in enumerate(self._views):
            side = view.side * scale
            moved = changed[_window(view.centre * scale, side)].sum() / side
            self._urgency[index] += _IDLE_GAIN + moved * (1.0 if view.angle == 0 else 0.1)
        if not known_boxes:
            self._urgency[0] = math.inf
        chosen = [index for index in np.argsort(-self._urgency, kind="stable")[:count] if self._urgency[index] >= _DUE]
        self._urgency[chosen] = 0
        return [self._views[index] for index in chosen]


def _window(centre: np.ndarray, size: np.ndarray | float) -> tuple[slice, slice]:
    (left, top), (right, bottom) = np.maximum([centre - size / 2, centre + size / 2], 0).astype(int)
    return slice(top, bottom), slice(left, right)


def views(image: Image) -> list[Crop]:
    """The whole picture, then halves and quarters of it for small people, then turned views for those who lie."""
    left, top, width, height = _inside_bars(image)
    whole = Crop(left + width / 2, top + height / 2, max(width, height))
    tiles = [
        Crop(left + x, top + y, side)
        for side in (0.58 * whole.side, 0.31 * whole.side)
        if side >= _MIN_TILE
        for y in _centres(height, side)
        for x in _centres(width, side)
    ]
    return [whole, *tiles, *(replace(whole, angle=turns * math.pi / 2) for turns in (1, -1, 2))]


def _centres(length: float, side: float) -> list[float]:
    count = math.ceil((length - side) / (side * (1 - _TILE_OVERLAP)) - 0.05) + 1
    return [length / 2] if count <= 1 else np.linspace(side / 2, length - side / 2, count).tolist()


def _inside_bars(image: Image) -> tuple[int, int, int, int]:
    """Left, top, width and height of what lies between black bars, which may carry a watermark."""
    height, width = image.shape[:2]
    step = max(1, max(height, width) // 160)
    lit = cv2.cvtColor(np.ascontiguousarray(image[::step, ::step]), cv2.COLOR_RGB2GRAY) > _BAR_BRIGHTNESS
    (left, right), (top, bottom) = (_lit_span(lit.mean(axis=axis)) for axis in (0, 1))
    return left * step, top * step, min(width, (right - left) * step), min(height, (bottom - top) * step)


def _lit_span(shares: np.ndarray) -> tuple[int, int]:
    # Bars are equally wide on both sides, which tells them from a dark wall and hides a watermark in one of them.
    lit = np.flatnonzero(shares > 0.02)
    if not len(lit):
        return 0, len(shares)
    for bar in sorted({int(lit[0]), len(shares) - 1 - int(lit[-1])}, reverse=True):
        bars = np.concatenate([shares[:bar], shares[len(shares) - bar :]])
        if 0 < bar < 0.4 * len(shares) and bars.mean() < 0.05 and bars.max() < 0.5:
            return bar, len(shares) - bar
    return 0, len(shares)
