"""Each mode's blocks over the virtual board's links, with the real core behind them."""

import pytest

from alltop_host.backends import open_receiver
from alltop_model import FixedReceiver, transmit
from alltop_tb.board import VirtualBoard
from alltop_tb.rig.designs import HOPPING, SOURCED, SOURCED_TAPS, TAPPED


@pytest.mark.parametrize(
    "stimulus",
    [
        pytest.param(SOURCED_TAPS, id="sourced, with taps"),
        pytest.param(SOURCED, id="sourced, with a code", marks=pytest.mark.slow),
        pytest.param(TAPPED, id="taps", marks=pytest.mark.slow),
        pytest.param(HOPPING, id="hopping", marks=pytest.mark.slow),
    ],
)
def test_results_cross_both_links(stimulus):
    scenario = stimulus.configuration.scenario(stimulus.ebn0 + 3, load=2)
    design = stimulus.configuration.design()
    blocks = [block.samples for block in transmit(scenario, 3, seed=0) if block.messages]
    expected = list(FixedReceiver(scenario, design).decode(blocks))
    assert len(blocks) >= 2
    assert all(result.messages for result in expected)
    with VirtualBoard(design, ["serial", "udp"]) as board:
        for url in board.urls.values():
            with open_receiver(f"{url}?timeout=120", scenario, design) as receiver:
                assert list(receiver.decode(blocks)) == expected
