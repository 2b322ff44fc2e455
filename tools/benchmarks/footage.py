"""Long clips made quickly: the start of a short one, played to and fro."""

from itertools import islice
from pathlib import Path

import av
import cv2

from posecast.media import open_media


def write_swing(clip: Path, target: Path, seconds: int, rate: int, longest_side: int) -> None:
    """It ends where it began, so that it can be repeated with no cut."""
    media = open_media(clip)
    width, height = (2 * round(side * longest_side / max(media.size) / 2) for side in media.size)
    forth = [frame.image for frame in islice(media.frames(longest_side=longest_side), seconds * rate // 2 + 1)]
    with av.open(target, "w") as file:
        stream = file.add_stream("libx264", rate, {"preset": "veryfast"})
        stream.width, stream.height = width, height
        for image in forth + forth[-2:0:-1]:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(cv2.resize(image, (width, height)), "rgb24")))
        file.mux(stream.encode())


def write_repeats(swing: Path, target: Path, times: int) -> None:
    """Copies the packets, as encoding them again would take longer than the measurement."""
    with av.open(target, "w") as file:
        for repeat in range(times):
            with av.open(swing) as source:
                (original,) = source.streams.video
                stream = file.streams[0] if repeat else file.add_stream_from_template(original)
                for packet in source.demux(original):
                    if packet.dts is not None:
                        packet.pts += repeat * original.duration
                        packet.dts += repeat * original.duration
                        packet.stream = stream
                        file.mux(packet)
