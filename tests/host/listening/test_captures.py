"""`decode --on-air` and `inspect`. The front end has tests of its own."""

import json

import numpy as np
import pytest

from alltop_host.cli.main import main
from alltop_host.listening.diagnosis.beacon import Tuning
from alltop_host.listening.levels.level import Stated
from alltop_host.listening.on_air import OnAirSource
from alltop_host.recordings.stream import SampleStream
from alltop_model import PRESETS, Scenario

RATE = "--on-air --sample-rate 400000"


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    """Its samples, and their messages."""
    path = tmp_path_factory.mktemp("air") / "tx.cf32"
    options = f"--preset b36 {RATE} --ebn0 9 --load 0.7 --blocks 100 -o {path}"
    assert main(["transmit", *options.split()]) == 0
    lines = path.with_name("tx.cf32.sent.jsonl").read_text(encoding="utf-8").splitlines()[1:]
    messages = {message for line in lines for message in json.loads(line)["messages"]}
    return np.fromfile(path, np.complex64)[None], messages


def shifted(samples, hertz):
    return samples * np.exp(2j * np.pi * hertz / 400e3 * np.arange(samples.shape[1]))


def test_a_capture_decodes_with_nothing_stated(capture, decode):
    samples, messages = capture
    found = decode(shifted(np.pad(samples, ((0, 0), (777, 0))), 9000), "--preset b36", RATE)
    assert (found.messages, found.warnings) == (messages, [])
    (lock,) = found.document["front_end"]["locks"]
    assert lock["carrier_offset"] == pytest.approx(9000, abs=5)
    assert found.document["level"]["ebn0"] == pytest.approx(9, abs=0.5)
    assert "carrier +9," in found.err or "carrier +8," in found.err


@pytest.mark.parametrize(
    ("options", "hertz", "cause"),
    [
        ("--preset b36", 0, "on-air waveform"),
        ("--preset b36 --on-air --sample-rate 1024000", 0, "sample rate"),
        (f"--preset b65 {RATE}", 0, "preset"),
        (f"--preset b36 {RATE}", 90_000, "carrier"),
    ],
)
def test_wrong_options_are_named_and_mended(capture, decode, options, hertz, cause):
    samples, messages = shifted(capture[0], hertz), capture[1]
    faulty = decode(samples, options)
    assert cause in faulty.warnings[0]
    assert decode(samples, options, faulty.advice).messages == messages


def test_plain_blocks_and_noise_have_no_beacon(send, decode):
    (warning,) = decode(send().samples, "--preset b36", RATE).warnings
    assert "leave out --on-air" in warning
    noise = decode(send(load=0, blocks=100).samples, "--preset b36", RATE)
    assert (noise.document["blocks"], noise.warnings) == ([], [])
    assert "noise alone" in noise.err


def test_lost_samples_are_reported(capture, decode):
    found = decode(np.delete(capture[0], np.s_[20_000:20_333], axis=1), "--preset b36", RATE)
    assert "samples were lost" in found.warnings[0]


def test_a_live_stream_reports_lost_samples_before_it_ends(capture, capsys):
    samples = np.delete(capture[0], np.s_[20_000:20_333], axis=1)

    def endless():
        yield from np.array_split(np.pad(samples, ((0, 0), (0, 40_000))), 20, axis=1)
        raise KeyboardInterrupt

    link = Scenario(PRESETS["b36"], 9, 0.7)
    stream = SampleStream("radio", "raw", endless, [])
    source = OnAirSource(stream, link, Stated(), Tuning(link.preset, 400e3, 0))
    with pytest.raises(KeyboardInterrupt):
        list(source.batches())
    assert capsys.readouterr().err.count("radio: samples were lost") == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--on-air", "needs --sample-rate"),
        (f"{RATE} --phase 3", "plain blocks"),
        ("--oversampling 0", "from 0.5"),
    ],
)
def test_bad_options_get_one_line(tmp_path, capsys, options, cause):
    np.ones(1000, np.complex64).tofile(tmp_path / "a.cf32")
    assert main(["decode", str(tmp_path / "a.cf32"), "--preset", "b36", *options.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_inspect_draws_what_decode_warns_of(send, decode, tmp_path, capsys):
    (warning,) = decode(1j * send().samples, "--preset b36").warnings
    assert main(["inspect", str(tmp_path / "rx.cf64")]) == 0
    assert warning in capsys.readouterr().out
    assert (tmp_path / "rx.cf64.png").read_bytes().startswith(b"\x89PNG")


def test_inspect_shows_a_captures_lock(capture, tmp_path, capsys):
    capture[0].tofile(tmp_path / "rx.cf32")
    options = f"{tmp_path / 'rx.cf32'} --preset b36 {RATE} --json -o {tmp_path / 'a.svg'}"
    assert main(["inspect", *options.split()]) == 0
    document = json.loads(capsys.readouterr().out)
    assert (document["messages"], document["warnings"]) == (len(capture[1]), [])
    picture = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert all(word in picture for word in ("Spectrum", "Level", "Lock", "one lock", "kHz"))


@pytest.mark.parametrize("load", [0, 0.5])
@pytest.mark.parametrize("link", ["--preset b36", f"--preset b36 {RATE}"])
def test_a_file_without_noise_draws_no_false_warning(decode, tmp_path, link, load):
    options = f"{link} --no-noise --ebn0 3 --load {load} --blocks 70 -o {tmp_path / 'a.cf32'}"
    assert main(["transmit", *options.split()]) == 0
    found = decode(tmp_path / "a.cf32", link)
    assert found.warnings in ([], ["every sample is zero"])
    assert "PUPE 0.0000, false alarms 0.0000" in found.err or not load
