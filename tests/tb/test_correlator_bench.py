"""The correlator's bench, at sizes and with words that the presets do not reach."""

import dataclasses
from functools import reduce

import pytest

from alltop_model import Configuration
from alltop_tb.rig.catalogue import run_stage
from alltop_tb.rig.designs import TINY


def slow(assignments):
    return pytest.param(assignments, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "assignments",
    [
        # An odd count of shifts, lanes to spare, words of four columns, and words that clip.
        "samples=79 lanes=3 spectrum=14:11",
        # The least oversampling, so the longest kernel and the steepest taper.
        slow("samples=97 symbol_bits=9"),
        # Words that need 64 bits in the model.
        slow("samples=67 residual=20:16 spectrum=22:16 twiddle=20:18"),
        # Products that are shifted up, not down.
        slow("samples=43 twiddle=4:2 residual=8:4 statistic=18:16 rounding=truncate"),
        # More lanes than pairs, and a group with more shifts than N.
        slow("samples=5 symbol_bits=3 code_length=3 code_dimension=1 lanes=5"),
        # Shifts of even length, with a frequency between columns and more after the last.
        slow("samples=43 symbol_bits=6 antennas=2 taps=3 spacing=4 lanes=3"),
    ],
)
def test_the_correlator(assignments):
    configuration = reduce(Configuration.with_assignment, assignments.split(), TINY.configuration)
    assert run_stage("correlator", dataclasses.replace(TINY, configuration=configuration))
