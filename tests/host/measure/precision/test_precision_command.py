import json
import shutil

import pytest

from alltop_host.cli.main import main
from alltop_host.measure.precision.baseline import DEFAULT_PATH
from alltop_host.measure.precision.measurement import FULL, QUICK, load_measurements

TINY = ["precision", "--quick", "--preset", "tiny", "--load", "0.5", "--messages", "400", "-j", "1"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("precision") / "baseline.json"
    assert main([*TINY, "--baseline", str(path), "--update-baseline"]) == 0
    return path


@pytest.fixture
def check(stored, capsys):
    """Returns the exit status, the regressions and the last message."""

    def run(*arguments):
        capsys.readouterr()
        before = stored.read_bytes()
        status = main([*TINY, "--baseline", str(stored), "--json", *arguments])
        assert stored.read_bytes() == before
        printed = capsys.readouterr()
        return status, json.loads(printed.out)["regressions"], printed.err.splitlines()[-1]

    return run


def test_the_default_level_is_the_operating_point(stored):
    (measurement,) = load_measurements(stored)
    assert 0.02 < measurement.floating.pupe < 0.09
    assert measurement.fixed.sent == measurement.floating.sent >= 400


@pytest.mark.parametrize("changes", [[], ["--set", "twiddle=16:14", "--set", "sample=14:10"]])
def test_the_same_or_more_bits_pass(check, changes):
    assert check(*changes)[:2] == (0, [])


@pytest.mark.parametrize(
    ("change", "stage"),
    [("twiddle=10:8", "correlator"), ("sample=11:7", "quantiser"), ("llr=12:2", "denoiser")],
)
def test_fewer_bits_fail_and_name_their_stage(check, change, stage):
    status, regressions, message = check("--set", change)
    assert status == 1
    assert {item["stage"] for item in regressions} == {stage}
    assert message == f"alltop: precision regressed in: {stage}"


def test_truncation_fails_on_bias(check, tmp_path):
    config = tmp_path / "truncate.toml"
    config.write_text('[formats]\nrounding = "truncate"\n')
    status, regressions, _ = check("--config", str(config))
    assert status == 1
    biased = {item["stage"] for item in regressions if "bias" in item["detail"]}
    assert biased >= {"correlator", "residual", "denoiser"}


def test_a_loss_fails_end_to_end_even_off_the_stored_point(check):
    status, regressions, _ = check("--set", "sample=5:1", "--seed", "3")
    assert status == 1
    assert "end to end" in {item["stage"] for item in regressions}


def test_an_update_replaces_its_own_entry_only(tmp_path):
    path = shutil.copy(DEFAULT_PATH, tmp_path / "baseline.json")
    for word in ("12:8", "10:6"):
        update = ["--update-baseline", "--ebn0", "3", "--set", f"sample={word}"]
        assert main([*TINY, "--baseline", str(path), *update]) == 0
    *kept, added = load_measurements(path)
    assert kept == load_measurements(DEFAULT_PATH)
    assert str(added.case.design.formats.sample) == "10:6"


def test_the_committed_baseline_covers_both_channels_and_both_forms():
    covered = {(m.case.design.fading, m.effort) for m in load_measurements(DEFAULT_PATH)}
    assert covered >= {(fading, effort) for fading in (False, True) for effort in (QUICK, FULL)}


@pytest.mark.slow
@pytest.mark.parametrize(("change", "status"), [("llr=13:3", 0), ("rounding=truncate", 1)])
def test_b36_against_the_committed_baseline(change, status):
    assert main(["precision", "--quick", "--set", change]) == status


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--set lrr=12:2", "did you mean 'llr'"),
        ("--vary llr", "NAME="),
        ("--vary llr=3:3", "too little range"),
        ("--vary twidle=9:7", "did you mean 'twiddle'"),
        ("--search --only twidle", "did you mean 'twiddle'"),
        ("--search --budget 0", "budget"),
        ("--budget 0", "needs --search"),
        ("--messages 0", "messages"),
        ("--load 0", "load"),
        ("--baseline absent.json", "absent.json"),
        ("--preset h-tiny --antennas 2", "float"),
        ("--quick --preset tiny --load 0.5 --messages 100 --ebn0 25 -j 1", "operating point"),
    ],
)
def test_bad_input_is_named(capsys, arguments, cause):
    assert main(["precision", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
