"""Batches of past and future for the forecasters."""

import numpy as np
import torch

from posecast.methods.past import Batch, Diet, Past, through_fixed_camera
from posecast.motion.kinematics import heading, hip_centre
from posecast.motion.rotations import Y, yaw_matrices
from posecast.motion.skeleton import JOINT_NAMES, MIRRORED
from posecast.training.corpus import Corpus, Part
from posecast.training.reel import Reel

_JOINTS = len(JOINT_NAMES)
_SHORTEST_FUTURE = 10  # frames
_FLIP = np.array([-1, 1, 1], np.float32)


class ForecastFeed:
    def __init__(self, corpus: Corpus, diet: Diet, batch_size: int, seed: int) -> None:
        self._diet, self._batch_size, self._seed = diet, batch_size, seed
        self._reels, self._shares = zip(*sources(corpus, diet), strict=True)

    def __call__(self, step: int) -> Batch:
        random = np.random.default_rng([self._seed, step])
        counts = random.multinomial(self._batch_size, self._shares)
        drawn = [self._draw(reel, count, random) for reel, count in zip(self._reels, counts, strict=True) if count]
        joints, limbs, known, filmed, valid = (torch.cat(parts) for parts in zip(*drawn, strict=True))
        past_frames = self._diet.past_frames
        past = Past(joints[:, :past_frames], limbs if self._diet.facing == "camera" else None, known, filmed)
        return Batch(past, joints[:, past_frames:], valid)

    def _draw(self, reel: Reel, count: int, random: np.random.Generator) -> list[torch.Tensor]:
        diet = self._diet
        now, known, left = draw_moments(reel, diet, count, random)
        wanted = now[:, None] + np.arange(1 - diet.past_frames, diet.future_frames + 1)
        frames = np.clip(wanted, (now - known + 1)[:, None], (now + left)[:, None])
        past = frames[:, : diet.past_frames]

        present = reel.points[now]
        if diet.facing == "body":
            yaw = heading(present)
        else:
            yaw = random.uniform(0, 2 * np.pi, count) if reel.view_yaw is None else reel.view_yaw[now]
        turn = yaw_matrices(yaw).astype(np.float32)
        mirrored = count // 2 + int(random.integers(count % 2 + 1))  # the draws are in no order: the first will do
        turn[:mirrored] *= _FLIP
        joints = _gather(reel.points, frames, mirrored).flatten(1, 2)
        shift = -(hip_centre(present) * (1 - Y)).astype(np.float32)[:, None] @ turn
        joints = torch.baddbmm(torch.from_numpy(shift), joints, torch.from_numpy(turn)).unflatten(1, (-1, _JOINTS))

        if diet.facing == "body":
            limbs = np.zeros(count, np.float32)
        elif reel.limbs is None:
            limbs = through_fixed_camera(joints[:, : diet.past_frames].numpy())
        else:
            limbs = reel.limbs[past]
            limbs[:mirrored] = limbs[:mirrored, :, np.arange(12) ^ 1] * _FLIP[:2]
        valid = (wanted == frames)[:, diet.past_frames :]
        return [joints, *map(torch.from_numpy, (limbs, known, np.full(count, reel.limbs is not None), valid))]


def sources(corpus: Corpus, diet: Diet) -> list[tuple[Reel, float]]:
    """The reels that a diet draws on, each with its share."""
    real = 1 - diet.looped - diet.cycled
    parts: dict[Part, float] = {"recorded": real / 2, "varied": real / 2, "looped": diet.looped, "cycled": diet.cycled}
    slowed = [(corpus.filmed("slowed"), diet.slowed)] if diet.slowed else []
    return slowed + [
        (read(part), share * portion * (1 - diet.slowed))
        for read, share in ((corpus.clean, 1 - diet.filmed), (corpus.filmed, diet.filmed))
        for part, portion in parts.items()
        if share * portion > 0
    ]


def draw_moments(reel: Reel, diet: Diet, count: int, random: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Frames to forecast from, how many frames up to each may be read, and how many follow it."""
    takes = reel.draw_takes(count, random)
    first, lengths = reel.starts[takes], reel.lengths[takes]
    age = random.integers(np.maximum(lengths - _SHORTEST_FUTURE, 1))
    # Of the shortened pasts a third are photos, and the others are spread evenly in the logarithm of time.
    longest, luck = diet.past_frames, random.random(count)
    short = np.exp(random.uniform(0, np.log(longest), count)).round().astype(int) + 1
    allowed = np.select([luck < diet.shortened / 3, luck < diet.shortened], [1, short], longest)
    return first + age, np.minimum(age + 1, np.minimum(allowed, longest)), lengths - 1 - age


def _gather(points: np.ndarray, frames: np.ndarray, mirrored: int) -> torch.Tensor:
    """The joints at `frames`, with left and right exchanged in the first `mirrored` rows."""
    rows = torch.from_numpy(np.take(points, frames, 0))[:, :, :_JOINTS].flatten(2)
    columns = torch.from_numpy((3 * np.array(MIRRORED)[:, None] + np.arange(3)).ravel())
    exchanged = rows[:mirrored].gather(2, columns.expand(mirrored, rows.shape[1], -1))
    return torch.cat([exchanged, rows[mirrored:]]).unflatten(2, (_JOINTS, 3))
