"""Tell a photo from a clip by content. A file's name is never trusted."""

import os
from pathlib import Path

from posecast.errors import InputError
from posecast.media import limits
from posecast.media.clip import Clip
from posecast.media.frames import Media
from posecast.media.photo import Photo, is_photo


def open_media(path: str | os.PathLike[str]) -> Media:
    path = Path(path)
    try:
        _check_file(path)
        return Photo(path) if is_photo(path) else Clip(path)
    except OSError as error:
        raise InputError(f"{path.name} cannot be opened: {(error.strerror or 'it is unreadable').lower()}.") from error


def _check_file(path: Path) -> None:
    if not path.exists():
        raise InputError(f"There is no file at {path}.")
    if not path.is_file():
        raise InputError(f"{path.name} is not a file: choose one photo or clip.")
    length = path.stat().st_size
    if length == 0:
        raise InputError(f"{path.name} is empty: copy or upload it again.")
    if length > limits.MAX_BYTES:
        raise InputError(f"{path.name} is over the limit of {limits.MAX_BYTES / 1024**3:g} GB: trim or compress it.")
