import json
import re

import pytest

from alltop_fpga import build
from alltop_fpga.boards import find_board
from alltop_fpga.lattice import ecp5
from alltop_fpga.lattice.report import load_report
from alltop_fpga.products import build_folder
from alltop_fpga.report import Clock, Report
from alltop_model.air.presets import PRESETS
from alltop_model.design.description import Design
from alltop_model.errors import CheckError
from alltop_model.protocol.link_settings import LinkSettings
from alltop_tb.benches.link.stand_in import StandInCore

TINY = Design.of(PRESETS["tiny"])
ECP5_PREAMBLE = bytes.fromhex("ffffbdb3")


@pytest.mark.parametrize(
    ("name", "device", "clocks"),
    [
        ("ulx3s", b"LFE5U-85F", {"core": 80}),
        pytest.param(
            "ecpix5", b"LFE5UM5G-85F", {"Ethernet": 125, "core": 80}, marks=pytest.mark.slow
        ),
    ],
)
def test_a_small_design_becomes_a_bitstream(name, device, clocks, tmp_path):
    report = build.build_bitstream(
        find_board(name), TINY, LinkSettings(), tmp_path, core=StandInCore
    )
    bitstream = (tmp_path / "alltop.bit").read_bytes()
    assert device in bitstream[:100]
    assert ECP5_PREAMBLE in bitstream[:100]
    assert {clock.name: clock.required_mhz for clock in report.clocks} == clocks
    stored = json.loads((tmp_path / "report.json").read_text())
    assert report.use["LUTs"][0] == stored["utilization"]["TRELLIS_COMB"]["used"] > 1000
    figures = report.figures()
    assert figures["yosys"]["flip_flops"] == figures["use"]["flip-flops"]
    assert figures["estimate"]["block_rams"] == figures["yosys"]["block_rams"]


def write_report(path, achieved, constraint=80):
    cells = dict.fromkeys(["TRELLIS_COMB", "TRELLIS_FF", "MULT18X18D", "DP16KD"])
    steps = [{"type": "clk-to-q"}, {"net": "fft.stage"}, {"net": "fft.product"}]
    report = {
        "utilization": {cell: {"used": 1, "available": 2} for cell in cells},
        "fmax": {"$clk": {"achieved": achieved, "constraint": constraint}},
        "critical_paths": [{"from": "posedge $clk", "to": "posedge $clk", "path": steps}],
    }
    path.write_text(json.dumps(report))


def test_missed_timing_fails_the_build_and_keeps_the_last_bitstream(
    build_small, tmp_path, monkeypatch, capsys
):
    def slow_result(tool, arguments, folder, watch=None):
        write_report(folder / "report.json", 79.9)
        (folder / "cells.json").write_text(json.dumps({"design": {"num_cells_by_type": {}}}))

    monkeypatch.setattr(ecp5, "run_tool", slow_result)
    earlier = build_folder(tmp_path, "ulx3s", TINY) / "alltop.bit"
    earlier.parent.mkdir()
    earlier.write_bytes(b"earlier")
    assert build_small("--board=ulx3s") == 1
    output = capsys.readouterr()
    assert "MISSED" in output.out
    assert "79.9 MHz of 80 (from fft.stage to fft.product)" in output.err
    assert earlier.read_bytes() == b"earlier"


@pytest.mark.parametrize(
    ("options", "achieved", "status", "tried"),
    [
        ([], 130, 0, [125]),
        ([], 110, 0, [125, 100]),
        (["--clock=125"], 110, 1, [125]),
        (["--preset=h-tiny"], 130, 0, [100]),
        (["--antennas=2"], 130, 0, [116]),
        (["--antennas=2"], 110, 0, [116, 100]),
    ],
)
def test_a_default_clock_that_is_missed_falls_back(
    options, achieved, status, tried, build_small, tmp_path, monkeypatch
):
    clocks = []

    def implement(family, work, clocks_mhz, seed):
        clocks.append(clocks_mhz["core"])
        for name in ("alltop.bit", "report.json"):
            (work / name).touch()
        return Report({"LUTs": (1, 2)}, (Clock("core", clocks[-1], achieved, ""),))

    monkeypatch.setattr(ecp5.Ecp5, "implement", implement)
    assert build_small(*options, f"-o{tmp_path / 'use.json'}") == status
    assert clocks == tried
    if status == 0:
        stored = json.loads((tmp_path / "use.json").read_text())
        assert stored["clocks"] == {"core": {"mhz": tried[-1], "fmax": achieved}}


def test_a_clock_that_lost_its_constraint_does_not_pass(tmp_path):
    write_report(tmp_path / "report.json", 50, constraint=12)
    with pytest.raises(CheckError, match="no timing for the core clock"):
        load_report(tmp_path / "report.json", {"core": 80})


@pytest.fixture
def project(build_small, tmp_path, monkeypatch):
    def files(board):
        monkeypatch.setattr(ecp5.Ecp5, "implement", lambda *_: None)
        build_small(f"--board={board}")
        return {path.suffix: path.read_text() for path in tmp_path.glob("*/work/alltop.*")}

    return files


def test_the_ecpix5_pins_straps_and_delays(project):
    """The pins are those of a second board definition, LiteX's."""
    files = project("ecpix5")
    sites = re.findall(r'COMP "(?:eth_rgmii|uart)_0__(\w+?)__io\S*" SITE "(\w+)"', files[".lpf"])
    pins = {name: " ".join(site for other, site in sites if other == name) for name, _ in sites}
    assert pins == {
        **{"rx": "R26", "tx": "R24", "rst": "C13", "mdc": "C11", "mdio": "A13"},
        **{"rx_clk": "E11", "rx_ctrl": "A11", "rx_data": "B11 A10 B10 A9"},
        **{"tx_clk": "A12", "tx_ctrl": "C9", "tx_data": "D8 C8 B8 A8"},
    }
    assert len(re.findall(r"rx_data.*PULLMODE=UP", files[".lpf"])) == 4
    assert re.search(r'FREQUENCY PORT "eth_rgmii_0__rx_clk__io" 125000000', files[".lpf"])
    assert sorted(re.findall(r"DEL_VALUE (\d+)", files[".il"])) == ["0"] * 10 + ["80"]


def test_the_ulx3s_drives_both_pins_that_the_esp32s_gpio0_has_had(project):
    sites = re.findall(r'COMP "esp32\S+" SITE "(\w+)"', project("ulx3s")[".lpf"])
    assert sorted(sites) == ["F1", "L2"]
    assert set(find_board("ulx3s").held.values()) == {1}
