"""The whole interactive viewer in one file that works offline."""

import base64
import html
import json
from collections.abc import Sequence
from pathlib import Path
from string import Template

from posecast.body import Body
from posecast.export.job import Job
from posecast.export.scene import whole_scene
from posecast.export.scene.scripts import WEB, modules, plotly_source
from posecast.methods.futures import Futures
from posecast.progress import Progress


def write(job: Job, path: Path) -> None:
    path.write_text(offline_page([job.futures], job.body, job.progress), encoding="utf-8")


def offline_page(forecasts: Sequence[Futures], body: Body, progress: Progress) -> str:
    scene = whole_scene(forecasts, body, progress)
    sources = modules(lambda name: f"posecast/{name}", "viewer")
    imports = {f"posecast/{name}": _data_url(source) for name, source in sources.items()}
    if any(forecast["comparison"] for forecast in scene["forecasts"]):
        scene["plotlyUrl"] = _data_url(plotly_source())
    seen = forecasts[0].seen
    return Template((WEB / "viewer" / "offline.html").read_text(encoding="utf-8")).substitute(
        name=html.escape(_printable(seen.source.name) if seen and seen.source else "a forecast"),
        style=(WEB / "viewer" / "viewer.css").read_text(encoding="utf-8"),
        imports=json.dumps({"imports": imports}),
        scene=json.dumps(scene, separators=(",", ":")).replace("<", "\\u003c"),  # so that no text can end the script
    )


def _printable(name: str) -> str:
    return name.encode(errors="replace").decode()


def _data_url(source: str) -> str:
    return f"data:text/javascript;charset=utf-8;base64,{base64.b64encode(source.encode()).decode()}"
