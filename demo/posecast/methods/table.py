"""Every method by name. The page, the CLI, training, evaluation and the contract test all read this table."""

from functools import partial

from posecast.errors import InputError
from posecast.methods import anypose, deepssm, freeze, futurehuman3d, mdn, nearest, phd, posecast
from posecast.methods.contract import MOST_SAMPLES, Method

DEFAULT_METHOD = "posecast"

_ROWS = (
    Method(
        name="posecast",
        title="posecast",
        advice="The default, for a photo or a clip alike: it picks up the person's rhythm and weighs its futures.",
        predict=posecast.predict,
        network=posecast.PosecastNetwork,
        max_horizon=5.0,
        max_samples=MOST_SAMPLES,
        wanted_past=2.0,
    ),
    Method(
        name="mdn",
        title="MDN",
        advice="For a photo: ten different things that may follow from one pose. It ignores any past.",
        predict=mdn.predict,
        network=mdn.MixtureNetwork,
        max_horizon=mdn.SECONDS,
        max_samples=MOST_SAMPLES,
        wanted_past=0.0,
    ),
    Method(
        name="phd",
        title="PHD",
        advice="One answer from half a second of 2D poses alone: for the next second of a movement under way.",
        predict=phd.predict,
        network=phd.Phd,
        max_horizon=3.0,
        max_samples=1,
        wanted_past=0.48,
    ),
    Method(
        name="anypose1",
        title="AnyPose 1",
        advice="One smooth answer from a single pose, with no knowledge of speed: where such a pose usually leads.",
        predict=partial(anypose.predict, anypose.FirstOrder),
        network=anypose.FirstOrder,
        max_horizon=3.0,
        max_samples=1,
        wanted_past=0.0,
    ),
    Method(
        name="anypose2",
        title="AnyPose 2",
        advice="One smooth answer from the pose and its speed: for an exact instant soon, when two frames are all.",
        predict=partial(anypose.predict, anypose.SecondOrder),
        network=anypose.SecondOrder,
        max_horizon=3.0,
        max_samples=1,
        wanted_past=0.08,
    ),
    Method(
        name="deepssm",
        title="DeepSSM",
        advice="One answer that is sharp in the first 0.4 s of clean motion, and fades after a second.",
        predict=deepssm.predict,
        network=deepssm.DeepSsm,
        max_horizon=3.0,
        max_samples=1,
        wanted_past=0.4,
    ),
    Method(
        name="futurehuman3d",
        title="FutureHuman3D",
        advice="The long view: which actions come next, as a storyboard. It is not meant to be exact at any instant.",
        predict=futurehuman3d.predict,
        network=futurehuman3d.FutureHuman,
        max_horizon=futurehuman3d.SECONDS,
        max_samples=MOST_SAMPLES,
        wanted_past=2.0,
        longest_past=12.0,
        usual_horizon=10.0,
        reads_actions=True,
    ),
    Method(
        name="nearest",
        title="Nearest",
        advice="What followed the most similar recorded motion: a baseline that always moves like a real person.",
        predict=nearest.predict,
        network=nearest.Nearest,
        max_horizon=5.0,
        max_samples=1,
        wanted_past=0.48,
    ),
    Method(
        name="freeze",
        title="Freeze",
        advice="The pose at now, held still: the baseline that a method must beat to have any skill.",
        predict=freeze.predict,
        network=None,
        max_horizon=20.0,
        max_samples=1,
        wanted_past=0.0,
    ),
)
METHODS = {method.name: method for method in _ROWS}


def method_named(name: str) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"There is no method {name!r}: choose one of {', '.join(METHODS)}.")
    return METHODS[name]
