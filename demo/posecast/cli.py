"""The `posecast` command. Each subcommand imports what it needs only once it is chosen."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from posecast.errors import InputError
from posecast.progress import Progress

if TYPE_CHECKING:
    from posecast.body import Body

_COMMANDS = {
    "serve": "open the page (the default)",
    "forecast": "forecast from a photo, a clip or motion capture, or from every file in a folder",
    "train": "train a method on a folder of motion capture",
    "evaluate": "score methods on a folder of motion capture",
}
# These have `add_arguments(parser)` and `run(args)`.
_MODULES = {"train": "posecast.training.command", "evaluate": "posecast.training.evaluate"}
_BAD_INPUT, _INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}; see `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Gives the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name need not fit the terminal's encoding
    words = list(sys.argv[1:] if argv is None else argv)
    if not words or (words[0].startswith("-") and words[0] not in ("-h", "--help", "--version")):
        words.insert(0, "serve")
    parser = _Parser(prog="posecast", description="What a person in a photo or clip may do next, as 3D bodies.")
    parser.add_argument("--version", action="version", version=f"posecast {version('posecast')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    parsers = {name: commands.add_parser(name, help=text, description=text) for name, text in _COMMANDS.items()}
    try:
        run = _set_up(words[0], parsers[words[0]]) if words[0] in parsers else None
        args = parser.parse_args(words)
        assert run is not None
        run(args)
    except InputError as error:
        _tell(str(error))
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def _set_up(command: str, parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], object]:
    if command in _MODULES:
        module = import_module(_MODULES[command])
        module.add_arguments(parser)
        return module.run
    add_arguments, run = (_serve_arguments, _serve) if command == "serve" else (_forecast_arguments, _forecast)
    add_arguments(parser)
    parser.add_argument("--device", default="auto", help="auto (the default), cpu, cuda or mps")
    parser.add_argument("--body", type=Path, metavar="FILE", help="your own SMPL, SMPL-H or SMPL-X model")
    return run


def _tell(sentence: str) -> None:
    print(_one_line(sentence), file=sys.stderr)


def _one_line(text: str) -> str:
    """Line breaks and terminal codes in a file's name are shown, not obeyed."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _serve_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="default: 127.0.0.1, which only this computer reaches")
    parser.add_argument("--port", type=int, help="default: the first free one from 7860")
    parser.add_argument("--examples", type=Path, metavar="DIR", help="more photos, clips or motion capture to offer")


def _serve(args: argparse.Namespace) -> None:
    from posecast.web import serve

    serve(host=args.host, port=args.port, device=args.device, examples=args.examples, body=args.body)


def _forecast_arguments(parser: argparse.ArgumentParser) -> None:
    from posecast.export import FORMATS
    from posecast.methods.table import DEFAULT_METHOD, METHODS

    def names(text: str) -> list[str]:
        return [name.strip() for name in text.split(",") if name.strip()]

    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a photo, a clip, a motion-capture file, or a folder of them")
    add("--out", type=Path, required=True, metavar="FILE", help=f"ends in {', '.join(FORMATS)}; for a folder, a folder")
    add("--format", help="for a folder: the suffix of the files to write (default: npz)")
    add("--method", default=DEFAULT_METHOD, help=f"{', '.join(METHODS)} (default: {DEFAULT_METHOD})")
    add("--now", type=float, help="seconds into the file (default: the last moment at which the person is seen)")
    add("--horizon", type=float, help="seconds to forecast (default: 2, or more for a method that names actions)")
    add("--samples", type=int, default=10, help="how many futures (default: 10)")
    add("--seed", type=int, default=0, help="the same seed gives the same futures (default: 0)")
    add("--person", type=int, default=0, help="whom to follow (default: 0, the most prominent)")
    add("--start", type=float, default=0.0, help="read the file from this second")
    add("--end", type=float, help="read the file up to this second")
    add("--past-actions", type=names, metavar="A,B", help="oldest first, in place of the recognised ones")
    add("--objects", type=names, metavar="A,B", help="the objects at hand, for a method trained with them")
    add("--future", type=int, default=0, help="the one that a .bvh or .obj holds (default: 0, the heaviest)")
    add("--time", type=float, help="seconds after now that an .obj or .png shows (default: the horizon)")


def _forecast(args: argparse.Namespace) -> None:
    from posecast.body import load_body
    from posecast.devices import pick_device
    from posecast.export.targets import check_target
    from posecast.methods.forecasting import check_settings
    from posecast.methods.table import method_named

    # A wrong setting is refused before any file is read.
    method = method_named(args.method)
    args.horizon = method.usual_horizon if args.horizon is None else args.horizon
    check_settings(method, args.horizon, args.samples, args.seed)
    pick_device(args.device)
    body = load_body(args.body)
    if os.path.isdir(args.input):
        _forecast_folder(args, body)
    elif args.format is not None:
        raise InputError("--format is for a folder: for one file, the suffix of --out picks the format.")
    else:
        check_target(args.out)
        _forecast_file(args.input, args.out, args, body)


def _forecast_file(source: Path, target: Path, args: argparse.Namespace, body: "Body") -> None:
    from posecast import forecast, observe, save
    from posecast.export.targets import same_file

    if any(kept and same_file(kept, target) for kept in (source, args.body)):
        raise InputError(f"Writing {target} would replace an input: give --out another name.")
    with _progress_bar() as progress:
        seen = observe(source, args.person, args.start, args.end, device=args.device, progress=progress)
        futures = forecast(
            seen,
            args.now,
            args.method,
            args.horizon,
            args.samples,
            args.seed,
            device=args.device,
            past_actions=args.past_actions,
            objects=args.objects,
        )
        save(futures, target, body=body, future=args.future, time=args.time, progress=progress)
    for note in (*seen.warnings, *futures.notes):
        _tell(f"{source.name}: {note}")
    count = f"{len(futures.weights)} future{'s' * (len(futures.weights) > 1)}"
    who = f", person {args.person} of {seen.people} found" if seen.people > 1 else ""
    print(_one_line(f"{target}: {count} of {futures.horizon:g} s by {futures.method} from {futures.now:.2f} s{who}"))


def _forecast_folder(args: argparse.Namespace, body: "Body") -> None:
    from posecast.export.targets import folder_targets

    targets = folder_targets(args.input, args.out, f".{(args.format or 'npz').lower().lstrip('.')}")
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {args.out} cannot be made ({error.strerror}): choose another place.") from error
    failed = []
    for source, target in targets.items():
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            _forecast_file(source, target, args, body)
        except Exception as error:  # whatever one file does, the rest are still owed
            failed.append(str(source.relative_to(args.input)))
            cause = str(error) if isinstance(error, InputError) else repr(error)
            _tell(cause if failed[-1] in cause else f"{failed[-1]}: {cause}")
    if failed:
        raise InputError(f"{len(failed)} of {len(targets)} files failed: {', '.join(failed)}")


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    from tqdm import tqdm

    # `disable=None` shows it only in a terminal.
    with tqdm(total=1.0, disable=None, leave=False, bar_format="{desc:24} {bar} {percentage:3.0f}%") as bar:

        def show(share: float, words: str) -> None:
            bar.set_description_str(words, refresh=False)
            bar.update(share - bar.n)

        yield show
