"""The frozen description that builds both the fixed-point model and the RTL."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass

from alltop_model.air.presets import Preset, SourcedPreset
from alltop_model.air.scenario import MAX_ANTENNAS, Multipath, Scenario, check_channel
from alltop_model.errors import InputError
from alltop_model.support.checks import require_choice, require_whole

from .formats import Formats

RECEIVER_REVISION = 4
"""Raise this whenever the same design, registers and samples would give another result."""

SIZES = ("list_size", "pool_size", "search_limit", "lanes", "slices")

_POOL_SIZES = ("pool_size", "search_limit")

_FLAT = Multipath()

_SMALL_BLOCK, _LONG_BLOCK = 64, 200

MAX_FRAME_POOL = 1024
# With 38 blocks and nine sections, a longer list would pass 8192 slots and need more block RAMs.
_HOPPING_LIST_SIZE = 23
# With those lists, a wider search would need a table of more than 1024 entries.
_HOPPING_SEARCH_LIMIT = 3072
# The sourced decoder tries q² codewords for each pair of symbols.
_LARGEST_CODED_ALPHABET = 32


@dataclass(frozen=True)
class Design:
    """What is fixed when a bitstream is built. `Design.of` fills in the defaults."""

    preset: Preset
    channel: str
    antennas: int
    formats: Formats
    list_size: int
    """L, the columns kept in each section."""
    pool_size: int
    """Codewords held at once, and so the most messages in a block or a hopping frame."""
    search_limit: int
    """Table entries, probes and matches that the list decoder spends on one subset."""
    lanes: int
    """FFT pipelines in the correlator. It changes speed, never results."""
    slices: int
    """Residual samples worked on in a clock. It changes speed, never results."""
    multipath: Multipath = _FLAT
    """Its spacing and combined taps shape the hardware."""

    def __post_init__(self) -> None:
        check_channel(self.channel, self.antennas)
        if self.branches > MAX_ANTENNAS:
            raise InputError(
                f"antennas times taps may be {MAX_ANTENNAS} at most, got {self.branches}"
            )
        if self.multipath != _FLAT:
            Scenario(self.preset, 0, 0, self.channel, self.antennas, multipath=self.multipath)
        require_whole("list_size", self.list_size, 2, min(256, self.preset.alphabet))
        if self.preset.sourced:
            self._check_sourced()
        # Each codeword pins one slot per section, so in a single block a new one always finds room.
        most = MAX_FRAME_POOL if self.preset.hopping else min(128, self.list_size)
        require_whole("pool_size", self.pool_size, 2, most)
        require_whole("search_limit", self.search_limit, 2, 16384)
        require_whole("lanes", self.lanes, 1, min(8, self.shifts))
        require_whole("slices", self.slices, 1, min(32, self.preset.samples))

    def _check_sourced(self) -> None:
        preset = self.preset
        if preset.code_length < 2:
            raise InputError("the core needs two symbols or more in a sourced message")
        if preset.parity_bits and preset.alphabet > _LARGEST_CODED_ALPHABET:
            raise InputError(
                f"the core decodes sourced codes of up to {_LARGEST_CODED_ALPHABET} symbol values, "
                f"not {preset.alphabet}: use the float backend"
            )
        if preset.parity_bits and self.list_size != preset.alphabet:
            raise InputError(
                f"a sourced code needs every symbol listed: list_size must be {preset.alphabet}"
            )

    @classmethod
    def of(
        cls,
        preset: Preset,
        channel: str = "awgn",
        antennas: int = 1,
        formats: Formats | None = None,
        multipath: Multipath = _FLAT,
        **sizes: int,
    ) -> "Design":
        for name, size in sizes.items():
            require_choice("design size", name, sizes_of(preset))
            require_whole(name, size, 1, 1 << 20)
        fading = channel != "awgn"
        longest, widest = (
            (_HOPPING_LIST_SIZE, _HOPPING_SEARCH_LIMIT)
            if preset.hopping and not fading
            else (48, 4096)
        )
        list_size = sizes.get("list_size", min(longest, max(preset.alphabet // 16, 4)))
        # A frame's pool may pin half of the slots.
        frame_pool = min(preset.joint_blocks * list_size // 2, MAX_FRAME_POOL)
        defaults = {
            "list_size": list_size,
            "pool_size": frame_pool if preset.hopping else min(32, list_size),
            "search_limit": min(widest, list_size ** (preset.code_dimension // 2 + 1)),
            **_widths(preset, fading),
        }
        if preset.sourced:
            defaults = _sourced_sizes(preset, fading)
        formats = formats or Formats.default(fading, preset.hopping, preset.sourced)
        multipath = multipath if multipath.spacing > 1 else _FLAT
        return cls(preset, channel, antennas, formats, multipath=multipath, **defaults | sizes)

    @classmethod
    def for_scenario(cls, scenario: Scenario) -> "Design":
        return cls.of(
            scenario.preset, scenario.channel, scenario.antennas, None, scenario.multipath
        )

    @property
    def fading(self) -> bool:
        return self.channel != "awgn"

    @property
    def sourced_preset(self) -> SourcedPreset:
        assert isinstance(self.preset, SourcedPreset)
        return self.preset

    @property
    def most_messages(self) -> int:
        return self.sourced_preset.users_per_block if self.preset.sourced else self.pool_size

    @property
    def taps(self) -> int:
        """Those that the receiver combines."""
        return self.multipath.combined_taps

    @property
    def branches(self) -> int:
        """Past the correlator and the residual, each tap of each antenna is one more antenna."""
        return self.antennas * self.taps

    @property
    def shift_columns(self) -> int:
        """The columns that are sent with one shift: N, unless the dictionary is thinned."""
        return self.preset.samples // self.multipath.spacing

    @property
    def shifts(self) -> int:
        return -(-self.preset.columns // self.shift_columns)

    @property
    def breadth(self) -> int:
        """The columns that a full pass weighs in a clock. Only paired lanes can outrun one."""
        narrow = self.fading or self.preset.hopping or self.preset.sourced or self.lanes == 1
        return 1 if narrow else min(4, self.preset.alphabet)

    @property
    def slots(self) -> int:
        """S, the length of the sparse list, or of one sourced user's."""
        return self.preset.code_length * self.list_size

    @property
    def frame_slots(self) -> int:
        """The slots of all blocks that are decoded together."""
        return self.preset.joint_blocks * self.slots

    def require_hardware(self) -> None:
        """Refuse a design that only the float model has."""
        if self.preset.hopping and self.fading:
            raise InputError("only the float backend decodes hopping under fading")

    def describe(self) -> dict[str, int | str]:
        """Every parameter that shapes the hardware, by name."""
        preset = dataclasses.asdict(self.preset)
        del preset["name"]
        preset.pop("class_gap", None)
        return {
            **preset,
            "channel": self.channel,
            "antennas": self.antennas,
            **(_thinning(self.multipath) if self.multipath != _FLAT else {}),
            **{name: getattr(self, name) for name in sizes_of(self.preset)},
            **{name: str(word) for name, word in vars(self.formats).items()},
        }

    def digest(self) -> str:
        text = json.dumps([RECEIVER_REVISION, self.describe()], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def require_fit(self, scenario: Scenario) -> None:
        for name in ("preset", "channel", "antennas"):
            ours, theirs = getattr(self, name), getattr(scenario, name)
            if not (ours.shares_core_with(theirs) if name == "preset" else ours == theirs):
                raise InputError(f"the design's {name} is {ours}, the scenario's is {theirs}")
        for name, own in _thinning(self.multipath).items():
            if own != (wanted := _thinning(scenario.multipath)[name]):
                raise InputError(f"the design's {name} is {own}, the scenario's is {wanted}")


def _sourced_sizes(preset: Preset, fading: bool) -> dict[str, int]:
    small, alphabet = preset.samples < 64, preset.alphabet
    listed = min(max(alphabet // 4, 16), 64, alphabet)
    return {
        "list_size": alphabet if preset.parity_bits else listed,
        "lanes": min(2, preset.shifts) if fading and not small else 1,
        "slices": 2 if small else 8,
        # It has no pool and no list decoder, and these shape nothing.
        **dict.fromkeys(_POOL_SIZES, 2),
    }


def sizes_of(preset: Preset) -> tuple[str, ...]:
    """Those of `SIZES` that a preset's core has."""
    return tuple(name for name in SIZES if not (preset.sourced and name in _POOL_SIZES))


def _widths(preset: Preset, fading: bool) -> dict[str, int]:
    """As wide as lets each preset fit an ECP5-85F beside its links, and close timing."""
    samples = preset.samples
    if samples < _SMALL_BLOCK:
        lanes, slices = 1, 2
    elif preset.hopping:
        lanes, slices = 1, 4 if fading else 8
    elif fading:
        # A slice takes four multipliers. A wider core would fit, but hardly routes.
        lanes, slices = (3 if samples < _LONG_BLOCK else 2), 8
    else:
        lanes, slices = 3, (17 if samples < _LONG_BLOCK else 16)
    rows = -(-samples // slices)
    return {"lanes": min(lanes, preset.shifts), "slices": -(-samples // rows)}


def _thinning(multipath: Multipath) -> dict[str, int]:
    return {"spacing": multipath.spacing, "combined_taps": multipath.combined_taps}
