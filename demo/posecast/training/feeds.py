"""Which networks can be trained, and what each one is fed."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from posecast.errors import InputError
from posecast.methods.actions import ACTIONS, Recogniser
from posecast.methods.futurehuman3d import FutureHuman
from posecast.methods.nearest import Nearest
from posecast.methods.past import Forecaster
from posecast.methods.posecast import PosecastNetwork
from posecast.methods.table import METHODS
from posecast.network import Network
from posecast.perception.lifter import Lifter
from posecast.training.banks import fill_with_actions, fill_with_anything
from posecast.training.corpus import Corpus
from posecast.training.forecast_feed import ForecastFeed
from posecast.training.lifter_feed import LifterFeed
from posecast.training.loop import Feed
from posecast.training.posecast_feed import PosecastFeed
from posecast.training.recogniser_feed import RecogniserFeed
from posecast.training.sequences import captured_sequences, performances, uw_iom_sequences
from posecast.training.story_feed import StoryFeed

NETWORKS: dict[str, type[Network]] = {"lifter": Lifter, "recogniser": Recogniser} | {
    name: method.network for name, method in METHODS.items() if method.network
}


@dataclass(frozen=True)
class FeedOptions:
    """What the user may say about the data, beside naming the motion capture."""

    labels: Path | None = None
    uw_iom: Path | None = None
    filmed: float | None = None  # in place of the share in the network's diet

    def settings_for(self, kind: type[Network]) -> dict[str, Any]:
        """What they decide about the network."""
        if (self.labels and kind not in (FutureHuman, Recogniser)) or (self.uw_iom and kind is not FutureHuman):
            raise InputError("--labels is only for recogniser and futurehuman3d, and --uw-iom only for futurehuman3d.")
        if self.filmed is not None and not (issubclass(kind, Forecaster) and 0 <= self.filmed <= 1):
            raise InputError("--filmed is a share from 0 to 1, and only for mdn, phd, anypose1, anypose2 and deepssm.")
        if self.uw_iom is None:
            return {}
        sequences = uw_iom_sequences(self.uw_iom, "train")
        return {"actions": ",".join(sequences.action_names), "objects": ",".join(sequences.object_names), "examples": 0}


def feed_for(
    network: Network, corpus: Corpus, batch_size: int, seed: int, options: FeedOptions | None = None
) -> Feed | None:
    """Also fills the network's bank, if it has one. None where nothing is left to learn."""
    options = options or FeedOptions()
    match network:
        case Forecaster():
            diet = network.diet if options.filmed is None else replace(network.diet, filmed=options.filmed)
            return ForecastFeed(corpus, diet, batch_size, seed)
        case PosecastNetwork():
            return PosecastFeed(corpus, batch_size, seed)
        case Nearest():
            fill_with_anything(network.bank, corpus.clean("recorded"), seed)
            return None
        case Recogniser():
            if options.labels is None:
                raise InputError("The recogniser learns from labels: give them with --labels FILE.")
            return RecogniserFeed(corpus, options.labels, batch_size, seed)
        case FutureHuman():
            return _story_feed(network, corpus, batch_size, seed, options)
    return LifterFeed(corpus, batch_size, seed)


def _story_feed(network: FutureHuman, corpus: Corpus, batch_size: int, seed: int, options: FeedOptions) -> Feed:
    if options.uw_iom:
        sequences = uw_iom_sequences(options.uw_iom, "train")
    elif network.actions != ACTIONS or network.objects:
        raise InputError("The settings actions and objects follow from the data: leave them out.")
    else:
        takes = performances(corpus, options.labels)
        fill_with_actions(network.bank, takes, seed)
        sequences = captured_sequences(takes)
    return StoryFeed(sequences, corpus.clean("recorded"), batch_size, seed)
