import numpy as np
import pytest

from alltop_host.measure.precision.case import Case
from alltop_host.measure.precision.loss import MAX_LOSS, paired_loss
from alltop_host.measure.precision.stages import measure_stages
from alltop_model.design.configuration import Configuration

RUNGS = np.array([-0.5, 0, 0.5, 1, 2])


def trial(rng, loss, blocks=3000):
    """Each block fails whole below a level of its own, which rounding shifts and scatters."""
    needed, users = rng.exponential(0.8, blocks) - 2.4, rng.poisson(3, blocks)
    ladder = (needed > -RUNGS[:, None]) * users
    # Scatter of variance v costs v / (2 · 0.8) dB on this tail.
    fixed = (needed + rng.normal(loss - 0.04 / 1.6, 0.2, blocks) > 0) * users
    return paired_loss(RUNGS, ladder, fixed)


@pytest.mark.parametrize("truth", [0, 0.1, 1.3])
def test_the_interval_covers_a_known_loss(truth):
    rng = np.random.default_rng(2)
    losses = [trial(rng, truth) for _ in range(40)]
    assert np.mean([loss.value for loss in losses]) == pytest.approx(truth, abs=0.025)
    assert sum(loss.low <= truth <= loss.high for loss in losses) >= 35
    assert np.mean([loss.high - loss.low for loss in losses]) < 0.3


def test_full_agreement_still_leaves_an_interval():
    ladder = np.arange(1000) < np.array([[25], [50], [100]])
    loss = paired_loss(RUNGS[:3], ladder.astype(int), ladder[1].astype(int))
    assert loss.low < loss.value == 0 < loss.high


def test_a_useless_receiver_has_the_largest_loss():
    ladder = np.arange(1000) < np.array([[48], [50], [52]])
    assert paired_loss(RUNGS[:3], ladder.astype(int), np.ones(1000, int)).value == MAX_LOSS


def signals(*assignments, antennas=1):
    configuration = Configuration().with_preset("tiny").with_value("design", "antennas", antennas)
    for assignment in assignments:
        configuration = configuration.with_assignment(assignment)
    measured, clipped = measure_stages(Case(configuration, "soft", 1.5, 5.0), 100)
    return {signal.name: signal for signal in measured}, clipped


def test_the_quantiser_follows_the_textbook():
    measured = signals("sample=9:5")[0]["quantiser.sample"]
    noise, signal = 4 / (14 * 10**0.5), 1.5 * 4 / 31
    expected = 10 * np.log10((noise + signal) / 2 / (2.0**-10 / 12))
    assert measured.sqnr == pytest.approx(expected, abs=0.6)
    assert abs(measured.bias) < 4 * measured.bias_error
    assert (measured.values, measured.saturations) == (100 * 31 * 2, 0)


def test_truncation_biases_by_half_a_last_place():
    formats = ["estimate=10:6", "rounding=truncate"]
    assert signals(*formats)[0]["residual.observation"].bias * 2**6 == pytest.approx(-0.5, abs=0.02)


def test_too_little_range_shows_as_saturations():
    measured, clipped = signals("sample=9:8", "spectrum=12:11")
    assert measured["quantiser.sample"].saturations > 0
    assert clipped["correlator"] > 0


@pytest.mark.parametrize("antennas", [1, 2])
def test_a_stages_error_is_its_own(antennas):
    # Fading's own FFT word spends its bits on headroom, which would mask the twiddles.
    fine = "spectrum=16:11"
    before, after = (signals(fine, *cut, antennas=antennas)[0] for cut in ([], ["twiddle=7:5"]))
    drops = {name: before[name].sqnr - after[name].sqnr for name in before}
    assert drops.pop("correlator.statistic") > 15
    assert max(drops.values()) < 3
    assert ("coherence.gain" in before) == (antennas > 1)
    assert min(signal.sqnr for signal in before.values()) > 15
