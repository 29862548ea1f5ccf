"""A fault of plain blocks is cured, or draws a warning with any options that mend it."""

import re

import numpy as np
import pytest
import scipy.signal

from alltop_host.cli.main import main


def late(samples, delay):
    padded = np.pad(samples, ((0, 0), (0, 300)))
    turns = np.exp(-2j * np.pi * delay * np.fft.fftfreq(padded.shape[1]))
    return np.fft.ifft(np.fft.fft(padded) * turns)[:, : samples.shape[1] + int(delay) + 1]


def turned(samples, cycles, degrees=0):
    return samples * np.exp(2j * np.pi * (cycles * np.arange(samples.shape[1]) + degrees / 360))


def resampled(samples, ratio):
    return scipy.signal.resample(samples, round(ratio * samples.shape[1]), axis=1)


FAULTS = {
    "a small angle": ("phase", lambda x: turned(x, 0, 50)),
    "a large angle": ("phase", lambda x: turned(x, 0, -140)),
    "a fraction late": ("timing", lambda x: late(x, 0.4)),
    "far too late": ("timing", lambda x: late(x, 83.7)),
    "early": ("timing", lambda x: x[:, 2:]),
    "a slow turn": ("carrier", lambda x: turned(x, 0.02 / 149)),
    "bins away": ("carrier", lambda x: turned(x, -2.4 / 149, 50)),
    "swapped": ("I/Q order", lambda x: x.imag + 1j * x.real),
    "mirrored": ("I/Q order", np.conj),
    "3 samples for 2": ("sample rate", lambda x: resampled(x, 1.5)),
    "a filter at 4 for 1": ("sample rate", lambda x: scipy.signal.resample_poly(x, 4, 1, axis=1)),
    "several at once": ("timing", lambda x: turned(late(x, 20), 0.2 / 149, 100).conj() + 3),
}


def assert_mended(decode, sent, samples, cause, options=""):
    faulty = decode(samples, sent.link, options)
    assert cause in faulty.warnings[-1].partition(": decode")[0]
    assert all(f"warning: {warning}" in faulty.err for warning in faulty.warnings)
    mended = decode(samples, sent.link, options, faulty.advice)
    assert (mended.messages, mended.warnings) == (sent.messages, [])


@pytest.mark.parametrize(
    "fault", [pytest.param(each, marks=[pytest.mark.slow] * ("filter" in each)) for each in FAULTS]
)
def test_a_fault_is_named_and_mended(send, decode, fault):
    cause, spoil = FAULTS[fault]
    assert_mended(decode, send(), spoil(send().samples), cause)


@pytest.mark.parametrize(
    ("signal", "fault"),
    [
        ({"ebn0": 3.5, "blocks": 50}, "far too late"),
        ({"antennas": 2, "ebn0": 12, "blocks": 8}, "swapped"),
        ({"preset": "tiny", "ebn0": 14, "blocks": 30, "load": 0.7}, "early"),
        ({"preset": "h-tiny", "ebn0": 14, "blocks": 8, "load": 0.5}, "a large angle"),
    ],
    ids=str,
)
def test_faults_of_other_signals(send, decode, signal, fault):
    sent, (cause, spoil) = send(**signal), FAULTS[fault]
    assert_mended(decode, sent, spoil(sent.samples), cause)


def test_advice_includes_the_corrections_already_given(send, decode):
    sent = send()
    samples = turned(late(sent.samples, 5), 0.1 / 149, 70)
    assert_mended(decode, sent, samples, "carrier", "--offset 5 --phase 20 --carrier-offset 0.3")


def test_a_wrong_preset(send, decode):
    sent = send()
    assert_mended(decode, sent, sent.samples, "preset", "--preset tiny")


@pytest.mark.parametrize(
    ("stored", "peak", "zero", "name"),
    [
        ("i1", 100, 0, "a.cu8"),
        ("u1", 60, 128, "a.ci8"),
        (">i2", 9000, 0, "a.ci16"),
        ("<f4", 1, 0, "a.ci16"),
        ("<i2", 2000, 0, "a.ci8"),
    ],
)
def test_a_wrong_sample_type(send, decode, tmp_path, stored, peak, zero, name):
    sent = send()
    parts = sent.samples[0].view(float) * peak / np.abs(sent.samples).max() + zero
    (parts if peak == 1 else parts.round()).astype(stored).tofile(tmp_path / name)
    assert_mended(decode, sent, tmp_path / name, "sample type")


