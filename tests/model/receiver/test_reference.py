"""The float model's stages and its loop against the reference receiver."""

import itertools

import numpy as np
import pytest

from alltop_model import PRESETS, Design, FloatReceiver, Scenario, Settings, Status, Trace, transmit
from alltop_model.receiver import reference
from alltop_model.receiver.block.coherence.floating import Coherence
from alltop_model.receiver.block.denoiser.floating import Denoiser
from alltop_model.receiver.block.scorer import NOBODY, Scorer
from alltop_model.receiver.common.gate import Gate
from alltop_model.receiver.common.protocols import Beliefs
from alltop_model.receiver.common.search.list_decoder import ListDecoder
from alltop_model.receiver.common.sparse_list import SparseList

TINY = PRESETS["tiny"]
CHANNELS = pytest.mark.parametrize(
    ("channel", "antennas"), [("awgn", 1), ("rayleigh", 1), ("rayleigh", 3)]
)


def setup(channel="awgn", antennas=1, preset=TINY, ebn0=6, load=2, **changes):
    scenario = Scenario(preset, ebn0, load, channel, antennas)
    design = Design.of(preset, channel, antennas, list_size=32, search_limit=16384)
    return scenario, design, Settings.tuned(scenario, design).changed(**changes)


def normal(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [1, 1j]


def in_parts(values, design):
    """As the float model holds them: on AWGN it keeps no imaginary part."""
    return np.stack([values.real, values.imag][: 1 + design.fading], -1).astype(np.float32)


def close(values, within=1e-4):
    return pytest.approx(values, rel=within, abs=within)


@CHANNELS
def test_the_correlator_and_the_residual(channel, antennas):
    scenario, design, settings = setup(channel, antennas)
    rng, stages = np.random.default_rng(1), FloatReceiver(scenario, design, settings).assemble()
    (residual,) = stages.residuals
    y = z = normal(rng, TINY.samples, antennas)
    residual.load(np.ascontiguousarray(y.T) * scenario.amplitude)
    columns = rng.choice(TINY.columns, design.slots, replace=False).astype(np.int32)
    a = reference.atoms(TINY.samples, columns)
    for onsager in (0, 0.3, 0.6):
        x = 0.3 * normal(rng, design.slots, antennas)
        x = x if design.fading else x.real
        statistics = reference.likelihood(
            reference.correlation(z, TINY.columns), reference.Level(1, 0, 1), design.fading
        )
        assert stages.correlator.statistics(residual.samples) == close(statistics, 1e-3)
        observed = residual.observe(columns, in_parts(x, design))
        assert observed == close(in_parts(reference.observation(a, z, x), design))
        z = reference.residual(y, a, x, onsager, z)
        assert residual.update(columns, in_parts(x, design), onsager) == close((abs(z) ** 2).sum())


@CHANNELS
@pytest.mark.parametrize("noise", [0.08, 0.7, 2.5, 40])
def test_the_denoiser(channel, antennas, noise):
    _, design, settings = setup(channel, antennas, damping=1, faint=-512)
    rng, denoiser, count = np.random.default_rng(2), Denoiser(design, settings), 12
    r = normal(rng, count, antennas) * (noise + 0.2) ** 0.5
    costs, channels = rng.uniform(-2, 6, count), normal(rng, count, antennas)
    owned = np.arange(count) % 3 == 0
    level = reference.noise_level(noise, antennas, design.fading)
    llr = reference.likelihood(r, level, design.fading)
    p = reference.posterior(llr - costs)
    if design.fading:
        mean, slopes = reference.faded_posterior_mean(p, r, level, channels, owned, 4)
    else:
        mean, slopes = reference.posterior_mean(p, level)

    denoiser.set_level(noise * TINY.samples * antennas)
    observations = in_parts(r, design)
    own_llr, estimates = denoiser.likelihood(denoiser.statistics(observations)), 0 * observations
    assert own_llr == close(llr)
    assert denoiser.evidence(own_llr).tolist() == reference.evidence(llr, settings).tolist()
    gains = np.stack([channels.real, channels.imag], -1).astype(np.float32)
    beliefs = Beliefs(np.float32(costs), owned, owned, np.arange(count, dtype=np.int32), gains)
    onsager, unexplained = denoiser.update(estimates, observations, own_llr, beliefs, 0.0)
    assert estimates == close(in_parts(mean, design))
    assert onsager == close(slopes.sum() / TINY.samples)
    assert unexplained == close(antennas * p[~owned].sum())


@pytest.mark.parametrize("name", PRESETS)
def test_the_code(name):
    preset = PRESETS[name]
    g = reference.generator_matrix(preset.symbol_bits, preset.code_length, preset.code_dimension)
    assert g.tolist() == preset.code.generator.tolist()


@pytest.mark.parametrize(("name", "budget"), [("tiny", 9), ("tiny", 20), ("b36", 18), ("b65", 12)])
def test_the_search(name, budget):
    preset, rng = PRESETS[name], np.random.default_rng(3)
    code, size = preset.code, 24
    evidence = rng.integers(-8, 12, (code.length, preset.alphabet), np.int32)
    lists = np.array([rng.permutation(preset.alphabet)[:size] for _ in evidence], np.int32)
    for rank in range(3):
        lists[:, rank] = code.encode(int(rng.integers(1 << 14)) * (1 + (code.bits > 14) * 12345))
    lengths = rng.integers(size - 6, size + 1, code.length)
    words, scores, limited = ListDecoder(code, size, 16384).search(
        lists, lengths, evidence, 255, budget, 0
    )
    g = reference.generator_matrix(preset.symbol_bits, code.length, code.dimension)
    subsets = itertools.combinations(range(code.length), code.dimension + 1)
    listed = [symbols[:length] for symbols, length in zip(lists, lengths, strict=True)]
    sums = {
        word: evidence[range(code.length), word].sum()
        for word in reference.list_decode(g, listed, subsets, budget)
    }
    assert dict(zip(map(tuple, words.tolist()), scores, strict=True)) == {
        word: total for word, total in sums.items() if total >= 0
    }
    assert len(words) > 2
    assert not limited


def crowded_pool(rng, design):
    """Codewords that share many of their slots."""
    starts = np.arange(TINY.code_length) * design.list_size
    return (starts + rng.integers(20, size=(design.pool_size, TINY.code_length))).astype(np.int32)


@pytest.mark.parametrize("antennas", [1, 3])
def test_the_channel_fit(antennas):
    _, design, settings = setup("rayleigh", antennas)
    rng, coherence = np.random.default_rng(4), Coherence(design, settings)
    placements, r = crowded_pool(rng, design), 0.35 * normal(rng, design.slots, antennas)
    level = reference.noise_level(0.05, antennas, fading=True)
    coherence.fit(in_parts(r, design), placements, np.ones(len(placements), bool), *level[:2])
    channels, misfits = reference.channel_fit(r[placements], level, settings.outlier)
    assert coherence.gains == close(in_parts(channels, design))
    assert coherence.misfits == close(misfits)
    whole = np.isclose(channels, r[placements].mean(axis=1)).all(axis=1)
    assert 3 < whole.sum() < len(placements) - 3, "both with and without an outlier"


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_the_scorer(channel):
    _, design, settings = setup(channel, codeword_cost=9, accept=2, drop=-4, support_cap=6)
    rng, listing = np.random.default_rng(5), SparseList(design, np.float32)
    scorer, pool = Scorer(design, settings, np.float32, 1e9), crowded_pool(rng, design)
    places, claims = np.arange(len(pool)), np.full(pool.shape, np.inf)
    scorer.place(places, pool)
    for prune in (False, False, True, False):
        llr = rng.uniform(-4, 12, design.slots).astype(np.float32)
        misfits = rng.uniform(-3, 3, scorer.placements.shape).astype(np.float32) * design.fading
        scorer.score(llr, misfits, np.ones(design.slots, bool), prune, listing)

        rivals, misfits = reference.rival_claims(pool, claims), misfits[places]
        supports = reference.symbol_supports(llr[pool], rivals, misfits, settings)
        scores = reference.codeword_scores(supports, settings)
        stay = scores >= (settings.drop if prune else -np.inf)
        claims = reference.symbol_claims(scores, supports, misfits, settings)[stay]
        pool, places, scores = pool[stay], places[stay], scores[stay]
        cheapest, owners = reference.column_owners(pool, claims, design.slots)
        assert scorer.live.nonzero()[0].tolist() == places.tolist()
        assert scorer.trusted.nonzero()[0].tolist() == places[scores >= settings.accept].tolist()
        assert scorer.costs == close(np.minimum(cheapest, settings.column_cost))
        assert scorer.owners.tolist() == np.where(owners < 0, NOBODY, places[owners]).tolist()
        explained = np.isin(owners, np.flatnonzero(scores >= settings.accept))
        assert listing.keys == close(np.where(explained, llr.clip(max=settings.explained), llr))
    assert 0 < scorer.trusted.sum() < len(pool) < design.pool_size


def both(scenario, design, settings, blocks):
    receiver = FloatReceiver(scenario, design, settings)
    for sent in transmit(scenario, blocks, seed=6):
        trace, y = Trace(), sent.samples.T / scenario.amplitude
        result, run = (
            receiver.decode_block(sent.samples, trace),
            reference.Decoding(y, design, settings),
        )
        yield sent, result, [record.values[0, 0] for record in trace.of("level")], run


# On AWGN all the messages' keys reach their cap, and each model ranks equals in its own way.
# One column's odds lie within rounding of the default `faint`.
UNCAPPED = {"candidate": 12, "explained": 511, "faint": -8}


@pytest.mark.parametrize(
    ("channel", "antennas", "ebn0", "changes"),
    [
        ("awgn", 1, 4, UNCAPPED),
        ("awgn", 1, 4, {**UNCAPPED, "pass_limit": 2, "round_limit": 3, "list_iterations": 3}),
        ("rayleigh", 1, 12, {"candidate": 17}),
        ("rayleigh", 3, 4, {"candidate": 16}),
    ],
)
def test_the_loop_takes_the_same_path(channel, antennas, ebn0, changes):
    """But for a full pool: which of its equal candidates it keeps depends on their order."""
    rounds, changes = [], {"first_budget": 8, "budget": 13, **changes}
    for _, result, energies, run in both(*setup(channel, antennas, TINY, ebn0, **changes), 12):
        if not result.status & Status.POOL_FULL:
            assert run.messages() == set(result.messages)
            assert (run.passes, run.rounds) == (result.passes, result.rounds)
            assert run.energies == close(energies, 1e-3)
            rounds.append(run.rounds)
    assert len(rounds) > 7
    assert max(rounds) > 2


@pytest.mark.parametrize(
    ("channel", "antennas", "ebn0", "doubts"),
    [("awgn", 1, 4, {"accept_slope": 4}), ("rayleigh", 2, 7, {"caution": 7})],
)
def test_a_doubtful_block_withholds_the_same_messages(channel, antennas, ebn0, doubts):
    changes = {"first_budget": 8, "budget": 13, "candidate": 16, "explained": 511, **doubts}
    scenario, design, settings = setup(channel, antennas, TINY, ebn0, **changes)
    settings = settings.changed(sound_energy=0.8 * settings.noise_floor)
    trusting = FloatReceiver(scenario, design, settings.changed(sound_energy=1e6))
    kept = withheld = 0
    for sent, result, energies, run in both(scenario, design, settings, 12):
        if not result.status & Status.POOL_FULL:
            assert run.messages() == set(result.messages)
            assert run.energies == close(energies, 1e-3)
            kept += len(result.messages)
            withheld += len(set(trusting.decode_block(sent.samples).messages) - {*result.messages})
    assert min(kept, withheld) > 1


def test_the_gate():
    _, design, settings = setup(accept=1, accept_slope=0.5, sound_energy=10)
    gate, scores = Gate(design, settings), np.arange(1, 9, 0.25)
    for energy in (3, 10, 11, 14.2, 40):
        admitted, _ = gate.admit(np.arange(len(scores)), scores, energy)
        bar = reference.acceptance_bar(energy, len(scores), settings)
        assert scores[admitted].tolist() == scores[scores >= bar].tolist()


@pytest.mark.parametrize(("antennas", "ebn0", "load"), [(1, 3, 2), (4, 4, 4)])
def test_it_decodes_b36_as_the_float_model_does(antennas, ebn0, load):
    scenario = Scenario(
        PRESETS["b36"], ebn0, load, "rayleigh" if antennas > 1 else "awgn", antennas
    )
    design, found = Design.for_scenario(scenario), 0
    for sent, result, _, run in both(scenario, design, Settings.tuned(scenario, design), 4):
        assert run.messages() == set(result.messages)
        found += len(set(sent.messages) & set(result.messages))
    assert found > 5
