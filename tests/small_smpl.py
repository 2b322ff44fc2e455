"""Small models in the layout of SMPL, SMPL-H and SMPL-X files, made from the built-in body."""

import pickle

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from posecast.body import load_body
from posecast.motion.skeleton import JOINT, PARENTS, REST_JOINTS

WRISTS = (JOINT["left_wrist"], JOINT["right_wrist"])
# As in the real files, it is not our size and does not stand on the floor.
SCALE, SHIFT = 1.1, np.array([0.0, -1.3, 0.03])


def smpl_arrays(kind="smpl"):
    body = load_body()
    parents = [*PARENTS, *{"smpl": WRISTS, "smplh": (), "smplx": [JOINT["head"]] * 3}[kind]]
    for wrist in () if kind == "smpl" else WRISTS:
        for bone in range(15):
            parents.append(wrist if bone % 3 == 0 else len(parents) - 1)
    joints = list(REST_JOINTS)
    for parent in parents[22:]:
        joints.append(joints[parent] + (0.04 * np.sign(joints[parent][0]), 0, 0))

    regressor = np.zeros((len(joints), len(body.vertices)))
    for row, joint, near in zip(regressor, joints, KDTree(body.vertices).query(joints, 60)[1], strict=True):
        row[near] = np.linalg.lstsq(np.vstack([body.vertices[near].T, np.ones(60)]), [*joint, 1])[0]
    weights = np.pad(body.weights, ((0, 0), (0, len(joints) - 22))).astype(float)
    for wrist in WRISTS:
        fingers = (weights[:, wrist] > 0.99) & (abs(body.vertices[:, 0]) > 0.8)
        weights[fingers] = np.eye(len(joints))[parents.index(wrist)]
    arrays = {
        "v_template": body.vertices * SCALE + SHIFT,
        "f": body.faces.astype(np.uint32),
        "weights": weights,
        "J_regressor": regressor,
        "kintree_table": np.array([parents, range(len(parents))]).astype(np.uint32),
    }
    return arrays if kind == "smpl" else arrays | {"hands_meanl": np.zeros(45), "hands_meanr": np.zeros(45)}


def write_smpl(path, arrays):
    if path.suffix == ".npz":
        np.savez(path, **arrays)
    else:
        stored = arrays | {"J_regressor": sparse.csc_matrix(arrays["J_regressor"]), "bs_style": "lbs"}
        path.write_bytes(pickle.dumps(stored, protocol=2))
    return path
