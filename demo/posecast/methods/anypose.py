"""AnyPose: the pose as the solution of a neural ODE of first or second order (Wang and Qureshi)."""

import math

import numpy as np
import torch
from jaxtyping import Float
from torch import Tensor, nn
from torchdiffeq import odeint

from posecast.checkpoints import load_network
from posecast.methods.contract import Prediction, Request
from posecast.methods.history import RATE, History
from posecast.methods.past import Batch, Diet, Forecaster, Past, to_past
from posecast.methods.poses import POSE_SIZE, Poses, masked_mean, moved, poses_of, told_if_filmed
from posecast.network import Schedule, distance

# The paper's times, in frames. Now and then training goes on to the horizon, so that the solution stays a body.
TRAINED_FRAMES = (2, 4, 8, 10, 14, 18, 22, 25)
_LATE_FRAMES, _LATE_SHARE, _LATE_WEIGHT = tuple(range(30, 76, 5)), 0.2, 0.3
_KEY_RATE = 100  # a spline through keys this close stays within a millimetre of the solution
_STEP = 1 / RATE
_SPREAD, _SPEED, _ACCELERATION = 0.25, 1.0, 6.0  # usual sizes, in metres and seconds


class PoseOde(Forecaster):
    """The state is the pose, and in the second order its velocity too."""

    order: int
    scales: Tensor

    def __init__(self, width: int = 256, layers: int = 3) -> None:
        super().__init__(width=width, layers=layers)
        hidden = [part for _ in range(layers - 1) for part in (nn.SiLU(), nn.Linear(width, width))]
        last = nn.Linear(width, POSE_SIZE)
        nn.init.zeros_(last.weight)
        nn.init.zeros_(last.bias)
        # The tanh bounds the derivative, so that no pose, however strange, makes the solution explode.
        self.dynamics = nn.Sequential(told_if_filmed(self.order * POSE_SIZE, width), *hidden, nn.Tanh(), last)
        self.constant("scales", np.repeat([1 / _SPREAD, 1 / _SPEED][: self.order], POSE_SIZE))

    def solve(self, past: Past, times: Float[Tensor, " times"], step: float | None = _STEP) -> Poses:
        """The change in pose from `now` to each time. Without `step`, the solver steps on the times asked."""
        poses, filmed = poses_of(past.joints).flatten(2), past.filmed[:, None].float()
        start = poses[:, -1] if self.order == 1 else torch.cat([poses[:, -1], poses.diff(dim=1)[:, -1] * RATE], 1)

        def derivative(_: Tensor, state: Tensor) -> Tensor:
            learnt = self.dynamics(torch.cat([state * self.scales, filmed], 1)).float()
            if self.order == 1:
                return learnt * _SPEED
            velocity = state[:, POSE_SIZE:]
            return torch.cat([velocity, (learnt - 0.5 * velocity) * _ACCELERATION], 1)

        options = {"step_size": step, "interp": "cubic"} if step else None
        states = odeint(derivative, start, torch.cat([times.new_zeros(1), times]), method="rk4", options=options)
        return (states[1:] - start)[..., :POSE_SIZE].transpose(0, 1).unflatten(2, (-1, 3))

    def loss(self, batch: Batch, progress: float) -> Tensor:
        late = _LATE_FRAMES if torch.rand(()) < _LATE_SHARE else ()
        frames = torch.tensor([*TRAINED_FRAMES, *late], device=self.device)
        truth = poses_of(batch.future[:, frames - 1]) - poses_of(batch.past.joints[:, -1:])
        weights = batch.valid[:, frames - 1] * torch.where(frames > RATE, _LATE_WEIGHT, 1.0)
        # One more step at random in each interval: on a fixed grid the network learns the solver's errors.
        between = frames - frames.diff(prepend=frames.new_zeros(1)) * (0.3 + 0.4 * torch.rand_like(frames.float()))
        changes = self.solve(batch.past, torch.stack([between, frames], 1).ravel() / RATE, None)[:, 1::2]
        return masked_mean(distance(changes - truth).mean(-1), weights)


class FirstOrder(PoseOde):
    order = 1
    diet = Diet(1, _LATE_FRAMES[-1], filmed=0.4, shortened=0.0)
    schedule = Schedule(steps=600, batch_size=128, learning_rate=3e-3)


class SecondOrder(PoseOde):
    order = 2
    diet = Diet(2, _LATE_FRAMES[-1], filmed=0.5, shortened=0.1)
    schedule = Schedule(steps=1000, batch_size=128, learning_rate=3e-3)


def predict(kind: type[PoseOde], history: History, request: Request) -> Prediction:
    network = load_network(kind, f"anypose{kind.order}", request.device)
    past, placement = to_past(history, network.diet, request.device)
    # Whole steps of the solver, and one to spare, so that where it stops changes nothing.
    keys = math.ceil((request.frames + 1) * _KEY_RATE / RATE)
    changes = network.solve(past, torch.arange(1, keys + 1, device=request.device) / _KEY_RATE)
    return Prediction(moved(history, placement, changes, _KEY_RATE), np.ones(1))
