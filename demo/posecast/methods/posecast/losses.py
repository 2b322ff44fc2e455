"""What the futures are trained towards. Tensors have the batch last."""

from typing import NamedTuple

import torch
from jaxtyping import Float, Int
from torch import Tensor
from torch.nn import functional

from posecast.methods.history import RATE
from posecast.methods.posecast.clues import KNOTS
from posecast.methods.posecast.states import AIR, STATE, TRAVEL, Moments, joints_from_bones, to_poses
from posecast.motion.skeleton import JOINT, LIMBS, both
from posecast.network import distance

# These joints settle every bone. The limbs come first.
SCORED = [*LIMBS, *both("foot"), *(JOINT[name] for name in ("spine1", "spine3", "neck", "head"))]
_IMPORTANCE = [1 / 14 if joint in LIMBS else 0.025 for joint in SCORED]
_MOVERS = [SCORED.index(joint) for joint in both("ankle", "knee", "elbow", "wrist")]
_TRAVEL, _AIR, _SPEED, _SLIDE, _CHOICE = 0.12, 0.2, 0.06, 0.03, 0.01


class Truth(NamedTuple):
    """At now and then at the knots."""

    poses: Float[Tensor, "scored 3 times 1 batch"]
    travel: Float[Tensor, "2 times 1 batch"]
    air: Float[Tensor, "times 1 batch"]
    valid: Float[Tensor, "knots 1 batch"]
    steps: Float[Tensor, "knots 1 1"]  # seconds since the knot before

    @classmethod
    def of(cls, moments: Moments, frames_left: Int[Tensor, " batch"]) -> "Truth":
        ahead = torch.tensor([0, *KNOTS])
        states = moments.changes(-torch.minimum(ahead, frames_left[:, None])) + moments.present()[:, None]
        states = states.flatten(1).T.contiguous().view(len(ahead), STATE, 1, -1).transpose(0, 1).contiguous()
        valid = (ahead[1:, None, None] <= frames_left).float()
        poses = to_poses(states, states.new_tensor(joints_from_bones())[SCORED])
        return cls(poses, states[TRAVEL], states[AIR], valid, ahead.diff().view(-1, 1, 1) / RATE)


def nearness(states: Tensor, limbs: Tensor, truth: Truth, knots: list[int]) -> Float[Tensor, "futures batch"]:
    times = [knot + 1 for knot in knots]
    pose = distance(limbs - truth.poses[: len(LIMBS), :, times], 1).mean(0)
    travel = distance(states[TRAVEL] - truth.travel[:, times], 0)
    return ((pose + 0.3 * _TRAVEL * travel) * truth.valid[knots]).sum(0)


def fit_loss(states: Tensor, poses: Tensor, truth: Truth) -> Float[Tensor, "1 batch"]:
    importance = poses.new_tensor(_IMPORTANCE).view(-1, 1, 1, 1)
    error = (
        (distance(poses - truth.poses[:, :, 1:], 1) * importance).sum(0)
        + _TRAVEL * distance(states[TRAVEL] - truth.travel[:, 1:], 0)
        + _AIR * (states[AIR] - truth.air[1:]).abs()
    )
    # Errors grow with time. Without this weight, the far future would be all that counts.
    early = 1 + 0.35 / (truth.steps.cumsum(0) + 0.1)
    return (error * early * truth.valid).mean(0)


def realism_loss(states: Tensor, poses: Tensor, truth: Truth) -> Float[Tensor, "1 batch"]:
    """In each second the joints go as far as the true ones do, and the slower foot slides no more."""
    true_movers = truth.poses[_MOVERS]
    moves, true_moves = _changes(poses[_MOVERS], true_movers[:, :, :1]), true_movers.diff(dim=2)
    surplus = (distance(moves, 1) - distance(true_moves, 1)) * truth.valid
    speed = sum(second.sum(1).abs().mean(0) for second in surplus.tensor_split([KNOTS.index(RATE) + 1], 1))
    strides, true_strides = _changes(states[TRAVEL], truth.travel[:, :1]), truth.travel.diff(dim=1)
    slide, true_slide = (
        distance(feet[:2, ::2] + hips, 1).amin(0) for feet, hips in ((moves, strides), (true_moves, true_strides))
    )
    return _SPEED * speed + _SLIDE * ((slide - true_slide).relu() * truth.valid).sum(0)


def choice_loss(logits: Float[Tensor, "batch choices"], nearest: Int[Tensor, " batch"], truth: Truth) -> Tensor:
    return _CHOICE * (functional.cross_entropy(logits, nearest, reduction="none") * truth.valid.mean((0, 1))).mean()


def _changes(values: Tensor, present: Tensor) -> Tensor:
    return values.diff(dim=-3, prepend=present.expand(*values.shape[:-3], 1, *values.shape[-2:]))
