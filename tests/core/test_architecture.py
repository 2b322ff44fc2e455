import re
import subprocess
import sys
from pathlib import Path

import pytest

import posecast

LAYERS = ["motion", "body", "media", "perception", "methods", "training", "export", "web", "cli"]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_a_folder_imports_only_from_those_above_it(layer):
    sources = Path(posecast.__file__).with_name(layer).rglob("*.py")
    imported = {name for path in sources for name in re.findall(r"(?:from|import) posecast\.(\w+)", path.read_text())}
    assert imported
    assert not imported & set(LAYERS[LAYERS.index(layer) + 1 :])


def test_forecasting_needs_neither_training_nor_the_page(captures):
    program = "import sys, posecast; posecast.forecast(posecast.observe(sys.argv[1])); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program, captures / "take0.bvh"], text=True).split()
    assert "posecast.methods.table" in loaded
    assert not {"gradio", "posecast.training", "posecast.web", "pyrender"} & set(loaded)
