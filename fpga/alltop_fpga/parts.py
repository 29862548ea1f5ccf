"""The FPGAs that Alltop knows, and whether a design has room in one."""

import dataclasses
import re
from dataclasses import dataclass
from typing import Any

from alltop_model.design.description import Design
from alltop_model.errors import InputError

from .fabric import ECP5, SERIES7, Fabric
from .resources import Resources

# How far too high each estimate may be. A design within that gets its verdict from the tools.
_DOUBTS = {"multipliers": 0.02, "block_rams": 0.02, "luts": 0.05, "flip_flops": 0.05}
# A placer adds a tenth to the LUTs, at the ends of carry chains, and a router needs room.
_USABLE = {"luts": 0.8, "flip_flops": 0.9, "multipliers": 1, "block_rams": 1}
_WORDS = {
    "multipliers": "multipliers",
    "block_rams": "block RAMs",
    "luts": "LUTs",
    "flip_flops": "flip-flops",
}


@dataclass(frozen=True)
class Part:
    name: str
    fabric: Fabric
    capacity: Resources
    clock: int
    """A clock for the core, in Hz, that the usual boards with this part should meet."""
    ethernet: bool
    """Whether those boards have Ethernet beside the serial link."""

    def shortages(self, needed: Resources) -> dict[str, tuple[int, int]]:
        """The cells needed and the cells usable, of each kind that a router would run out of."""
        usable = {kind: int(_USABLE[kind] * there) for kind, there in vars(self.capacity).items()}
        wanted = vars(needed)
        return {kind: (wanted[kind], most) for kind, most in usable.items() if wanted[kind] > most}

    def require_room(self, design: Design, needed: Resources) -> None:
        """Refuse a design whose estimated cells are sure to be too many."""
        wanted, there = vars(needed), vars(self.capacity)
        short = [
            kind for kind, doubt in _DOUBTS.items() if wanted[kind] > (1 + doubt) * there[kind]
        ]
        if not short:
            return
        needs = (f"about {wanted[kind]:,} {_WORDS[kind]} of its {there[kind]:,}" for kind in short)
        # The other sizes are those of lists, which take no multipliers.
        helpful = ("lanes", "slices") if "multipliers" in short else design.mode.sizes
        sizes = ", ".join(f"`{size}`" for size in helpful if _can_be_lowered(design, size))
        remedy = f"lower {sizes} with --set" if sizes else "take narrower formats, or a larger part"
        raise InputError(
            f"the design is too large for the {self.name.upper()}: "
            f"it needs {' and '.join(needs)}; {remedy}"
        )


PARTS = {
    name: Part(name, fabric, Resources(*capacity), megahertz * 10**6, ethernet)
    for name, fabric, megahertz, ethernet, *capacity in [
        # LUTs, flip-flops, multipliers and 18 kbit block RAMs. nextpnr sees a 12F as a 25F.
        ("lfe5u-12f", ECP5, 80, False, 24_288, 24_288, 28, 56),
        ("lfe5u-25f", ECP5, 80, False, 24_288, 24_288, 28, 56),
        ("lfe5u-45f", ECP5, 80, False, 43_848, 43_848, 72, 108),
        ("lfe5u-85f", ECP5, 116, True, 83_640, 83_640, 156, 208),
        ("xc7a35t", SERIES7, 80, False, 20_800, 41_600, 90, 100),
        ("xc7a100t", SERIES7, 80, False, 63_400, 126_800, 240, 270),
        ("xc7z010", SERIES7, 80, False, 17_600, 35_200, 80, 120),
        ("xc7z020", SERIES7, 80, False, 53_200, 106_400, 220, 280),
    ]
}


def part_of(device: str) -> Part | None:
    """By the vendor's name for it. Transceivers and grades add letters, and no cells."""
    name = re.sub("^lfe5um(5g)?", "lfe5u", device.lower())
    return next((part for part in PARTS.values() if name.startswith(part.name)), None)


def _can_be_lowered(design: Design, size: str) -> bool:
    sizes: dict[str, Any] = {size: getattr(design, size) - 1}
    if size == "list_size":
        # Unless it is set, the pool shrinks with the lists.
        sizes["pool_size"] = design.mode.default_sizes(sizes[size])["pool_size"]
    try:
        dataclasses.replace(design, **sizes)
    except InputError:
        return False
    return True
