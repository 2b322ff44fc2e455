"""The detector now and then mistakes left for right for a frame or two. This puts them back."""

import numpy as np
from jaxtyping import Float, Int

from posecast.motion.filters import Clock
from posecast.perception.keypoints import HIPS, LEGS, OTHER_SIDE, spread

_AS_SEEN = np.arange(len(OTHER_SIDE))
_LEGS_SWAPPED = np.where(np.isin(_AS_SEEN, LEGS), OTHER_SIDE, _AS_SEEN)
_ORDERS = np.stack([_AS_SEEN, _LEGS_SWAPPED, OTHER_SIDE, _LEGS_SWAPPED[OTHER_SIDE]])

_CLEARLY_BETTER = 0.55
_SMALLEST_JUMP = 0.06  # trunk lengths, averaged over the keypoints
_LONGEST_STEP = 0.09  # seconds: between slower frames, legs really do change places
_LONGEST_DOUBT = 0.35  # seconds: a detector that insists for longer is believed


def side_order(clock: Clock, keypoints: Float[np.ndarray, "frames 19 2"]) -> Int[np.ndarray, "frames 19"]:
    """For each frame, the order of keypoints that continues the frames before it."""
    poses = keypoints - keypoints[:, HIPS].mean(1, keepdims=True)
    sizes = spread(poses)
    chosen = np.zeros(len(poses), int)
    agreed = clock.times[0]
    for frame, time in enumerate(clock.times):
        if clock.steps[frame] < _LONGEST_STEP and time - agreed < _LONGEST_DOUBT:
            last, before = (poses[at, _ORDERS[chosen[at]]] for at in (frame - 1, clock.previous[frame - 1]))
            expected = last + 0.5 * (last - before)
            jumps = np.linalg.norm(poses[frame, _ORDERS] - expected, axis=-1).mean(-1) / sizes[frame]
            if jumps[0] > _SMALLEST_JUMP and jumps.min() < _CLEARLY_BETTER * jumps[0]:
                chosen[frame] = jumps.argmin()
        if not chosen[frame]:
            agreed = time
    return _ORDERS[chosen]
