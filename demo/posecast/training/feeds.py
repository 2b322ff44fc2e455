"""Which networks can be trained, and what each one is fed."""

from dataclasses import dataclass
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
class ActionFiles:
    """Where the networks that name actions learn them, beside the motion capture."""

    labels: Path | None = None
    uw_iom: Path | None = None

    def settings_for(self, kind: type[Network]) -> dict[str, Any]:
        """What these files decide about the network."""
        if (self.labels and kind not in (FutureHuman, Recogniser)) or (self.uw_iom and kind is not FutureHuman):
            raise InputError("--labels is only for recogniser and futurehuman3d, and --uw-iom only for futurehuman3d.")
        if self.uw_iom is None:
            return {}
        sequences = uw_iom_sequences(self.uw_iom, "train")
        return {"actions": ",".join(sequences.action_names), "objects": ",".join(sequences.object_names), "examples": 0}


def feed_for(
    network: Network, corpus: Corpus, batch_size: int, seed: int, files: ActionFiles | None = None
) -> Feed | None:
    """Also fills the network's bank, if it has one. None where nothing is left to learn."""
    files = files or ActionFiles()
    match network:
        case Forecaster():
            return ForecastFeed(corpus, network.diet, batch_size, seed)
        case PosecastNetwork():
            return PosecastFeed(corpus, batch_size, seed)
        case Nearest():
            fill_with_anything(network.bank, corpus.clean("recorded"), seed)
            return None
        case Recogniser():
            if files.labels is None:
                raise InputError("The recogniser learns from labels: give them with --labels FILE.")
            return RecogniserFeed(corpus, files.labels, batch_size, seed)
        case FutureHuman():
            return _story_feed(network, corpus, batch_size, seed, files)
    return LifterFeed(corpus, batch_size, seed)


def _story_feed(network: FutureHuman, corpus: Corpus, batch_size: int, seed: int, files: ActionFiles) -> Feed:
    if files.uw_iom:
        sequences = uw_iom_sequences(files.uw_iom, "train")
    elif network.actions != ACTIONS or network.objects:
        raise InputError("The settings actions and objects follow from the data: leave them out.")
    else:
        takes = performances(corpus, files.labels)
        fill_with_actions(network.bank, takes, seed)
        sequences = captured_sequences(takes)
    return StoryFeed(sequences, corpus.clean("recorded"), batch_size, seed)
