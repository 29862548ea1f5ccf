"""Messages decoded in a CPU second, by each scheme on the field's standard benchmark."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from alltop_host.measure.sweep.experiment import Experiment, Frame, Stopwatch, one_thread
from alltop_host.measure.sweep.gabor import GaborExperiment
from alltop_host.measure.sweep.schemes import SchemeExperiment
from alltop_model.design.configuration import Configuration

from .workload import SEED, Figure, ratio

_USERS = 100
_COMPLEX_CHANNEL_USES = 15_000
_TURNS = 6


class Contender(NamedTuple):
    experiment: Experiment
    ebn0: float
    """A little above its operating point, where it would be run."""
    frames: int = 1
    """In a turn."""


def _gabor(preset: str, backend: str) -> GaborExperiment:
    configuration = Configuration().with_preset(preset)
    return GaborExperiment(configuration, "soft", backend, _COMPLEX_CHANNEL_USES)


CONTENDERS = {
    "h100, float": Contender(_gabor("h100", "float"), 0.9),
    "h100, fixed point": Contender(_gabor("h100", "fixed"), 0.9),
    "b98, float": Contender(_gabor("b98", "float"), 3.3, 4),
    "b98, fixed point": Contender(_gabor("b98", "fixed"), 3.3, 4),
    "polar": Contender(SchemeExperiment("polar"), 0.9),
    "kronecker": Contender(SchemeExperiment("kronecker"), 0.9),
    "slotted": Contender(SchemeExperiment("slotted", {"joint": 4}), 4.8, 4),
}


def _turn(contender: Contender, turn: int) -> tuple[Counter[str], float]:
    counts: Counter[str] = Counter()
    decoding = Stopwatch()
    for index in range(turn * contender.frames, (turn + 1) * contender.frames):
        with one_thread():
            for part in contender.experiment.run(
                Frame(_USERS, contender.ebn0, SEED, index), decoding
            ):
                counts.update(part)
    return counts, decoding.seconds


def scheme_speeds() -> Iterator[Figure]:
    """In turns, so that all meet the same machine. The first compiles, and does not count."""
    turns = [[_turn(each, turn) for each in CONTENDERS.values()] for turn in range(1 + _TURNS)]
    for index, (name, contender) in enumerate(CONTENDERS.items()):
        counts, seconds = zip(*(turn[index] for turn in turns[1:]), strict=True)
        found = np.array([each["sent"] - each["missed"] for each in counts])
        yield Figure(f"{name}: Eb/N0", contender.ebn0, "dB")
        yield ratio(f"{name}: speed", found, np.array(seconds), "messages found per CPU second")
        for kind in ("sent", "missed", "false"):
            yield Figure(f"{name}: {kind}", sum(each[kind] for each in counts), "messages")
