"""Our own method: the person's own rhythm, corrected and varied by a network that knows how people move."""

from posecast.methods.posecast.network import PosecastNetwork
from posecast.methods.posecast.prediction import predict

__all__ = ["PosecastNetwork", "predict"]
