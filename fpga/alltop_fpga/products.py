"""Where a build puts its files, so that `program` finds them from the same options."""

import re
from pathlib import Path

from alltop_model.design.description import Design

NAME = "alltop"
BITSTREAM = f"{NAME}.bit"
WORK = "work"


def build_folder(root: Path, board: str, design: Design) -> Path:
    board, preset = (
        re.sub(r"[^A-Za-z0-9-]+", "_", name)[:40] for name in (board, design.preset.name)
    )
    antennas = f"-x{design.antennas}" if design.fading else ""
    taps = f"-taps{design.taps}" if design.taps > 1 else ""
    return root / f"{board}-{preset}{antennas}{taps}-{design.digest()[:8]}"
