"""`alltop build`: a bitstream of the receiver and its links."""

import json
import os
import shlex
import sys
import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from alltop_model.design.description import Design
from alltop_model.protocol.link_settings import (
    DEFAULT_IP,
    DEFAULT_PORT,
    LinkSettings,
)
from alltop_model.support.checks import require_number
from alltop_model.support.files import write_text
from alltop_model.support.progress import say

from .link_options import add_baud_option, add_board_options
from .options import add_design_options, design_from, require_files

if TYPE_CHECKING:
    from alltop_fpga.board import Board
    from alltop_fpga.report import Report


def add_arguments(parser: ArgumentParser) -> None:
    add_board_options(parser)
    add_design_options(parser)
    parser.add_argument(
        "--clock",
        type=float,
        metavar="MHZ",
        help="the core's clock (default: the board's)",
    )
    add_baud_option(parser)
    parser.add_argument("--ip", default=DEFAULT_IP, help="its address (default: %(default)s)")
    parser.add_argument("--port", type=int, default=DEFAULT_PORT, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=1, help="for placement (default: %(default)s)")
    parser.add_argument(
        "--count",
        action="store_true",
        help="build nothing, but count the cells that Yosys maps the core to",
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="store the figures as JSON"
    )


def run(options: Namespace) -> None:
    from alltop_fpga.boards import find_board
    from alltop_fpga.build import family_of
    from alltop_fpga.products import BITSTREAM, WORK, build_folder
    from alltop_rtl.core import Core

    board, design = find_board(options.board), design_from(options)
    family = family_of(board)
    require_files(options.output)
    if options.count:
        cells = vars(family.synthesise(Core(design)))
        for kind, count in cells.items():
            print(f"{kind:<16}{count:>6,}")
        _store(options.output, design, {"core": cells})
        return
    folder, started = build_folder(options.build_dir, board.name, design), time.monotonic()
    report = _build(options, board, design, folder)
    if report is None:
        print(f"{'project':<16}{folder / WORK}")
        print(f"{'bitstream':<16}none: the vendor's tools are not installed")
        return
    print(f"{'build time':<16}{(time.monotonic() - started) / 60:.1f} min")
    print(f"{'design hash':<16}{design.digest()[:12]}")
    print(f"{'bitstream':<16}{folder / BITSTREAM}")
    print(f"{'report':<16}{folder / family.report_file}")
    _store(options.output, design, _figures(report))


def _build(options: Namespace, board: "Board", design: Design, folder: Path) -> "Report | None":
    from alltop_fpga.build import build_bitstream
    from alltop_fpga.report import TimingError

    def at(clock: int) -> "Report | None":
        return build_bitstream(
            board,
            design,
            LinkSettings(clock, options.baud, options.ip, options.port),
            folder,
            seed=options.seed,
            show=lambda report: print(*report.lines(), sep="\n", flush=True),
        )

    if options.clock is not None:
        require_number("--clock", options.clock, 10, 400)
        return at(round(options.clock * 1e6))
    if board.fast_clock and _may_close_fast(design):
        with suppress(TimingError):
            return at(board.fast_clock)
        say(f"That missed timing. Building again for {board.clock / 1e6:g} MHz.")
    return at(board.clock)


def _may_close_fast(design: Design) -> bool:
    """A miss doubles the build time, so only the kind of core that has met the clock tries."""
    return not (design.preset.hopping or design.preset.sourced)


def _figures(report: "Report") -> dict[str, Any]:
    return {
        "use": {name: used for name, (used, _) in report.use.items()},
        "clocks": {
            clock.name: {"mhz": clock.required_mhz, "fmax": round(clock.achieved_mhz, 1)}
            for clock in report.clocks
        },
        "cpu_minutes": round(sum(os.times()[:4]) / 60, 1),
    }


def _store(path: Path | None, design: Design, figures: dict[str, Any]) -> None:
    if path:
        command = shlex.join(["alltop", *sys.argv[1:]])
        document = {"format": 1, "command": command, "design_hash": design.digest(), **figures}
        write_text(path, json.dumps(document, indent=2) + "\n")
