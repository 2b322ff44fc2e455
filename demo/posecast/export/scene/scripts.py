"""The JavaScript that the viewer needs, for a page that cannot count on an import map of its own."""

import re
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from posecast.errors import InputError
from posecast.resources import resource

WEB = Path(__file__).resolve().parents[2] / "web"
_IMPORT = re.compile(r"""^((?:import|export|\}) [^"'\n]*from )["']([^"'\n]+)["'];""", re.MULTILINE)


def modules(address: Callable[[str], str], *folders: str) -> dict[str, str]:
    """The source of three.js and of folders in web/, by names like "viewer/dom.js". Imports go to `address(name)`."""
    if not resource("npm", "three").is_dir():
        raise InputError(f"three.js is missing from {resource('npm')}: install posecast again to get it.")
    places = [resource("npm", "three"), *(WEB / folder for folder in folders)]
    return {f"{place.name}/{path.name}": _relinked(path, address) for place in places for path in place.glob("*.js")}


def plotly_source() -> str:
    return files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")


def _name_of(specifier: str, importer: Path) -> str:
    if specifier.startswith("."):
        return "/".join((importer.parent / specifier).resolve().parts[-2:])
    return "three/three.module.js" if specifier == "three" else f"three/{specifier.rpartition('/')[2]}"


def _relinked(path: Path, address: Callable[[str], str]) -> str:
    def relink(found: re.Match[str]) -> str:
        return f'{found[1]}"{address(_name_of(found[2], path))}";'

    return _IMPORT.sub(relink, path.read_text(encoding="utf-8"))
