"""What photos and clips have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from jaxtyping import UInt8

from posecast.errors import InputError

Image = UInt8[np.ndarray, "height width 3"]


@dataclass(frozen=True)
class Frame:
    time: float  # seconds after the file's first frame
    image: Image  # upright RGB


class Media(ABC):
    """A file whose header has been read. It holds nothing open, and may be read any number of times."""

    path: Path
    kind: Literal["photo", "clip"]
    size: tuple[int, int]  # width and height, upright, in square pixels
    duration: float | None  # None where the header does not tell
    warnings: list[str]  # reading adds to them: damage shows only when it is reached

    @abstractmethod
    def frames(
        self, start: float = 0.0, end: float | None = None, longest_side: int | None = None, min_step: float = 0.0
    ) -> Generator[Frame, None, None]:
        """The frames from `start` to `end`, both included, shrunk to `longest_side` and at least `min_step` apart."""


def shrunk_size(size: tuple[int, int], longest_side: int | None) -> tuple[int, int]:
    scale = 1.0 if longest_side is None else min(1.0, longest_side / max(size))
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def check_window(start: float, end: float | None) -> None:
    if not math.isfinite(start) or start < 0:
        raise InputError(f"The start must be 0 seconds or more, not {start:g}.")
    if end is not None and not end >= start:
        raise InputError(f"The end ({end:g} s) must not come before the start ({start:g} s).")
