"""When a block gets another pass, and when it ends."""

import numpy as np
import pytest

from alltop_model import (
    PRESETS,
    Design,
    FixedReceiver,
    FloatReceiver,
    Scenario,
    Settings,
    Status,
    Tally,
    Trace,
    transmit,
)

FADED = Scenario(PRESETS["b36"], 2.2, 6, "rayleigh", 4)
TUNED = Settings.tuned(FADED, Design.for_scenario(FADED))
BLOCKS = [block.samples for block in transmit(FADED, 8, seed=3)]
RESTLESS = {"settled_energy": 0, "stalled_energy": 0}

both_models = pytest.mark.parametrize("model", [FloatReceiver, FixedReceiver])


def decoded(model, **changes):
    return list(model(FADED, settings=TUNED.changed(**changes)).decode(BLOCKS))


@both_models
def test_every_round_has_a_pass_only_if_asked(model):
    assert all(result.passes == result.rounds for result in decoded(model, always_pass=1))
    assert any(result.passes < result.rounds for result in decoded(model, always_pass=0))


@both_models
def test_rounds_go_on_without_a_pass_while_they_bring_messages(model):
    asked, unasked = (decoded(model, always_pass=flag, pass_limit=1, **RESTLESS) for flag in (1, 0))
    assert asked == unasked
    assert all(Status.PASS_LIMIT in result.status and result.rounds > 1 for result in asked)


@both_models
def test_the_first_round_never_counts_as_stalled(model):
    results = decoded(model, settled_energy=0, stalled_energy=1e6, accept=511)
    assert {result.rounds for result in results} == {2}


@pytest.mark.parametrize("block", BLOCKS[:4])
def test_a_block_ends_at_the_first_round_that_hardly_moves_the_energy(block):
    barren = {"settled_energy": 0, "accept": 511, "patience": 12}
    receiver, trace = FloatReceiver(FADED, settings=TUNED.changed(**barren | RESTLESS)), Trace()
    assert receiver.decode_block(block, trace).rounds == 12
    energies = [record.values[0, 0] for record in trace.of("level")]
    moves = np.abs(np.diff(energies[:: TUNED.list_iterations + TUNED.score_iterations]))
    expected = 2 + np.flatnonzero(moves[1:] < TUNED.stalled_energy)[0]
    result = FloatReceiver(FADED, settings=TUNED.changed(**barren)).decode_block(block)
    assert (result.rounds, result.status & Status.PASS_LIMIT) == (expected, 0)


@both_models
def test_early_pruning_spares_the_next_iteration_most_candidates(model):
    def observed(flag):
        trace = Trace()
        model(FADED, settings=TUNED.changed(prune_early=flag)).decode_block(BLOCKS[0], trace)
        last_of_first_round = TUNED.list_iterations + TUNED.score_iterations - 1
        return np.count_nonzero(trace.of("residual")[last_of_first_round].values.any(axis=1))

    assert observed(1) < 0.7 * observed(0)


def test_four_antennas_need_under_three_passes_a_block_at_their_operating_point():
    sent = list(transmit(FADED, 600, seed=7))
    results = list(FixedReceiver(FADED).decode(block.samples for block in sent))
    pairs = zip(sent, results, strict=True)
    tally = sum((Tally.of(block.messages, result.messages) for block, result in pairs), Tally())
    assert np.mean([result.passes for result in results]) < 2.9
    assert np.mean([result.rounds for result in results]) < 2.9
    assert tally.pupe < 0.027
    assert tally.false_alarms < 0.001
