"""Opens motion-capture files."""

from pathlib import Path

from posecast.motion.bvh import parse_bvh
from posecast.motion.motion import Motion
from posecast.motion.retarget import retarget


def is_motion_capture(path: Path) -> bool:
    with open(path, "rb") as file:
        return b"HIERARCHY" in file.read(64)


def read_motion(path: Path) -> Motion:
    return retarget(parse_bvh(Path(path).read_text()))


def motion_files(folder: Path) -> list[Path]:
    """Every motion-capture file in or below `folder`."""
    return sorted(path for path in Path(folder).rglob("*") if path.is_file() and is_motion_capture(path))
