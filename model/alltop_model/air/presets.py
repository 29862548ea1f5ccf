"""Presets: a block length and a code, which together fix the transmitted signal."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

from alltop_model.errors import InputError
from alltop_model.support.checks import require_number, require_whole

from .code import Code, reed_solomon
from .field import POLYNOMIALS

FRAME_SAMPLES = 30_000
MAX_SAMPLES = 2039
MAX_CODE_LENGTH = 32
MAX_HOP_BLOCKS = 255

PREFIX_BITS = 2
"""The top bits of a hopping message, which no symbol carries: the header's block does."""


def require_block_length(samples: int) -> None:
    require_whole("N (samples)", samples, 5, MAX_SAMPLES)
    if any(samples % divisor == 0 for divisor in range(2, math.isqrt(samples) + 1)):
        raise InputError(f"N (samples) must be prime, got {samples}")


@dataclass(frozen=True)
class Preset:
    name: str
    samples: int
    """N, the complex samples in a block."""
    symbol_bits: int
    """m: symbols are in GF(2^m)."""
    code_length: int
    """n, the symbols in a codeword."""
    code_dimension: int
    """k, the symbols in a message."""

    sourced: ClassVar[bool] = False
    hopping: ClassVar[bool] = False
    access: ClassVar[str] = "unsourced"
    needs_aligned_devices: ClassVar[bool] = False
    """If not, each device may arrive with a delay and a carrier of its own."""
    maps_payloads: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_block_length(self.samples)
        require_whole("m (symbol_bits)", self.symbol_bits, min(POLYNOMIALS), max(POLYNOMIALS))
        self._check_code()
        if self.columns > self.samples**2:
            raise InputError(
                f"the code is too large for its dictionary: it needs {self.columns} "
                f"columns and N = {self.samples} gives {self.samples**2}"
            )

    def _check_code(self) -> None:
        longest = min(MAX_CODE_LENGTH, self.alphabet - 1)
        require_whole("n (code_length)", self.code_length, 2, longest)
        require_whole("k (code_dimension)", self.code_dimension, 1, self.code_length - 1)

    @property
    def alphabet(self) -> int:
        """q = 2^m, which is also the number of columns in a section."""
        return 1 << self.symbol_bits

    @property
    def bits(self) -> int:
        return self.code_dimension * self.symbol_bits

    @property
    def parity_bits(self) -> int:
        return (self.code_length - self.code_dimension) * self.symbol_bits

    @property
    def user_bits(self) -> int:
        """What it takes to name a message's sender."""
        return 0

    @property
    def columns(self) -> int:
        return self.code_length * self.alphabet

    @property
    def shifts(self) -> int:
        """The time shifts that the columns span; the last may be partly used."""
        return -(-self.columns // self.samples)

    @property
    def blocks_per_frame(self) -> int:
        return FRAME_SAMPLES // self.samples

    @property
    def joint_blocks(self) -> int:
        """The blocks that are decoded together, and so make one `Transmission` and one result."""
        return 1

    @property
    def joint_samples(self) -> int:
        """Each antenna's samples in one item of `Receiver.decode`."""
        return self.joint_blocks * self.samples

    @property
    def most_taps(self) -> int:
        """The widest spacing of frequencies that leaves the code enough columns."""
        return self.samples // self.shifts

    @property
    def code(self) -> Code:
        return reed_solomon(self.symbol_bits, self.code_length, self.code_dimension)

    @property
    def separable_users(self) -> int:
        """The most users whose codewords always follow from the set of columns that they sent.

        Two codewords share at most k−1 columns, so covering another one takes ⌈n/(k−1)⌉ users.
        """
        if self.code_dimension == 1:
            return self.alphabet
        return -(-self.code_length // (self.code_dimension - 1)) - 1

    def shares_core_with(self, other: "Preset") -> bool:
        return self == other

    def load_near(self, load: float) -> float:
        """The load itself, or else the next one that a block can have."""
        return load

    def rounded_load(self, load: float) -> float:
        """The nearest load that a block can have, and 0 only for 0."""
        return load

    def require_load(self, load: float) -> None:
        """Refuse a load that no simulated block can have."""

    def require_network(self) -> None:
        if self.needs_aligned_devices:
            raise InputError(
                f"{self.name} needs aligned devices: a network of real ones takes a preset such as "
                "b36, which neither hops nor names its users"
            )

    def first_column(self, user: int) -> int:
        """Where a user's sections begin. Unsourced users all share the same ones."""
        return 0

    def hex(self, message: int) -> str:
        return f"{message:x}".zfill(-(-self.bits // 4))


@dataclass(frozen=True)
class SourcedPreset(Preset):
    """Each user has columns of its own, which name it. With k = n its symbols are uncoded."""

    users_per_block: int
    """K, the users that may send in a block."""
    stride: int
    """Columns from one user's first to the next user's."""

    sourced: ClassVar[bool] = True
    access: ClassVar[str] = "sourced"
    needs_aligned_devices: ClassVar[bool] = True
    maps_payloads: ClassVar[bool] = False  # No two users share a column, whatever they send.

    def _check_code(self) -> None:
        require_whole("n (code_length)", self.code_length, 1, MAX_CODE_LENGTH)
        if self.code_dimension != self.code_length:
            super()._check_code()
        require_whole("k (code_dimension)", self.code_dimension, 1, self.code_length)
        require_whole("users_per_block", self.users_per_block, 1, MAX_SAMPLES**2)
        require_whole("stride", self.stride, self.code_length * self.alphabet, MAX_SAMPLES**2)

    @property
    def user_bits(self) -> int:
        return (self.users_per_block - 1).bit_length()

    @property
    def columns(self) -> int:
        return self.first_column(self.users_per_block - 1) + self.code_length * self.alphabet

    @property
    def separable_users(self) -> int:
        """All of them, since no two share a column."""
        return self.users_per_block

    def load_near(self, load: float) -> float:
        return min(math.ceil(load), self.users_per_block)

    def rounded_load(self, load: float) -> float:
        return max(round(load), int(load > 0))

    def require_load(self, load: float) -> None:
        if load % 1:
            raise InputError(f"a sourced load is the exact number of active users, got {load:g}")

    def first_column(self, user: int) -> int:
        return user * self.stride


# Each class's share of the gap. With equal steps, most frames that stall do so at the second.
_CLASS_LEVELS = {2: (1, 0), 4: (1, 0.75, 0.375, 0)}


@dataclass(frozen=True)
class HoppingPreset(Preset):
    """Each column goes in a block of its own choosing, and a frame is decoded as a whole."""

    hop_blocks: int
    """B, the blocks in a frame."""
    class_gap: float = 0
    """How many dB the loudest power class lies above the quietest."""
    classes: int = 2
    """The power classes, 2 or 4, among which its prefix places a message."""

    hopping: ClassVar[bool] = True
    needs_aligned_devices: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("hop_blocks", self.hop_blocks, 1 << PREFIX_BITS, MAX_HOP_BLOCKS)
        require_number("class_gap", self.class_gap, 0, 10)
        require_whole("classes", self.classes, 2, 1 << PREFIX_BITS)
        if self.classes not in _CLASS_LEVELS:
            raise InputError(f"classes must be 2 or 4, got {self.classes}")

    @property
    def bits(self) -> int:
        return super().bits + PREFIX_BITS

    @property
    def blocks_per_frame(self) -> int:
        return self.hop_blocks

    @property
    def joint_blocks(self) -> int:
        return self.hop_blocks

    def shares_core_with(self, other: Preset) -> bool:
        """The gap is a setting of the receiver, and no part of its design."""
        return isinstance(other, HoppingPreset) and other == replace(
            self, name=other.name, class_gap=other.class_gap
        )

    @property
    def most_taps(self) -> int:
        return 1

    @property
    def class_amplitudes(self) -> tuple[float, ...]:
        """The loudest first, with a mean energy of 1."""
        powers = [10 ** (level * self.class_gap / 10) for level in _CLASS_LEVELS[self.classes]]
        return tuple(math.sqrt(self.classes * power / sum(powers)) for power in powers)


PRESETS = {
    preset.name: preset
    for preset in (
        Preset("b36", 149, 12, 5, 3),
        Preset("b36-long", 257, 12, 7, 3),
        Preset("b65", 257, 13, 7, 5),
        Preset("b98", 389, 14, 9, 7),
        Preset("b98-long", 431, 14, 11, 7),
        Preset("tiny", 31, 7, 4, 2),
    )
}
"""The unsourced presets of the air interface."""

ALL_PRESETS = PRESETS | {
    preset.name: preset
    for preset in (
        # Few enough columns to leave room for 18 taps.
        Preset("b36-taps", 257, 9, 7, 4),
        HoppingPreset("h100", 389, 14, 9, 7, hop_blocks=38),
        HoppingPreset("h100-dense", 389, 14, 9, 7, hop_blocks=38, class_gap=3),
        # Each is at its best with about so many users in a frame.
        HoppingPreset("h100-200", 389, 14, 9, 7, hop_blocks=38, class_gap=2, classes=4),
        HoppingPreset("h100-250", 389, 14, 9, 7, hop_blocks=38, class_gap=2.8, classes=4),
        HoppingPreset("h100-300", 389, 14, 9, 7, hop_blocks=38, class_gap=3.8, classes=4),
        # 30000 complex samples, as on the fading benchmark.
        HoppingPreset("h100-long", 389, 14, 9, 7, hop_blocks=77),
        HoppingPreset("h-tiny", 31, 7, 5, 3, hop_blocks=6, class_gap=2),
        SourcedPreset("s36-rs", 257, 4, 15, 9, users_per_block=20, stride=257),
        SourcedPreset("s36-q512", 149, 9, 4, 4, users_per_block=10, stride=2048),
        SourcedPreset("s35-q128", 149, 7, 5, 5, users_per_block=34, stride=640),
        SourcedPreset("s36-q64", 149, 6, 6, 6, users_per_block=57, stride=384),
        SourcedPreset("s35-q32", 149, 5, 7, 7, users_per_block=99, stride=224),
        SourcedPreset("s36-q16", 149, 4, 9, 9, users_per_block=154, stride=144),
        SourcedPreset("s-tiny", 59, 3, 7, 3, users_per_block=6, stride=59),
    )
}
