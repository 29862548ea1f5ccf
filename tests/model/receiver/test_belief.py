"""Few of the printed messages are false, and the price is small where all is well."""

import dataclasses

import numpy as np
import pytest

from alltop_model import (
    ALL_PRESETS,
    Devices,
    FixedReceiver,
    FloatReceiver,
    Scenario,
    Settings,
    Tally,
    score,
    transmit,
)
from alltop_model.support.randomness import complex_normal

both_models = pytest.mark.parametrize("model", [FloatReceiver, FixedReceiver])
B36 = ALL_PRESETS["b36"]


def credulous(receiver):
    """The same receiver, with a threshold that does not follow the unexplained energy."""
    changes = {"caution": 0} if receiver.design.mode.reviews else {"accept_slope": 0}
    return type(receiver)(receiver.scenario, settings=receiver.settings.changed(**changes))


def tally(receiver, blocks):
    return sum((score(block, receiver.decode_block(block.samples)) for block in blocks), Tally())


def false_share(counts):
    return counts.false / max(counts.found + counts.false, 1)


def with_bursts(blocks):
    """Another radio, from one direction, with four times the noise's power."""
    rng = np.random.default_rng(0)
    for block in blocks:
        antennas, samples = block.samples.shape
        burst = 2 * complex_normal(rng, antennas, 1) * complex_normal(rng, samples)
        yield dataclasses.replace(block, samples=block.samples + burst)


@both_models
@pytest.mark.parametrize(
    ("scenario", "told_load", "count", "spoil", "kept"),
    [
        (Scenario(B36, 4, 8), 8, 60, list, 0.85),
        (Scenario(B36, 10, 12), 1.5, 60, list, 0.8),
        (Scenario(B36, 6, 1.5), 1.5, 150, with_bursts, 0.5),
        (Scenario(B36, 6, 3, "rayleigh", 4), 3, 40, with_bursts, 0.2),
        (Scenario(B36, 3, 4, "rayleigh", 4, devices=Devices(30, 0.25)), 4, 40, list, 0.75),
        (Scenario(ALL_PRESETS["h-tiny"], 7, 3), 3, 20, list, 0.2),
    ],
    ids=["overload", "unstated load", "burst", "burst on 4 antennas", "leaks", "stalled frames"],
)
def test_false_messages_are_withheld(model, scenario, told_load, count, spoil, kept):
    blocks = list(spoil(transmit(scenario, count, seed=5)))
    receiver = model(dataclasses.replace(scenario, load=told_load))
    doubting, trusting = tally(receiver, blocks), tally(credulous(receiver), blocks)
    assert false_share(doubting) <= 0.03 < false_share(trusting)
    assert doubting.found >= kept * trusting.found


@both_models
def test_a_hopeless_block_gives_nothing(model):
    scenario = Scenario(B36, 2, 20)
    assert tally(model(scenario), transmit(scenario, 30, seed=5)).false == 0


@both_models
def test_weak_signals_give_few_false_messages(model):
    scenario = Scenario(B36, 0, 1.5)
    counts = tally(model(scenario), transmit(scenario, 300, seed=5))
    assert false_share(counts) <= 0.03
    assert counts.pupe < 0.75


def test_noise_gives_under_one_message_in_a_thousand_blocks():
    receiver = FloatReceiver(Scenario(B36, 0.5, 0.5))
    assert tally(receiver, transmit(Scenario(B36, 0.5, 0), 4000, seed=5)).false < 4


def test_a_code_with_much_parity_is_as_quiet_in_noise():
    preset = ALL_PRESETS["b36-long"]
    receiver = FloatReceiver(Scenario(preset, 1.35, 3))
    assert tally(receiver, transmit(Scenario(preset, 1.35, 0), 3000, seed=11)).false < 3


@both_models
def test_only_a_lone_message_needs_the_margin(model):
    scenario = Scenario(B36, 8, 1.5)
    usual = model(scenario)
    stern = model(scenario, settings=usual.settings.changed(lone_margin=100))
    blocks = list(transmit(scenario, 30, seed=5))
    for block in blocks:
        expected = set(block.messages) if len(block.messages) > 1 else set()
        assert set(stern.decode_block(block.samples).messages) == expected
    assert {1, 2} <= {len(block.messages) for block in blocks}


def test_a_crowd_that_is_taken_for_noise_gives_no_lone_message():
    receiver = FloatReceiver(Scenario(B36, 5, 0.5))
    crowds = transmit(Scenario(B36, 0, 8), 1500, seed=8)
    quieter = [dataclasses.replace(block, samples=block.samples / 1.45) for block in crowds]
    low_bar = receiver.settings.changed(lone_margin=0, accept=-2.5)
    trusting = FloatReceiver(receiver.scenario, settings=low_bar)
    assert tally(receiver, quieter).false == 0 < tally(trusting, quieter).false


@both_models
def test_false_codewords_do_not_vouch_for_each_other_under_a_spur(model):
    scenario, rng = Scenario(B36, 6, 1.5, "rayleigh", 4), np.random.default_rng(1)
    spur = 25 * np.sinc(np.arange(B36.samples) - 100.3)
    blocks = [
        dataclasses.replace(block, samples=block.samples + complex_normal(rng, 4, 1) * spur)
        for block in transmit(scenario, 250, seed=5)
    ]
    counts = tally(model(scenario), blocks)
    assert false_share(counts) <= 0.02
    assert counts.found > 50


def test_a_long_codes_near_misses_are_no_messages():
    scenario = Scenario(ALL_PRESETS["b65"], 0.6, 0.7)
    counts = tally(FloatReceiver(scenario), transmit(scenario, 500, seed=21))
    assert false_share(counts) <= 0.03
    assert counts.pupe < 0.35


def test_a_strong_device_on_many_antennas_has_no_ghost():
    scenario = Scenario(B36, 25, 0.5, "rayleigh", 6)
    counts = tally(FloatReceiver(scenario), transmit(scenario, 200, seed=5))
    assert (counts.missed, counts.false) == (0, 0)


@both_models
def test_what_is_withheld_counts_as_residual_energy(model):
    scenario = Scenario(B36, 4, 12)
    receiver, withheld = model(scenario), 0
    for block in transmit(scenario, 5, seed=5):
        few, all_ = (each.decode_block(block.samples) for each in (receiver, credulous(receiver)))
        count = len(all_.messages) - len(few.messages)
        assert set(few.messages) <= set(all_.messages)
        assert few.residual_energy - all_.residual_energy == pytest.approx(5 * count)
        withheld += count
    assert withheld


def test_the_papers_receiver_withholds_nothing():
    scenario = Scenario(B36, 6, 6)
    design = FixedReceiver(scenario).design
    paper = Settings.tuned(scenario, design, "paper")
    stern = paper.changed(sound_energy=0, accept_slope=15)
    blocks = [block.samples for block in transmit(scenario, 10, seed=5)]
    plain, other = (list(FixedReceiver(scenario, design, s).decode(blocks)) for s in (paper, stern))
    assert plain == other
    assert any(result.messages for result in plain)


@pytest.mark.slow
@both_models
def test_a_stalled_frame_at_full_size(model):
    scenario = Scenario(ALL_PRESETS["h100"], 0.6, 150 / 38)
    assert false_share(tally(model(scenario), transmit(scenario, 2, seed=5))) <= 0.03
