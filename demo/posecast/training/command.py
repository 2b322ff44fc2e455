"""`posecast train`."""

import argparse
import inspect
import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch

from posecast.checkpoints import OWN_FOLDER, save_checkpoint
from posecast.devices import pick_device
from posecast.errors import InputError
from posecast.network import Network
from posecast.training.corpus import Corpus
from posecast.training.feeds import NETWORKS, FeedOptions, feed_for
from posecast.training.loop import Run, Tally, train

_SCHEDULE_FLAGS = ("steps", "batch_size", "learning_rate")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("method", metavar="METHOD", help=f"one of {', '.join(NETWORKS)}")
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="a folder of BVH or AMASS files")
    parser.add_argument("--out", type=Path, default=Path("runs"), metavar="DIR", help="for weights and state (runs)")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="for the prepared data (corpus, inside --out)")
    parser.add_argument("--minutes", type=float, default=math.inf, help="finish within this much training time")
    parser.add_argument("--steps", type=int, help="default: as for the shipped weights")
    parser.add_argument("--batch-size", type=int)
    parser.add_argument("--learning-rate", type=float)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="a setting of the network")
    parser.add_argument("--filmed", type=float, metavar="SHARE", help="of histories seen through the virtual camera")
    actions = parser.add_mutually_exclusive_group().add_argument
    actions("--labels", type=Path, metavar="FILE", help="a CSV of actions in --data, for recogniser and futurehuman3d")
    actions("--uw-iom", type=Path, metavar="FILE", help="futurehuman3d learns from it, and only its critic from --data")
    parser.add_argument("--restart", action="store_true", help="discard the saved state instead of resuming from it")
    parser.add_argument("--device", default="auto", help="auto, cpu, cuda or mps")


def run(args: argparse.Namespace) -> None:
    _check(args)
    device = pick_device(args.device)
    torch.manual_seed(args.seed)
    kind, options = NETWORKS[args.method], FeedOptions(args.labels, args.uw_iom, args.filmed)
    network = _build(kind, args.set, options.settings_for(kind)).to(device)
    schedule = replace(
        network.schedule, **{flag: getattr(args, flag) for flag in _SCHEDULE_FLAGS if getattr(args, flag)}
    )
    corpus = Corpus(args.data, args.cache or args.out / "corpus", device)
    weights, state = args.out / f"{args.method}.safetensors", args.out / f"{args.method}.state"
    try:
        args.out.mkdir(parents=True, exist_ok=True)
        feed = feed_for(network, corpus, schedule.batch_size, args.seed, options)
        if args.restart:
            state.unlink(missing_ok=True)
        identity = json.dumps([corpus.digest, network.settings, args.seed, schedule.batch_size, repr(options)])
        tally = train(network, feed, Run(schedule, args.minutes, args.seed, state, identity)) if feed else Tally()
        record = vars(schedule) | {"steps": tally.steps, "seed": args.seed, "files": len(corpus.files)}
        save_checkpoint(network, weights, record)
    except OSError as error:
        raise InputError(f"Training cannot write to {error.filename or args.out}: {error.strerror}.") from None
    outcome = f" after {tally.steps} steps, loss {tally.loss:.4f}" if feed else ""
    print(f"Wrote {weights}{outcome}. To use it, set {OWN_FOLDER}={args.out}")


def _check(args: argparse.Namespace) -> None:
    if args.method not in NETWORKS:
        raise InputError(f"There is nothing called {args.method!r} to train: choose one of {', '.join(NETWORKS)}.")
    for flag in ("minutes", *_SCHEDULE_FLAGS):
        if (value := getattr(args, flag)) is not None and not value > 0:
            raise InputError(f"--{flag.replace('_', '-')} must be above 0, not {value}.")
    if not 0 <= args.seed < 2**32:
        raise InputError(f"--seed must be from 0 to 2^32 - 1, not {args.seed}.")


def _build(kind: type[Network], assignments: list[str], fixed: dict[str, Any]) -> Network:
    defaults = {name: parameter.default for name, parameter in inspect.signature(kind).parameters.items()}
    settings = {}
    for assignment in assignments:
        name, _, text = assignment.partition("=")
        if name not in defaults:
            raise InputError(f"This network has no setting {name!r}: choose from {', '.join(defaults)}.")
        settings[name] = _parsed(name, text, defaults[name])
    try:
        return kind(**settings | fixed)
    except (ValueError, RuntimeError, ZeroDivisionError) as error:
        raise InputError(f"The network cannot be built with {', '.join(assignments)}: {error}") from None


def _parsed(name: str, text: str, default: Any) -> Any:
    try:
        return {"true": True, "false": False}[text.lower()] if isinstance(default, bool) else type(default)(text)
    except (KeyError, ValueError, TypeError):
        raise InputError(f"The setting {name} needs a value like {json.dumps(default)}, not {text!r}.") from None
