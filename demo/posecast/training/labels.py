"""Which action each frame of a corpus shows, as far as a file of labels or plain stillness tells."""

import csv
import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import torch
from jaxtyping import Int
from scipy.ndimage import uniform_filter1d

from posecast.errors import InputError
from posecast.methods.actions import ACTIONS, STAND
from posecast.methods.bank import Stretch
from posecast.methods.history import RATE
from posecast.methods.poses import poses_of
from posecast.motion.skeleton import JOINT_NAMES, LEG_LENGTH
from posecast.training.captures import Take
from posecast.training.reel import Reel

UNLABELLED = -1
_COLUMNS = ("clip", "start_s", "end_s", "action")
_STILL = 0.1  # metres a second

Labels = Int[np.ndarray, " frames"]


def given_labels(path: Path, takes: list[Take]) -> list[Labels]:
    """For each take. Where segments overlap the shorter one counts, such as a turn within a walk."""
    segments, labels = _read_segments(path), []
    for take in takes:
        times = take.motion.times
        labels.append(np.full(len(times), UNLABELLED))
        for start, end, action in sorted(segments[take.name], key=lambda segment: segment[0] - segment[1]):
            labels[-1][(times >= start) & (times <= end)] = action
    if all((frames == UNLABELLED).all() for frames in labels):
        raise InputError(f"{path} labels none of this motion capture: `clip` must be a file's name without its suffix.")
    return labels


def _read_segments(path: Path) -> dict[str, list[tuple[float, float, int]]]:
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            rows = list(csv.DictReader(file, skipinitialspace=True))
    except (OSError, UnicodeError, csv.Error):
        raise InputError(f"{path} cannot be read as a CSV file of labels.") from None
    if not rows or not set(_COLUMNS) <= set(rows[0]):
        raise InputError(f"{path} needs the columns {', '.join(_COLUMNS)}, and at least one row.")
    segments = defaultdict(list)
    for line, row in enumerate(rows, 2):
        try:
            start, end = float(row["start_s"]), float(row["end_s"])
        except (TypeError, ValueError):
            start = end = math.nan
        if not start <= end:
            raise InputError(f"Line {line} of {path} needs a start_s and an end_s in seconds, in that order.")
        if row["action"] not in ACTIONS:
            raise InputError(f"Line {line} of {path} names {row['action']!r}: choose from {', '.join(ACTIONS)}.")
        segments[row["clip"]].append((start, end, ACTIONS.index(row["action"])))
    return segments


def with_standing(labels: Labels, poses: Stretch) -> Labels:
    """Labels tell what people do, not when they just stand, which a visitor often does."""
    limbs = poses[:, :12]
    speed = np.linalg.norm(np.gradient(limbs, axis=0), axis=-1).mean(1) * RATE
    upright = (limbs[:, 4:6, 1].max(1) < -0.92 * LEG_LENGTH) & (limbs[:, 6:8, 1].mean(1) > 0.42)
    standing = (uniform_filter1d(speed, RATE, mode="nearest") < _STILL) & upright
    return np.where((labels == UNLABELLED) & standing, ACTIONS.index(STAND), labels)


def reel_poses(reel: Reel) -> Stretch:
    pieces = np.array_split(reel.points[:, : len(JOINT_NAMES)], 1 + len(reel.points) // 20_000)
    return np.concatenate([poses_of(torch.tensor(piece)).numpy() for piece in pieces])


def take_poses(reel: Reel) -> list[Stretch]:
    return np.split(reel_poses(reel), reel.starts[1:])