def test_integers_that_read_as_nan_name_their_type(send, tmp_path, capsys):
    (send().samples.view(float) * 300).astype("<i2").tofile(tmp_path / "a.cf32")
    assert main(["decode", str(tmp_path / "a.cf32"), "--preset", "b36"]) == 2
    assert "--datatype ci16_le" in capsys.readouterr().err


def test_eight_bits_at_the_top_of_sixteen_are_no_wrong_type(send, decode, tmp_path):
    sent = send()
    ((sent.samples.view(float) * 15).round() * 256).astype("<i2").tofile(tmp_path / "a.ci16")
    assert decode(tmp_path / "a.ci16", sent.link).warnings == []


def test_a_late_fault_is_placed_and_draws_no_advice_that_would_lose_the_rest(send, decode):
    sent = send(blocks=500)
    found = decode(np.delete(sent.samples, np.s_[480 * 149 : 480 * 149 + 7], axis=1), sent.link)
    (warning,) = found.warnings
    assert "of 499 blocks (blocks 48" in warning
    assert {block["verdict"] for block in found.document["blocks"][:480]} == {"sound"}


def stepped(samples, gain, *blocks):
    steps = np.searchsorted(149 * np.array(blocks) + 40, np.arange(samples.shape[1]))
    return samples * np.where(steps % 2, gain, 1)


CURES = {
    "DC": ("a DC offset", lambda x: x + 2 - 1j),
    "a tone": ("tone at +18.33 bins", lambda x: x + turned(np.full_like(x, 9), 0.123)),
    "a drop in gain": ("steps in the level", lambda x: stepped(x, 0.02, 70)),
    "a rise in gain": ("steps in the level", lambda x: stepped(x, 1.6, 40)),
    "gain to and fro": ("steps in the level", lambda x: stepped(x, 0.4, 25, 50, 75)),
    "a turn": ("fading receiver", lambda x: turned(x, 0.01 / 149, 100)),
}


@pytest.mark.parametrize("backend", ["float", "fixed"])
@pytest.mark.parametrize("fault", CURES)
def test_what_has_a_sure_cure_is_cured(send, decode, fault, backend):
    sent, (note, spoil) = send(blocks=100), CURES[fault]
    found = decode(spoil(sent.samples), "--preset b36 --backend", backend)
    assert len(found.messages ^ sent.messages) <= 3
    assert note in found.notes


def test_unequal_devices_get_a_fading_receiver_unless_the_channel_is_stated(send, decode):
    sent = send(ebn0=14, antennas=1, spread=15, blocks=40)
    found = decode(sent.samples, "--preset b36")
    assert len(found.messages ^ sent.messages) <= 2
    assert (found.document["channel"], found.warnings) == ("rayleigh", [])
    assert decode(sent.samples, "--preset b36 --channel awgn").advice == "--channel rayleigh"


def test_an_overloaded_recording_gives_what_it_can_and_says_so(send, decode):
    sent = send(ebn0=5, load=9, blocks=200)
    found = decode(sent.samples, "--preset b36")
    told = decode(sent.samples, sent.link, "--ebn0 5 --load 9 --noise-power 1")
    assert len(found.messages & sent.messages) > 0.9 * len(told.messages & sent.messages) > 40
    assert found.document["level"]["load"] == pytest.approx(9, rel=0.2)
    (warning,) = found.warnings
    assert "overloaded" in warning


@pytest.mark.parametrize(("load", "seed"), [(6, 100), (7, 204), (8, 29005), (20, 49005)])
def test_a_weak_crowd_is_not_taken_for_its_luckiest_device(send, decode, load, seed):
    sent = send(ebn0=0, load=load, blocks=201, seed=seed)
    decoded = decode(sent.samples, sent.link)
    assert decoded.messages <= sent.messages
    assert decoded.warnings


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("ebn0", "load", "warns"), [(0, 0.5, 1), (1.1, 1.5, 1), (1.8, 2.4, 1), (2.9, 2.4, 0)]
)
def test_the_operating_point_moves_with_the_load(send, decode, ebn0, load, warns, seed):
    sent = send(ebn0=ebn0, load=load, blocks=201, seed=seed)
    assert bool(decode(sent.samples, sent.link).warnings) == warns


