"""The baseline: nothing moves."""

import numpy as np

from posecast.methods.contract import Prediction, Request
from posecast.methods.history import RATE, History


def predict(history: History, request: Request) -> Prediction:
    return Prediction((history.present.at(np.arange(request.frames + 1) / RATE),), np.ones(1))
