"""Which networks can be trained, and what each one is fed."""

from posecast.methods.past import Forecaster
from posecast.methods.table import METHODS
from posecast.network import Network
from posecast.perception.lifter import Lifter
from posecast.training.corpus import Corpus
from posecast.training.forecast_feed import ForecastFeed
from posecast.training.lifter_feed import LifterFeed
from posecast.training.loop import Feed

NETWORKS: dict[str, type[Network]] = {"lifter": Lifter} | {
    name: method.network for name, method in METHODS.items() if method.network
}


def feed_for(network: Network, corpus: Corpus, batch_size: int, seed: int) -> Feed:
    if isinstance(network, Forecaster):
        return ForecastFeed(corpus, network.diet, batch_size, seed)
    return LifterFeed(corpus, batch_size, seed)
