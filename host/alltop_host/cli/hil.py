"""`make hil`: one frame through each link of a virtual board, compared with the models."""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence

from alltop_model.support.command import exit_status, own_the_process
from alltop_tb.board import VirtualBoard

from .main import main as alltop
from .options import add_design_options, configuration_from, usual_load

_DEFAULTS = (
    (("--preset", "--config"), "b36"),
    (("--ebn0",), "4"),
)


def main(arguments: Sequence[str]) -> int:
    return exit_status(lambda: _run(arguments))


def _run(arguments: Sequence[str]) -> int:
    parser = ArgumentParser(
        prog="python -m alltop_host.cli.hil",
        description=__doc__,
        epilog="Other options, such as --ebn0, --load and --blocks, go to `alltop compare`.",
        allow_abbrev=False,
    )
    add_design_options(parser)
    given = {argument.partition("=")[0] for argument in arguments}
    for flags, default in _DEFAULTS:
        if given.isdisjoint(flags):
            arguments = [*arguments, flags[0], default]
    configuration = configuration_from(parser.parse_known_args(arguments)[0])
    if given.isdisjoint(("--load", "--users")):
        arguments = [*arguments, "--load", str(usual_load(configuration))]
    with VirtualBoard(configuration.design()) as board:
        for link, url in board.urls.items():
            print(f"== {link} link, at {url}", flush=True)
            # The board shares this computer with the models, and may be slow to answer.
            if status := alltop(["compare", *arguments, "--backend", f"{url}?timeout=60"]):
                return status
    return 0


if __name__ == "__main__":
    own_the_process()
    sys.exit(main(sys.argv[1:]))
