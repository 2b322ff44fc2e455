"""Reads BVH text."""

import re

import numpy as np
from scipy.spatial.transform import Rotation

from posecast.errors import InputError
from posecast.motion.rigs import Rig
from posecast.motion.rotations import rotate


def parse_bvh(text: str) -> Rig:
    header = re.search(r"\bMOTION\s+Frames:\s*(\d+)\s+Frame Time:\s*(\S+)", text)
    if header is None:
        raise InputError("This BVH file has no MOTION section.")
    names, parents, offsets, channels = _hierarchy(text[: header.start()])
    values = np.array(text[header.end() :].split(), float).reshape(-1, sum(map(len, channels)))
    positions = np.zeros((len(values), len(names), 3))
    rotations = np.tile(np.eye(3), (len(values), len(names), 1, 1))
    rest, column = np.array(offsets), 0
    for joint, parent in enumerate(parents):
        positions[:, joint] = offsets[joint]
        order, angles = "", []
        for channel in channels[joint]:
            if channel.endswith("position"):
                positions[:, joint, "XYZ".index(channel[0])] = values[:, column]
            else:
                order, angles = order + channel[0], [*angles, column]
            column += 1
        if order:
            rotations[:, joint] = Rotation.from_euler(order, values[:, angles], degrees=True).as_matrix()
        if parent >= 0:
            rest[joint] += rest[parent]
            positions[:, joint] = positions[:, parent] + rotate(rotations[:, parent], positions[:, joint])
            rotations[:, joint] = rotations[:, parent] @ rotations[:, joint]
    return Rig(tuple(names), tuple(parents), rest, np.arange(len(values)) * float(header[2]), positions, rotations)


def _hierarchy(text: str) -> tuple[list[str], list[int], list[list[float]], list[list[str]]]:
    """End sites count as joints without channels."""
    names: list[str] = []
    parents: list[int] = []
    offsets: list[list[float]] = []
    channels: list[list[str]] = []
    open_joints = [-1]
    words = iter(text.split())
    for word in words:
        if word in ("ROOT", "JOINT", "End"):
            parents.append(open_joints[-1])
            open_joints.append(len(names))
            names.append(next(words))
            channels.append([])
        elif word == "OFFSET":
            offsets.append([float(next(words)) for _ in range(3)])
        elif word == "CHANNELS":
            channels[-1] = [next(words) for _ in range(int(next(words)))]
        elif word == "}":
            open_joints.pop()
    return names, parents, offsets, channels
