"""Builds a bitstream of the receiver and its links, with the tools of the board's vendor."""

import dataclasses
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from amaranth.lib import wiring
from amaranth.vendor import LatticePlatform, XilinxPlatform

from alltop_model.design.configuration import Configuration
from alltop_model.design.description import Design
from alltop_model.errors import InputError
from alltop_model.protocol.link_settings import LinkSettings
from alltop_model.support.checks import require_whole
from alltop_model.support.files import replacing
from alltop_model.support.progress import say
from alltop_rtl.core import Core
from alltop_rtl.link import mac
from alltop_rtl.link.system import System

from .board import Board, Pins
from .estimate import count_operators
from .family import Family
from .lattice.ecp5 import Ecp5
from .parts import part_of
from .products import BITSTREAM, DESIGN, NAME, WORK
from .report import Report, TimingError
from .top.top import Top
from .xilinx.series7 import Series7


def family_of(board: Board) -> Family:
    platform = board.platform()
    if isinstance(platform, LatticePlatform) and platform.family == "ecp5":
        return Ecp5(platform)
    if isinstance(platform, XilinxPlatform) and platform.family == "series7":
        return Series7(platform)
    raise InputError(f"the {board.name}'s FPGA must be a Lattice ECP5 or a Xilinx 7-series part")


def build_at_default_clock(
    board: Board, design: Design, settings: LinkSettings, folder: Path, **options: Any
) -> Report | None:
    """`build_bitstream` at the board's first clock if that is met, and else at its usual one."""
    if (first := board.first_clock(design)) != board.clock:
        with suppress(TimingError):
            fast = dataclasses.replace(settings, clock=first)
            return build_bitstream(board, design, fast, folder, **options)
        say(f"That missed timing. Building again for {board.clock / 1e6:g} MHz.")
    usual = dataclasses.replace(settings, clock=board.clock)
    return build_bitstream(board, design, usual, folder, **options)


def build_bitstream(
    board: Board,
    design: Design,
    settings: LinkSettings,
    folder: Path,
    *,
    seed: int = 1,
    core: Callable[[Design], wiring.Component] = Core,
    show: Callable[[Report], None] = lambda report: None,
) -> Report | None:
    """Write the bitstream and the tools' report into `folder`, if every clock meets timing.

    If not, raise a CheckError and leave an earlier pair alone. Either way `show` sees the report,
    and the tools' inputs and logs stay in the `work` folder. Without the vendor's own tools, only
    those inputs are written, and there is no report.
    """
    require_whole("the seed", seed, 0, 2**31 - 1)
    board.require_baud(settings.baud)
    family, work = family_of(board), folder / WORK
    pll = family.pll.nearest(round(family.platform.default_clk_frequency), settings.clock)
    settings = dataclasses.replace(settings, clock=pll.frequency)
    pins = Pins(board, family.platform, family.pull_up)
    if board.phy and not family.rgmii:
        raise InputError(f"Alltop has no RGMII pins for the {board.name}'s FPGA: leave out `phy`")

    def system() -> System:
        return System(design, core(design), settings, ethernet=board.phy is not None)

    estimate = count_operators(system(), family.fabric)
    if part := part_of(family.platform.device):
        part.require_room(design, estimate)
    say(f"Building for the {board.name} in {work}.")
    top = Top(family, pins, pll, system())
    plan = family.platform.prepare(top, NAME, emit_src=False, **family.overrides)
    family.write_project(plan, work)
    # The folder is named for the design, so this is true of any bitstream in it.
    Configuration.of(design).save(folder / DESIGN)
    products = (BITSTREAM, family.report_file)
    for name in products:
        (work / name).unlink(missing_ok=True)

    clocks = ({"Ethernet": mac.CLOCK} if board.phy else {}) | {"core": pll.frequency}
    report = family.implement(work, {name: hertz / 1e6 for name, hertz in clocks.items()}, seed)
    if report:
        report = dataclasses.replace(report, cells=report.cells | {"estimate": estimate})
        show(report)
        report.require_timing()
        for name in products:
            with replacing(folder / name) as scratch:
                shutil.copyfile(work / name, scratch)
    return report
