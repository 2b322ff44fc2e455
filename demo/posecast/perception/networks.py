"""Google's BlazePose networks, loaded on first use and safe to call from any thread."""

import queue
import threading

import numpy as np
from ai_edge_litert.interpreter import Interpreter

from posecast.errors import InputError
from posecast.perception.tflite_graph import Graph
from posecast.resources import resource

_WITHOUT_MASK = (0, 1, 3, 4)  # landmarks, presence, heat maps, 3D; the segmentation mask is not needed
_WIDE_LAYER = 64  # channels; narrower layers gain little from 8 bits and lose the most


class Network:
    def __init__(self, file: str, outputs: tuple[int, ...] | None = None, quantized: bool = False) -> None:
        self._file, self._outputs, self._quantized = file, outputs, quantized
        self._content: bytes | None = None
        self._loading = threading.Lock()
        self._idle: queue.SimpleQueue[Interpreter] = queue.SimpleQueue()

    def __call__(self, picture: np.ndarray) -> list[np.ndarray]:
        try:
            interpreter = self._idle.get_nowait()
        except queue.Empty:
            # One thread each, on different pictures: threads that share a picture spin while they wait.
            interpreter = Interpreter(model_content=self.load(), num_threads=1)
            interpreter.allocate_tensors()
        interpreter.set_tensor(interpreter.get_input_details()[0]["index"], picture[None])
        interpreter.invoke()
        outputs = [interpreter.get_tensor(output["index"])[0] for output in interpreter.get_output_details()]
        self._idle.put(interpreter)
        return outputs

    def load(self) -> bytes:
        with self._loading:
            if self._content is None:
                self._content = self._read()
            return self._content

    def _read(self) -> bytes:
        path = resource("npm", "pose", self._file)
        if not path.is_file():
            raise InputError(f"The pose model {path} is missing: install posecast again to get it.")
        if self._outputs is None:
            return path.read_bytes()
        graph = Graph(path.read_bytes())
        graph.keep_outputs(self._outputs)
        if self._quantized:
            graph.quantize_pointwise(_WIDE_LAYER)
        return graph.to_bytes()


DETECTOR = Network("pose_solution_packed_assets.data")
LIGHT = Network("pose_landmark_full.tflite", _WITHOUT_MASK, quantized=True)  # to find people
HEAVY = Network("pose_landmark_heavy.tflite", _WITHOUT_MASK, quantized=True)  # to follow one
EXACT = Network("pose_landmark_heavy.tflite", _WITHOUT_MASK)  # for a photo, which has no other frames to average


def load_networks() -> None:
    """Prepare the networks now, which spares the first upload a second."""
    for network in (DETECTOR, LIGHT, HEAVY, EXACT):
        network.load()
