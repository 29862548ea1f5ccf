"""Blocks through the real link RTL, on good wires and bad."""

from itertools import islice

import numpy as np
import pytest

from alltop_host.board import BoardError, connection, transfer
from alltop_model.air.presets import PRESETS
from alltop_model.air.scenario import Scenario
from alltop_model.errors import InputError
from alltop_model.protocol.counters import LINK_COUNTERS
from alltop_model.receiver.quantiser import quantise, quantise_batch
from alltop_tb.board.faults import FAULTS


def test_a_sound_link_drops_and_repeats_nothing(rig, link):
    receiver, blocks = rig.receiver(rig.board(link).urls[link]), rig.blocks(200)
    assert list(receiver.decode(blocks)) == rig.expected(blocks)
    assert receiver.link_report()["retries"] == 0
    counters = receiver.board.counters()
    assert counters["blocks"] == 200
    assert {name for name in LINK_COUNTERS if counters[name]} <= {"requests", "ethernet_frames"}


def test_a_thousand_blocks_cross_a_faulty_link(rig, link):
    board, blocks = rig.board(link, faults=0.05), rig.blocks(1000)
    receiver = rig.receiver(board.urls[link])
    assert list(receiver.decode(blocks)) == rig.expected(blocks)
    assert receiver.board.counters()["blocks"] == 1000
    assert all(board.fault_counts()[fault] for fault in FAULTS)


def test_a_very_bad_link_only_costs_retries(rig, link):
    receiver, blocks = rig.receiver(rig.board(link, faults=0.3, seed=1).urls[link]), rig.blocks(200)
    assert list(receiver.decode(blocks)) == rig.expected(blocks)
    assert receiver.link_report()["retries"] > 0


def test_several_blocks_are_in_flight_but_the_source_is_not_drained(rig):
    receiver, source = rig.receiver(rig.board("udp").urls["udp"]), iter(rig.blocks(1000))
    next(receiver.decode(source))
    assert 10 < 1000 - len(list(source)) < 200


@pytest.mark.slow
def test_blocks_and_results_larger_than_a_packet(rig, link):
    rig.use(Scenario(PRESETS["b98"], 4, 1, "rayleigh", 8))
    receiver, blocks = rig.receiver(rig.board(link, faults=0.05).urls[link]), rig.blocks(12)
    assert list(receiver.decode(blocks)) == rig.expected(blocks)


def test_blocks_and_results_may_span_packets(rig, monkeypatch):
    monkeypatch.setattr(transfer, "MAX_PAYLOAD", 8)
    monkeypatch.setattr("alltop_host.board.transports.UdpTransport.payload_bytes", 40)
    receiver, blocks = rig.receiver(rig.board("udp", faults=0.05).urls["udp"]), rig.blocks(20)
    assert list(receiver.decode(blocks)) == rig.expected(blocks)


def test_sequence_numbers_may_wrap(rig, monkeypatch):
    monkeypatch.setattr(connection.secrets, "randbelow", lambda limit: limit - 10)
    receiver, blocks = rig.receiver(rig.board("udp").urls["udp"]), rig.blocks(50)
    assert list(receiver.decode(blocks)) == rig.expected(blocks)


def test_one_receiver_serves_many_runs_even_abandoned_ones(rig, link):
    receiver = rig.receiver(rig.board(link).urls[link])
    first, second = rig.blocks(100, seed=1), rig.blocks(5, seed=2)
    assert list(receiver.decode([])) == []
    abandoned = receiver.decode(first)
    assert list(islice(abandoned, 3)) == rig.expected(first[:3])
    for _ in range(2):
        assert list(receiver.decode(second)) == rig.expected(second)
    with pytest.raises(BoardError, match="later `decode`"):
        next(abandoned)


def test_an_array_of_blocks_gives_the_same_as_a_list(rig):
    receiver, blocks = rig.receiver(rig.board("udp").urls["udp"]), rig.blocks(150)
    assert list(receiver.decode(np.array(blocks))) == rig.expected(blocks)


def test_a_batch_is_quantised_as_its_blocks_are_under_fading(rig):
    rig.use(Scenario(PRESETS["tiny"], 6, 1, "rayleigh", 2))
    blocks = np.array(rig.blocks(3)) * np.array([1, 1e3, 1e4])[:, None, None]
    singly = [quantise(rig.design, rig.scenario, block) for block in blocks]
    np.testing.assert_array_equal(quantise_batch(rig.design, rig.scenario, blocks), singly)


@pytest.mark.parametrize("kind", [list, np.array])
def test_a_bad_block_comes_after_the_results_before_it(rig, kind):
    receiver, blocks = rig.receiver(rig.board("udp").urls["udp"]), rig.blocks(7)
    results = receiver.decode(kind([*blocks, blocks[0] * np.nan, *blocks]))
    assert list(islice(results, 7)) == rig.expected(blocks)
    with pytest.raises(InputError, match="NaN"):
        next(results)
