"""Batches for our own method. It reads 6 s of past, so states are worked out once rather than for each batch."""

import numpy as np
import torch

from posecast.methods.past import Diet
from posecast.methods.posecast.clues import KNOTS, PAST_FRAMES, Clues, gather_clues
from posecast.methods.posecast.losses import Truth
from posecast.methods.posecast.states import MAIN, STATE, Moments, Tape
from posecast.motion.skeleton import MIRRORED
from posecast.training.corpus import Corpus
from posecast.training.forecast_feed import draw_moments, sources

DIET = Diet(PAST_FRAMES, KNOTS[-1], filmed=0.48, looped=0.13, cycled=0.1, slowed=0.13, shortened=0.2)


class PosecastFeed:
    def __init__(self, corpus: Corpus, batch_size: int, seed: int, diet: Diet = DIET) -> None:
        self._batch_size, self._seed, self._diet = batch_size, seed, diet
        self._reels, self._shares = zip(*sources(corpus, diet), strict=True)
        # The tape holds every reel as it is, and then every reel in a mirror.
        *self._offsets, self._mirror_offset = np.cumsum([0, *(len(reel.points) for reel in self._reels)])
        self._tape = Tape(*(torch.empty(2 * self._mirror_offset, width) for width in (STATE, len(MAIN))))
        for reel, offset in zip(self._reels, self._offsets, strict=True):
            for start, length in zip(reel.starts, reel.lengths, strict=True):
                take = reel.points[start : start + length]
                both_ways = np.stack([take[:, : len(MIRRORED)], take[:, MIRRORED] * np.array([-1, 1, 1], np.float32)])
                for whole, part in zip(self._tape, Tape.of(torch.from_numpy(both_ways)), strict=True):
                    whole.unflatten(0, (2, -1))[:, offset + start :][:, :length] = part.unflatten(0, (2, -1))

    def __call__(self, step: int) -> tuple[Clues, Truth]:
        random = np.random.default_rng([self._seed, step])
        drawn = []
        counts = random.multinomial(self._batch_size, self._shares)
        for reel, offset, count in zip(self._reels, self._offsets, counts, strict=True):
            now, known, left = draw_moments(reel, self._diet, count, random)
            now = now + offset + self._mirror_offset * random.integers(2, size=count)
            drawn.append(np.stack([now, known, np.full(count, reel.limbs is not None), left]))
        nows, knowns, filmed, lefts = torch.from_numpy(np.concatenate(drawn, 1))
        moments = Moments(self._tape, nows, knowns, filmed)
        return gather_clues(moments, torch.tensor(KNOTS)), Truth.of(moments, lefts)
