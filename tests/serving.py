"""The real server, in a thread of the test's own process so that a test can see what it does."""

import socket
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
import uvicorn

import posecast
from posecast.web.server import create_app


@dataclass
class Server:
    address: str
    folder: Path
    detections: list  # (file name, person, start) for each time that it observed somebody

    def files(self):
        return [path for path in self.folder.rglob("*") if path.is_file()]


_OBSERVED = {}
_observe = posecast.observe


def observed(path, person=0, start=0.0, end=None, **options):
    """`posecast.observe`, remembered by the file's content: most tests upload the same few files."""
    key = (Path(path).read_bytes(), person, start, end)
    if key not in _OBSERVED:
        _OBSERVED[key] = _observe(path, person, start, end, **options)
    return replace(_OBSERVED[key], source=Path(path))


@contextmanager
def serving(folder, examples=None, body=None):
    detections = []

    def counted(path, person=0, start=0.0, end=None, **options):
        detections.append((Path(path).name, person, start))
        return observed(path, person, start, end, **options)

    with pytest.MonkeyPatch.context() as patch, socket.create_server(("127.0.0.1", 0)) as listening:
        patch.setattr(posecast, "observe", counted)
        patch.setenv("GRADIO_TEMP_DIR", "")  # so that what create_app sets is undone
        server = uvicorn.Server(uvicorn.Config(create_app(folder, "cpu", examples, body), log_level="warning"))
        thread = threading.Thread(target=server.run, args=([listening],))
        thread.start()
        try:
            yield Server(f"http://127.0.0.1:{listening.getsockname()[1]}", folder, detections)
        finally:
            server.should_exit = True
            thread.join()


def observe_for_ever(monkeypatch):
    """Makes every reading endless. The event that it returns is set when one is stopped."""
    stopped = threading.Event()

    def endless(*arguments, progress, **options):
        try:
            for _ in range(12_000):
                progress(0.5, "Working")
                time.sleep(0.01)
        except Exception:
            stopped.set()
            raise

    monkeypatch.setattr(posecast, "observe", endless)
    return stopped


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