@pytest.mark.parametrize("ebn0", [27, 30, 33, 60])
def test_what_cancelling_leaves_is_not_taken_for_noise(send, decode, ebn0):
    sent = send(ebn0=ebn0, load=3, blocks=24, seed=39001)
    assert decode(sent.samples, sent.link).warnings == []


def test_a_block_alone_is_no_lucky_one(send, decode):
    sent = [send(ebn0=2.5, load=2, blocks=1, seed=seed) for seed in range(12)]
    found = [decode(each.samples, each.link) for each in sent]
    assert not any(each.warnings for each in found)
    assert sum(len(each.messages) for each in found) >= 0.8 * sum(len(s.messages) for s in sent)


@pytest.mark.parametrize(
    ("preset", "ebn0", "load"),
    [("b36-long", 1.4, 3), ("b36-long", 3, 6), ("b98-long", 2, 1.45), ("s36-rs", 2.1, 3)],
)
def test_other_codes_are_sound_at_their_own_operating_points(send, decode, preset, ebn0, load):
    sent = send(preset, ebn0, load, blocks=80)
    assert decode(sent.samples, sent.link).warnings == []


def test_another_radio_gives_no_message_and_is_no_tone(send, decode):
    rng = np.random.default_rng(0)
    burst = np.exp(2j * np.pi * np.cumsum(np.repeat(rng.choice([0.11, 0.17], 100), 50)))
    found = decode(
        send(load=0, blocks=80).samples + 20 * np.pad(burst, (3000, 3920)), "--preset b36"
    )
    (warning,) = found.warnings
    assert "34 of 80 blocks (blocks 20 to 53)" in warning
    assert "another signal" in warning
    assert not found.messages
    assert "tone" not in found.notes


def test_a_frame_that_stalls_says_so(send, decode):
    sent = send("h-tiny", 6, 12, blocks=3)
    assert "frames" in (warning := decode(sent.samples, sent.link).warnings[0])
    assert "stalled" in warning


def test_a_stated_level_that_loses_messages(send, decode):
    sent = send(ebn0=20)
    warning = decode(sent.samples, sent.link, "--ebn0 3 --noise-power 1").warnings[-1]
    assert "without --ebn0" in warning


def test_a_fault_beyond_any_remedy_is_not_silent(send, decode):
    sent = send()
    warning, *_ = decode(sent.samples[:, ::2], sent.link).warnings
    assert "unexplained" in warning


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "signal",
    [{"ebn0": 1.7, "load": 1.5}, {"ebn0": 1.7, "load": 1.5, "blocks": 2}, {"load": 0}],
    ids=str,
)
def test_sound_recordings_draw_no_warning(send, decode, signal, seed):
    sent = send(seed=seed, **signal)
    assert decode(sent.samples, sent.link).warnings == []


def test_one_message_in_a_long_silence_is_no_fault(send, decode):
    sent = send(load=1, blocks=1, seed=2)
    found = decode(np.hstack([send(load=0, blocks=300).samples, sent.samples]), "--preset b36")
    assert (found.messages, found.warnings) == (sent.messages, [])
    assert found.messages
    assert "noise alone" not in found.notes


def test_a_repeated_block_is_no_tone(send, decode):
    sent = send(ebn0=50, load=3, blocks=1)
    found = decode(np.tile(sent.samples / 100, 20) + send(load=0, blocks=20).samples, sent.link)
    assert found.messages == sent.messages
    assert found.warnings == []


def test_a_sound_recording_is_not_searched(send, decode, monkeypatch):
    monkeypatch.setattr("alltop_host.listening.diagnosis.advice._Trials", None)
    sent = send(ebn0=3, blocks=50)
    assert decode(sent.samples, sent.link).messages


@pytest.mark.parametrize("zeros", [20, 130])
def test_zeros_at_the_start_are_a_loss_once_the_rest_shows_noise(decode, send, zeros):
    sent = send(blocks=150)
    sent.samples[:, : 149 * zeros] = 0
    decoded = decode(sent.samples, sent.link)
    (warning,) = decoded.warnings
    assert warning.startswith(f"{zeros} of 150 blocks (blocks 0 to {zeros - 1}) unexplained")
    assert 0.8 < float(re.search(r"load ([\d.]+)", decoded.notes)[1]) < 1.6
