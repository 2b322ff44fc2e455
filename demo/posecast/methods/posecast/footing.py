"""Puts predicted poses on the floor, and moves them so that a planted foot stays where it is."""

import numpy as np
from jaxtyping import Float

from posecast.motion.kinematics import Joints, height_above_floor


def stand(
    present: Float[np.ndarray, "batch 22 3"],
    poses: Float[np.ndarray, "futures batch frames 22 3"],
    travel: Float[np.ndarray, "futures batch frames 2"],
    air: Float[np.ndarray, "futures batch frames"],
) -> Joints:
    height = np.maximum(air, 0) - height_above_floor(poses)
    return poses + np.stack([travel[..., 0], height, travel[..., 1]], -1)[..., None, :]
