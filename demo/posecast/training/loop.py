"""The one training loop: seeded, resumable, and bounded in steps and in time."""

import math
import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch.optim import Optimizer
from tqdm import tqdm

from posecast.errors import InputError
from posecast.network import Network, Schedule

# A step's batch depends only on the step's number and the seed, so a resumed run goes on exactly as it would have.
Feed = Callable[[int], Any]

_SAVE_EVERY = 60.0  # seconds
_WARM_UP, _COOL_DOWN = 0.02, 0.7  # shares of the run
_NARROWEST_FOR_MUON = 128


@dataclass(frozen=True)
class Run:
    schedule: Schedule
    minutes: float
    seed: int
    state_path: Path
    identity: str  # saved state is resumed only by a run with the same one


@dataclass
class Tally:
    steps: int = 0
    seconds: float = 0.0
    loss: float = math.nan


def train(network: Network, feed: Feed, run: Run) -> Tally:
    """The learning rate falls to zero as the steps or the minutes run out, whichever comes first."""
    optimisers = _optimisers(network, run.schedule)
    tally = _resume(network, optimisers, run)
    saved = tally.seconds
    network.train()
    torch.set_flush_denormal(True)  # weights that decay into denormal numbers make each step three times as slow
    try:
        with tqdm(desc="Training", total=run.schedule.steps, initial=tally.steps, unit="step", mininterval=1) as bar:
            while (progress := max(tally.steps / run.schedule.steps, tally.seconds / 60 / run.minutes)) < 1:
                began = time.monotonic()
                torch.manual_seed(run.seed * 1_000_003 + tally.steps)
                loss = _step(network, optimisers, moved(feed(tally.steps), network.device), run.schedule, progress)
                tally.loss = (
                    loss if math.isnan(tally.loss) else tally.loss + (loss - tally.loss) / min(tally.steps, 100)
                )
                tally.steps += 1
                tally.seconds += time.monotonic() - began
                bar.set_postfix(loss=f"{tally.loss:.4f}", refresh=False)
                bar.update()
                if tally.seconds - saved > _SAVE_EVERY:
                    _save(network, optimisers, tally, run)
                    saved = tally.seconds
    except KeyboardInterrupt:
        _save(network, optimisers, tally, run)
        raise
    finally:
        torch.set_flush_denormal(False)
    _save(network, optimisers, tally, run)
    network.eval()
    return tally


def _optimisers(network: Network, schedule: Schedule) -> list[Optimizer]:
    rate, decay = schedule.learning_rate, schedule.weight_decay
    wide = [p for p in network.parameters() if schedule.muon and p.ndim == 2 and min(p.shape) >= _NARROWEST_FOR_MUON]
    rest = [p for p in network.parameters() if not any(p is other for other in wide)]
    groups = [
        {"params": [p for p in rest if p.ndim > 1], "weight_decay": decay},
        {"params": [p for p in rest if p.ndim <= 1], "weight_decay": 0.0},
    ]
    adam = torch.optim.AdamW(groups, rate, (0.9, 0.98), fused=True)
    if not wide:
        return [adam]
    return [adam, torch.optim.Muon(wide, rate, decay, momentum=0.9, ns_steps=4, adjust_lr_fn="match_rms_adamw")]


def _step(network: Network, optimisers: list[Optimizer], batch: Any, schedule: Schedule, progress: float) -> float:
    for group in (group for optimiser in optimisers for group in optimiser.param_groups):
        group["lr"] = schedule.learning_rate * min(progress / _WARM_UP + 0.01, 1, (1 - progress) / _COOL_DOWN)
    with torch.autocast(network.device.type, torch.bfloat16, enabled=_has_fast_bfloat16(network.device)):
        loss = network.loss(batch, progress)
    if not math.isfinite(value := loss.item()):
        raise InputError(
            "Training diverged, as its loss is no longer a number: start again with a lower --learning-rate."
        )
    network.zero_grad()
    loss.backward()
    torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
    for optimiser in optimisers:
        optimiser.step()
    return value


def _has_fast_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and torch.cpu._is_avx512_bf16_supported()


def moved(batch: Any, device: torch.device) -> Any:
    """A batch is a tensor, or a tuple of batches."""
    if isinstance(batch, tuple):
        parts = [moved(part, device) for part in batch]
        return type(batch)(*parts) if hasattr(batch, "_fields") else tuple(parts)
    return batch.to(device) if isinstance(batch, torch.Tensor) else batch


def _save(network: Network, optimisers: list[Optimizer], tally: Tally, run: Run) -> None:
    state = {
        "network": network.state_dict(),
        "optimisers": [each.state_dict() for each in optimisers],
        "tally": vars(tally),
    }
    partial = run.state_path.with_suffix(".partial")
    torch.save(state | {"identity": run.identity}, partial)
    partial.replace(run.state_path)


def _resume(network: Network, optimisers: list[Optimizer], run: Run) -> Tally:
    if not run.state_path.exists():
        return Tally()
    try:
        state = torch.load(run.state_path, network.device, weights_only=True)
        if state["identity"] != run.identity:
            raise InputError(
                f"{run.state_path} is from other data or settings: choose another --out, or add --restart."
            )
        network.load_state_dict(state["network"])
        for optimiser, saved in zip(optimisers, state["optimisers"], strict=True):
            optimiser.load_state_dict(saved)
        return Tally(**state["tally"])
    except (pickle.UnpicklingError, EOFError, RuntimeError, KeyError, ValueError, OSError):
        raise InputError(f"{run.state_path} cannot be resumed from, as it is damaged: add --restart.") from None
