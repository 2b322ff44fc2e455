"""The baseline from PHD's paper: what followed the most similar half second in a bank of recorded motion."""

from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from posecast.checkpoints import load_network
from posecast.methods.bank import Bank, Stretch, facing, spliced, turned
from posecast.methods.contract import Prediction, Request
from posecast.methods.history import History
from posecast.methods.past import Diet, to_past
from posecast.methods.poses import frames_for, moved, poses_of
from posecast.network import Network, Schedule

_COMPARED = np.array([-12, -8, -4, 0])  # frames from the present
_SHORTEST_SEQUEL, _BLEND = 15, 20  # frames
SHORTEST_STRETCH = 1 + _SHORTEST_SEQUEL - int(_COMPARED[0])
_DIET = Diet(1 - int(_COMPARED[0]), 0)


class Nearest(Network):
    """Nothing is learnt: `posecast train` fills the bank."""

    schedule = Schedule(steps=0)

    def __init__(self, frames: int = 50_000) -> None:
        super().__init__(frames=frames)
        if frames < 200:
            raise ValueError("a bank needs at least 200 frames")
        self.bank = Bank(frames)

    @cached_property
    def _index(self) -> tuple[Int[np.ndarray, " moments"], Float[np.ndarray, "moments size"], np.ndarray]:
        shelf = self.bank.shelf
        moments = np.flatnonzero((shelf.before >= -_COMPARED[0]) & (shelf.after >= _SHORTEST_SEQUEL))
        keys = _key(shelf.poses[moments[:, None] + _COMPARED])
        return moments, keys, (keys**2).sum(1)

    def continuation(self, past: Stretch) -> Stretch:
        """From the best match to the end of its stretch, turned to face as `past` ends."""
        (moments, keys, sizes), shelf = self._index, self.bank.shelf
        best = moments[np.argmin(sizes - 2 * keys @ _key(past[_COMPARED - 1]).astype(keys.dtype))]
        return turned(shelf.poses[best : best + shelf.after[best] + 1], facing(past[-1]) - shelf.facing[best])


def _key(compared: Float[np.ndarray, "*batch frames points 3"]) -> Float[np.ndarray, "*batch size"]:
    limbs = turned(compared[..., :12, :], -facing(compared[..., -1:, :, :]))
    return limbs.reshape(*limbs.shape[:-3], -1)


def predict(history: History, request: Request) -> Prediction:
    network = load_network(Nearest, "nearest", request.device)
    past, placement = to_past(history, _DIET, request.device)
    poses = poses_of(past.joints)[0].cpu().numpy()
    known, frames = len(poses), frames_for(request)
    while len(poses) < known + frames:
        poses = np.concatenate([poses, spliced(poses, network.continuation(poses), _BLEND)])
    return Prediction(moved(history, placement, (poses[known:][:frames] - poses[known - 1])[None]), np.ones(1))
