"""`alltop link`: look at a board and test its link, without disturbing a host that is using it."""

import dataclasses
import json
from argparse import ArgumentParser, Namespace

from alltop_host.board import Board
from alltop_model.design.settings import Settings, VisitSettings
from alltop_model.errors import CheckError
from alltop_model.support.checks import require_whole


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("url", metavar="URL", help="serial://PORT or udp://HOST:PORT")
    parser.add_argument(
        "--packets",
        type=int,
        default=8,
        metavar="N",
        help="full-size packets in the self-test; 0 for none (default: %(default)s)",
    )
    parser.add_argument("--registers", action="store_true", help="also read the core's registers")
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(options: Namespace) -> None:
    require_whole("--packets", options.packets, 0, 10**9)
    with Board(options.url) as board:
        identity = board.identity
        sections: dict[str, dict] = {
            "board": {
                "preset": identity.preset,
                "design_hash": identity.digest,
                "clock_hz": identity.clock,
                "in_use": board.in_use,
                "ethernet_up": board.ethernet_up,
            },
            "design": identity.design,
        }
        if options.packets:
            sections["self_test"] = dataclasses.asdict(board.self_test(options.packets))
        if options.registers:
            kind = VisitSettings if "users_per_block" in identity.design else Settings
            fields = enumerate(dataclasses.fields(kind))
            sections["registers"] = {field.name: board.read(address) for address, field in fields}
        sections["counters"] = board.counters()

    if options.json:
        print(json.dumps({"format": 1, **sections}, indent=2))
    else:
        for title, values in sections.items():
            print(title, *(f"  {name:<20}{value}" for name, value in values.items()), sep="\n")
    if retries := sections.get("self_test", {}).get("retries"):
        raise CheckError(f"the self-test needed {retries} retries for {options.packets} packets")
