"""Stores a long check's score, for the manual to quote."""

import json
import shlex
import sys
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from alltop_model.support.files import write_text

Score = dict[str, Any]


def add_output_option(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="store the score as JSON")


def store(path: Path | None, check: str, scores: dict[str, Score]) -> None:
    """`check` is the name of the module that is running."""
    if path:
        command = shlex.join(["python", "-m", f"{__package__}.{check}", *sys.argv[1:]])
        write_text(path, json.dumps({"format": 1, "command": command, **scores}, indent=2) + "\n")
