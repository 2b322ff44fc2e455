"""The peak resident memory of a process that observes a minute of 4K and forecasts from it."""

import resource
import sys
import tempfile
import time
from pathlib import Path

import posecast
from benchmarks.footage import write_repeats, write_swing
from benchmarks.processes import in_new_process


def run(clip: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        swing, minute = Path(folder, "swing.mp4"), Path(folder, "minute.mp4")
        # A child inherits its parent's peak, so the encoder must not run in this process.
        in_new_process(write_swing, clip, swing, 2, 24, 3840)
        write_repeats(swing, minute, times=30)
        return in_new_process(_measure, minute)


def _measure(clip: Path) -> dict[str, float]:
    began = time.perf_counter()
    seen = posecast.observe(clip)
    seconds = time.perf_counter() - began
    posecast.forecast(seen)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {
        "seconds_followed": seen.end - seen.start,
        "observe_4k_s": seconds,
        "peak_gb_for_a_minute_of_4k": peak / 1e9,
    }
