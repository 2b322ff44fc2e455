"""Chooses the recorded motion that goes into a bank."""

import numpy as np

from posecast.errors import InputError
from posecast.methods.actions import ACTIONS, OTHER, SHORTEST_STEP, runs_of
from posecast.methods.bank import Bank, Stretch, facing
from posecast.methods.history import RATE
from posecast.methods.nearest import SHORTEST_STRETCH
from posecast.training.labels import take_poses
from posecast.training.reel import Reel
from posecast.training.sequences import Performance

_LONGEST_STRETCH = 4 * RATE
_LEAST_PACE = {"walk": 0.7, "run": 1.5}  # metres a second
_MOST_VEER = 0.6  # radians


def fill_with_anything(bank: Bank, reel: Reel, seed: int) -> None:
    """Short takes are favoured as in training, so that a few long recordings do not crowd them out."""
    pieces = [
        (piece, len(take) ** -0.5)
        for take in take_poses(reel)
        if len(take) >= SHORTEST_STRETCH
        for piece in _pieces(take)
    ]
    if not pieces:
        raise InputError(f"A bank needs a recording of at least {SHORTEST_STRETCH / RATE:.1f} s without a fault.")
    stretches, odds = zip(*pieces, strict=True)
    order = np.argsort(np.random.default_rng(seed).exponential(size=len(odds)) / odds)
    bank.fill([stretches[index] for index in order])


def fill_with_actions(bank: Bank, takes: list[Performance], seed: int) -> None:
    """As much of each named action as of any other while it lasts, with given labels before model-labelled ones."""
    random = np.random.default_rng(seed)
    found = [
        (not take.given[start:end].any(), random.random(), action, piece)
        for take in takes
        for action, start, end in runs_of(take.labels)
        if end - start >= SHORTEST_STEP and ACTIONS[action] != OTHER
        if _is_plain(take, action, slice(start, end))
        for piece in _pieces(take.poses[start:end])
    ]
    held, queue = np.zeros(len(ACTIONS), int), []
    for *_, action, piece in sorted(found, key=lambda row: row[:2]):
        queue.append((held[action], action, piece))
        held[action] += len(piece)
    queue.sort(key=lambda row: row[:2])
    bank.fill([piece for *_, piece in queue], [action for _, action, _ in queue])


def _is_plain(take: Performance, action: int, frames: slice) -> bool:
    """A walk or a run must go straight ahead, where the labels also cover sidesteps, creeping and circles."""
    if (least_pace := _LEAST_PACE.get(ACTIONS[action])) is None:
        return True
    veer = np.ptp(np.unwrap(facing(take.poses[frames])))
    return bool(np.quantile(take.pace[frames], 0.2) > least_pace and veer < _MOST_VEER)


def _pieces(poses: Stretch) -> list[Stretch]:
    return np.array_split(poses, 1 + (len(poses) - 1) // _LONGEST_STRETCH)
