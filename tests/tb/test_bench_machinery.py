"""The benches' machinery must be able to fail, and to say why."""

import numpy as np
import pytest

from alltop_model import PRESETS, AlltopError, CheckError, Design, Trace
from alltop_tb.rig.catalogue import run_stage
from alltop_tb.rig.designs import AWKWARD
from alltop_tb.sim.mismatch import first_mismatch
from alltop_tb.tools import toolchain
from alltop_tb.tools.build_cache import cached


@pytest.mark.parametrize(
    ("rtl", "verdict"),
    [
        (["scorer 1 2", "onsager 7", "scorer 3 -4"], None),
        (["onsager 8", "scorer 1 2", "scorer 3 5"], "stage scorer, iteration 0, index 1, cost"),
        (
            ["scorer 1 2", "scorer 3 -4", "onsager 8"],
            "iteration 1, index 0, coefficient: model 7, RTL 8",
        ),
        (["scorer 1 2", "onsager 7"], "index 1: model [3, -4], RTL gave nothing"),
        (["scorer 1 2", "scorer 3 -4", "onsager 7", "pool 0 0"], "stage pool, after"),
    ],
)
def test_a_mismatch_names_the_first_stage_iteration_and_index(rtl, verdict):
    trace = Trace()
    trace.add("scorer", 0, np.array([1, 3]), np.array([2, -4]))
    trace.add("onsager", 1, [7])
    found = first_mismatch(Design.of(PRESETS["tiny"]), trace, rtl)
    assert found is None if verdict is None else verdict in found


def test_a_bench_that_runs_no_test_fails():
    with pytest.raises(CheckError, match="ran 0 tests"):
        run_stage("noise_level", AWKWARD, tests="no such test")


def test_one_option_writes_a_waveform(tmp_path):
    run_stage("noise_level", AWKWARD, waves=tmp_path / "waves" / "level.vcd")
    assert " level__slope " in (tmp_path / "waves" / "level.vcd").read_text()


def test_a_failed_build_is_not_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("ALLTOP_CACHE", str(tmp_path))

    def build(text):
        def write(folder):
            (folder / "out").write_text(text)
            if text == "half":
                raise KeyboardInterrupt
            return folder / "out"

        return write

    with pytest.raises(KeyboardInterrupt):
        cached("test", ["a"], build("half"))
    assert cached("test", ["a"], build("whole")).read_text() == "whole"
    assert cached("test", ["a"], build("again")).read_text() == "whole"
    assert cached("test", ["b"], build("other")).read_text() == "other"


def test_a_missing_compiler_is_named(monkeypatch):
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(AlltopError, match="no-such-compiler is missing: install"):
        toolchain.compiler()
