"""Somebody else's skeleton in motion, and which of its joints are which."""

import re
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from posecast.errors import InputError
from posecast.motion.skeleton import SIDES

# In order of preference: "Shoulder" is the collar bone in a rig that also has "Arm".
_ALIASES = {
    "hip": ("upleg", "hip", "thigh", "upperleg"),
    "knee": ("knee", "shin", "lowerleg", "leg"),
    "ankle": ("ankle", "foot"),
    "shoulder": ("arm", "shldr", "upperarm", "shoulder"),
    "elbow": ("forearm", "elbow", "lowerarm"),
    "wrist": ("wrist", "hand"),
}


@dataclass(frozen=True)
class Rig:
    """A capture in its own units and axes. Parents come before their children."""

    names: tuple[str, ...]
    parents: tuple[int, ...]
    rest: Float[np.ndarray, "joints 3"]  # where the joints are when no joint is turned
    times: Float[np.ndarray, " frames"]
    positions: Float[np.ndarray, "frames joints 3"]
    rotations: Float[np.ndarray, "frames joints 3 3"]  # in the world

    def lineage(self, joint: int) -> list[int]:
        """From the root down to `joint`."""
        line = [joint]
        while self.parents[line[-1]] >= 0:
            line.append(self.parents[line[-1]])
        return line[::-1]

    def common_ancestor(self, first: int, second: int) -> int:
        return max(set(self.lineage(first)) & set(self.lineage(second)))

    def tip(self, joint: int) -> int | None:
        """The nearest descendant that shows where `joint` points, if any does."""
        for other in range(joint + 1, len(self.names)):
            apart = np.linalg.norm(self.rest[other] - self.rest[joint]) > 1e-6
            if apart and "thumb" not in self.names[other].lower() and joint in self.lineage(other):
                return other
        return None


def find_joints(names: tuple[str, ...]) -> dict[str, int]:
    """The index of each of the twelve limb joints, and of the head where there is one."""
    plain = [re.sub(r"[^a-z0-9]", "", name.lower().rpartition(":")[2]) for name in names]
    found, missing = {}, []
    for part, aliases in _ALIASES.items():
        for side in SIDES:
            tries = [prefix + alias for alias in aliases for prefix in (side, side[0])]
            match = next((plain.index(name) for name in tries if name in plain), None)
            if match is None:
                missing.append(f"{side}_{part}")
            else:
                found[f"{side}_{part}"] = match
    if missing:
        raise InputError(f"This skeleton is unknown: no joint was found for {', '.join(missing)}.")
    return found | ({"head": plain.index("head")} if "head" in plain else {})
