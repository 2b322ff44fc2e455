"""`posecast evaluate`."""

import argparse
import json
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from posecast.devices import pick_device
from posecast.errors import InputError
from posecast.methods.contract import MOST_SAMPLES
from posecast.methods.table import METHODS, method_named
from posecast.training.action_scoring import score_recogniser, score_steps
from posecast.training.captures import capture_files, read_takes
from posecast.training.corpus import Corpus
from posecast.training.scoring import HORIZON, Trial, score_methods
from posecast.training.sequences import captured_sequences, performances, uw_iom_sequences

_CURVES = {"mpjpe_mm": "MPJPE", "pa_mpjpe_mm": "After Procrustes", "dtw_mpjpe_mm": "After time warping"}
_COLUMNS = {
    "ade_mm": "best ADE, mm",
    "fde_mm": "best FDE, mm",
    "apd_mm": "APD, mm",
    "closest_pair_mm": "closest pair, mm",
    "foot_slide_mm_s": "foot slide, mm/s",
    "forecast_ms": "one forecast, ms",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("methods", nargs="*", metavar="METHOD", help=f"any of {', '.join(METHODS)} (default: all)")
    add("--data", type=Path, metavar="DIR", help="a folder of BVH or AMASS files")
    add("--out", type=Path, metavar="FILE", help="also write the scores to this .json or .md file")
    add("--times", type=float, nargs="+", default=[80, 160, 320, 400, 1000], metavar="MS", help="where to score")
    add("--samples", type=int, default=10, help="the K of best-of-K (default: 10)")
    add("--seed", type=int, default=0)
    add("--device", default="auto", help="auto, cpu, cuda or mps")
    actions = parser.add_mutually_exclusive_group().add_argument
    actions("--labels", type=Path, metavar="FILE", help="score futurehuman3d's actions instead, on --data so labelled")
    actions("--uw-iom", type=Path, metavar="FILE", help="score futurehuman3d's actions instead, on UW-IOM's val")


def run(args: argparse.Namespace) -> None:
    methods = [method_named(name).name for name in dict.fromkeys(args.methods or METHODS)]
    _check(args)
    if args.labels or args.uw_iom:
        results = _action_results(args)
        text = _table(["figure", "value"], ([name, f"{value:g}"] for name, value in results.items()))
    else:
        trial = Trial(args.times, args.samples, args.seed, args.device)
        takes = read_takes(capture_files(args.data))
        results = {"data": args.data.resolve().name} | score_methods(takes, methods, trial)
        text = markdown(results)
    print(text)
    if args.out:
        try:
            args.out.write_text((json.dumps(results, indent=1) if _is_json(args.out) else text) + "\n", "utf-8")
        except OSError as error:
            raise InputError(f"{args.out} cannot be written: {error.strerror}.") from None


def _is_json(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def _check(args: argparse.Namespace) -> None:
    """Before the work, which takes minutes."""
    pick_device(args.device)
    if args.data is None and args.uw_iom is None:
        raise InputError("Give the motion capture to score on with --data DIR.")
    if (args.labels or args.uw_iom) and set(args.methods) - {"futurehuman3d"}:
        raise InputError("--labels and --uw-iom score actions, which only futurehuman3d forecasts.")
    if not all(0 < time <= 1000 * HORIZON for time in args.times):
        raise InputError(f"--times are milliseconds above 0 and up to {1000 * HORIZON:g}.")
    if not 1 <= args.samples <= MOST_SAMPLES or args.seed < 0:
        raise InputError(f"--samples must be from 1 to {MOST_SAMPLES}, and --seed 0 or more.")
    if args.out and not (_is_json(args.out) or args.out.suffix.lower() == ".md"):
        raise InputError(f"--out must end in .json or .md, which {args.out.name} does not.")
    if args.out and not args.out.parent.is_dir():
        raise InputError(f"{args.out} cannot be written, as there is no folder {args.out.parent}.")


def _action_results(args: argparse.Namespace) -> dict[str, Any]:
    device = pick_device(args.device)
    if args.uw_iom:
        learnt_from = uw_iom_sequences(args.uw_iom, "train")
        return score_steps(uw_iom_sequences(args.uw_iom, "val"), device, args.seed, learnt_from)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as cache:
        corpus = Corpus(args.data, Path(cache), device)
        sequences = captured_sequences(performances(corpus, args.labels))
        return score_recogniser(corpus, args.labels) | score_steps(sequences, device, args.seed)


def markdown(results: dict[str, Any]) -> str:
    methods, times = results["methods"], [f"{time:g} ms" for time in results["times_ms"]]
    curves = [
        _table([f"{title}, mm", *times], ([name, *map(_cell, scores[key])] for name, scores in methods.items()))
        for key, title in _CURVES.items()
    ]
    others = ([name, *(_cell(scores[key]) for key in _COLUMNS)] for name, scores in methods.items())
    about = f"{results['windows']} windows of {results['data']}, with up to {results['samples']} futures each."
    return "\n\n".join([about, *curves, _table([f"Over {HORIZON:g} s", *_COLUMNS.values()], others)])


def _cell(value: float | None) -> str:
    return "–" if value is None else f"{value:.1f}"


def _table(header: list[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---", *["--:"] * (len(header) - 1)], *rows))
