"""Small photos and clips for tests to make."""

from fractions import Fraction

import av
import numpy as np

from posecast.media import open_media

_QUICK = {
    "libx264": {"preset": "veryfast", "crf": "14"},
    "libx265": {"preset": "ultrafast", "crf": "14", "x265-params": "log-level=none"},
    "libvpx-vp9": {"deadline": "realtime", "cpu-used": "8", "crf": "14", "b": "0"},
    "libvpx": {"deadline": "realtime", "b": "2M"},
    "libsvtav1": {"preset": "12", "crf": "14"},
    "mpeg4": {"b": "2M"},
    "mjpeg": {"b": "2M"},
}


def card(step=0, size=(96, 64)):
    """A picture that looks different in each of the eight orientations, and at each step."""
    width, height = size
    y, x = np.mgrid[:height, :width]
    ramps = [40 + 180 * x / width, 30 + 200 * y / height, np.full(x.shape, 30 + 23 * step % 200)]
    picture = np.stack(ramps, axis=-1).astype(np.uint8)
    picture[: height // 4, : width // 4] = 240
    return picture


def write_clip(path, pictures, times=None, *, rate=10, codec="libx264", pixels="yuv420p", prepare=None, **container):
    """`prepare` may change the stream before its header is written. Other settings go to `av.open`."""
    with av.open(str(path), "w", **container) as file:
        stream = file.add_stream(codec, rate=rate, options=dict(_QUICK.get(codec, {})))
        tick = Fraction(1, rate if times is None else 1000)
        for index, picture in enumerate(pictures):
            if index == 0:
                (stream.height, stream.width), stream.pix_fmt = picture.shape[:2], pixels
                stream.codec_context.time_base = tick
                if prepare:
                    prepare(stream)
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), "rgb24")
            frame.pts, frame.time_base = index if times is None else round(times[index] * 1000), tick
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    return path


def read_all(path, *window):
    frames = list(open_media(path).frames(*window))
    return np.array([frame.time for frame in frames]), np.stack([frame.image for frame in frames])


def mismatch(pictures, expected):
    """The mean difference in grey levels, in the worst of the pictures."""
    pictures, expected = np.asarray(pictures, float), np.asarray(expected, float)
    assert pictures.shape == expected.shape
    return np.abs(pictures - expected).mean(axis=(-1, -2, -3)).max()
