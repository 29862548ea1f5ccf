"""A test block with a chosen number of users."""

import numpy as np
from numpy.typing import NDArray

from alltop_model.support.randomness import random_messages

from .channel import transmit_block
from .presets import SourcedPreset
from .scenario import Scenario


def transmit_crowd(
    scenario: Scenario, users: int, rng: np.random.Generator
) -> NDArray[np.complex128]:
    """So many random messages, or one from each user of a sourced preset that has fewer."""
    preset, senders = scenario.preset, []
    if isinstance(preset, SourcedPreset):
        senders = rng.permutation(preset.users_per_block)[:users].tolist()
        users = len(senders)
    return transmit_block(scenario, random_messages(rng, users, preset.bits), rng, senders)
