"""Every method by name. The page, the CLI, training, evaluation and the contract test all read this table."""

from posecast.errors import InputError
from posecast.methods import freeze
from posecast.methods.contract import Method

DEFAULT_METHOD = "posecast"

_ROWS = (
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
