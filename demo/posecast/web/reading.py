"""From a visitor's file to what the viewer shows of it."""

from pathlib import Path

import av

import posecast
from posecast.errors import InputError
from posecast.export.scene import pack_subject
from posecast.export.scene.film import WINDOW_SECONDS, pack_frames
from posecast.export.scene.packing import Packed
from posecast.media import open_media
from posecast.media.container import open_video
from posecast.methods.statue import statue_moment
from posecast.motion.mocap import is_motion_capture, read_motion
from posecast.web.jobs import Listener
from posecast.web.sources import Source

_ONE_FRAME = 0.02  # seconds on either side of a frame's time that hold no other


def identify(source: Source, path: Path) -> Packed:
    """Ties a source to its file, from the header where that tells."""
    if is_motion_capture(path):
        source.kind, source.duration = "mocap", read_motion(path).end
    else:
        media = open_media(path)
        source.kind = media.kind
        source.duration = 0.0 if media.kind == "photo" else media.duration or _stamped_duration(path)
    source.path = path
    return {"key": source.key, "kind": source.kind, "duration": source.duration}


def read_person(source: Source, start: float, person: int, device: str, listener: Listener) -> Packed:
    """Detects only the first time that this window and person are asked for."""
    if (start, person) not in source.observations:
        if source.path is None:
            raise InputError("A live camera follows one person only.")
        end = start + WINDOW_SECONDS if start + WINDOW_SECONDS < source.duration else None
        seen = posecast.observe(source.path, person, start, end, device=device, progress=listener.progress)
        source.remember(start, person, seen)
    return pack_subject(source.observed(start, person))


def send_film(source: Source, start: float, end: float, first: float | None, listener: Listener) -> None:
    """The frame at `first`, which is to be on screen, goes ahead of the others."""
    if source.path is None:
        return
    media = open_media(source.path)
    spans = [] if first is None else [(max(0.0, first - _ONE_FRAME), first + _ONE_FRAME)]
    for span in [*spans, (start, min(end, start + WINDOW_SECONDS))]:
        for frame in pack_frames(media, *span):
            listener.send(frame=frame)


def find_statue(source: Source, start: float, person: int) -> float | None:
    return None if source.kind == "photo" else statue_moment(source.observed(start, person))


def _stamped_duration(path: Path) -> float:
    """A browser's recording states none. Its packets tell, without being decoded."""
    stamps = []
    with open_video(path) as (container, stream):
        try:
            for packet in container.demux(stream):
                if packet.pts is not None and stream.time_base:
                    stamps.append(float(packet.pts * stream.time_base))
        except (av.FFmpegError, IndexError):
            pass  # cut off: reading it will say so
    return max(stamps, default=0.0) - min(stamps, default=0.0)
