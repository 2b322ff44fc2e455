"""The time that `observe` takes for 3 s of 720p, and for the same ten times over."""

import tempfile
import time
from pathlib import Path

import posecast
from benchmarks.footage import write_repeats, write_swing


def run(clip: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.mp4"), Path(folder, "long.mp4")
        write_swing(clip, short, seconds=3, rate=30, longest_side=1280)
        write_repeats(short, long, times=10)
        posecast.observe(short, end=1.0)
        before, long_seconds, after = map(_seconds, (short, long, short))
    short_seconds = (before + after) / 2
    return {
        "short_s": short_seconds,
        "long_s": long_seconds,
        "time_for_ten_times_the_length": long_seconds / short_seconds,
    }


def _seconds(clip: Path) -> float:
    began = time.perf_counter()
    posecast.observe(clip)
    return time.perf_counter() - began
