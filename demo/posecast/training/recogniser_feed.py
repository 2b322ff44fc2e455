"""Batches of glances and their actions."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from posecast.methods.actions import ACTIONS, GLANCE, OTHER, glances_at
from posecast.methods.bank import mirrored
from posecast.training.corpus import Corpus
from posecast.training.labels import UNLABELLED, given_labels, reel_poses, take_poses, with_standing

_OTHER_SHARE = 0.2
_NOISE = 0.015  # metres


class RecogniserFeed:
    """Unlabelled time stands in for "other". It holds named actions too, but thinly, so their own examples win."""

    def __init__(self, corpus: Corpus, labels_file: Path, batch_size: int, seed: int) -> None:
        self._batch_size, self._seed = batch_size, seed
        given, reel = given_labels(labels_file, corpus.takes), corpus.clean("recorded")
        poses = take_poses(reel)
        labels = np.concatenate([with_standing(*take) for take in zip(given, poses, strict=True)])
        labels[labels == UNLABELLED] = other = ACTIONS.index(OTHER)
        self._poses = np.concatenate([*poses, reel_poses(corpus.filmed("recorded"))])
        self._first = np.repeat(reel.starts, reel.lengths)
        self._last = self._first + np.repeat(reel.lengths, reel.lengths) - 1
        self._by_action, self._counts = np.argsort(labels, kind="stable"), np.bincount(labels, minlength=len(ACTIONS))
        odds = np.sqrt(self._counts)
        odds[other] = _OTHER_SHARE / (1 - _OTHER_SHARE) * max(np.delete(odds, other).sum(), 1) * (odds[other] > 0)
        self._odds = odds / odds.sum()

    def __call__(self, step: int) -> tuple[Tensor, Tensor]:
        random, count = np.random.default_rng([self._seed, step]), self._batch_size
        actions = random.choice(len(ACTIONS), count, p=self._odds)
        middle = self._by_action[np.cumsum(self._counts)[actions] - 1 - random.integers(self._counts[actions])]
        # Any tempo, and often cut short: the present has no future, and a photo no past either.
        offsets = np.round(GLANCE * np.exp(random.uniform(-0.4, 0.3, (count, 1)))).astype(int)
        before, after = random.integers(-4, 60, (2, count)).clip(0) * (random.random(count) > 0.08)
        first, last = np.maximum(self._first[middle], middle - before), np.minimum(self._last[middle], middle + after)
        frames = np.clip(middle[:, None] + offsets, first[:, None], last[:, None])
        glances = glances_at(self._poses, frames + len(self._first) * random.integers(2, size=(count, 1)))
        glances[::2] = mirrored(glances[::2])
        glances += _NOISE * random.standard_normal((count, 1, 12, 3), np.float32)
        return torch.from_numpy(glances), torch.from_numpy(actions)
