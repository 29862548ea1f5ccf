"""What the build needs to know about a board, beyond its definition in amaranth-boards."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from amaranth import Module, Value
from amaranth.build import Attrs, Platform, ResourceError
from amaranth.lib import io

from alltop_model.design.configuration import Configuration
from alltop_model.design.description import Design
from alltop_model.errors import InputError

_BAUD_TOLERANCE = 0.03
# A core that fills most of the FPGA makes its wires long, as fading's wide words do.
_CROWDED_CLOCK_SHARE = 0.93


@dataclass(frozen=True)
class Pin:
    """A resource of the platform, or one of its subsignals."""

    resource: str
    number: int = 0
    subsignal: str | None = None


UART_RX, UART_TX = Pin("uart", 0, "rx"), Pin("uart", 0, "tx")


@dataclass(frozen=True)
class Phy:
    """A gigabit PHY on a resource laid out like the ECPIX-5's `eth_rgmii`."""

    resource: str
    rx_data_delay_ns: float
    tx_clock_delay_ns: float
    reset_ms: int
    setup: tuple[tuple[int, int], ...] = ()
    """Registers and the words to write to them over MDIO, after each reset."""


@dataclass(frozen=True)
class Board:
    name: str
    platform: Callable[[], Platform]
    loader_name: str
    """openFPGALoader's name for it."""
    clock: int
    """The core's default clock, in Hz."""
    most_baud: int
    """The limit of its USB serial bridge."""
    reset_button: Pin
    leds: Mapping[str, Pin]
    """Where to show any of alive, working, request, fault and ethernet_up."""
    phy: Phy | None = None
    pulled_up: tuple[Pin, ...] = ()
    held: Mapping[Pin, int] = field(default_factory=dict)
    """Outputs that never change."""
    ftdi: bool = False
    """Whether the serial bridge is FTDI's, which makes only some of the rates below its limit."""
    fast_clock: int | None = None
    """A build tries this default first, and takes `clock` if it misses timing."""
    user_image: int = 0
    """The address in flash from which its boot loader, if it has one, starts a bitstream."""
    largest_sizes: Mapping[str, int] = field(default_factory=dict)
    """For a small FPGA: a size that nobody states is no larger than this."""
    crowded_presets: tuple[str, ...] = ()
    """Their AWGN cores miss `fast_clock` here, and start a little lower."""

    def design(self, configuration: Configuration) -> Design:
        """What a build for this board makes of a configuration."""
        for name, largest in self.largest_sizes.items():
            design = configuration.design()
            is_open = name in design.mode.sizes and name not in configuration.section("design")
            if is_open and getattr(design, name) > largest:
                smaller = configuration.with_value("design", name, largest)
                with suppress(InputError):  # A stated size may need it larger.
                    smaller.design()
                    configuration = smaller
        return configuration.design()

    def first_clock(self, design: Design) -> int:
        """A miss doubles the build time, so a core tries no more than its kind has met."""
        if not self.fast_clock or design.mode.name not in ("block", "network"):
            return self.clock
        is_listed = design.channel == "awgn" and design.preset.name in self.crowded_presets
        if design.channel != "rayleigh" and not is_listed:
            return self.fast_clock
        return max(int(round(_CROWDED_CLOCK_SHARE * self.fast_clock, -6)), self.clock)

    def require_baud(self, baud: int) -> None:
        if baud > self.most_baud:
            raise InputError(f"the {self.name}'s serial port goes up to {self.most_baud} baud")
        if self.ftdi:
            # Its divider counts in eighths from 2 up. Below that there are only 1 and 1.5.
            dividers = (1, 1.5, max(2, round(8 * self.most_baud / baud) / 8))
            made = min((self.most_baud / d for d in dividers), key=lambda rate: abs(rate - baud))
            if abs(made - baud) > _BAUD_TOLERANCE * baud:
                raise InputError(
                    f"the {self.name}'s FTDI bridge cannot make {baud} baud: "
                    f"the nearest is {made:.0f}"
                )


class Pins:
    """Hands out a board's pins, although a platform gives each resource only once.

    `pull_up` is the attribute, as a name and a value, with which the vendor's tools pull a pin up.
    """

    def __init__(self, board: Board, platform: Platform, pull_up: tuple[str, str]) -> None:
        self.board, self._platform, self._pull_up = board, platform, dict([pull_up])
        self._requested: dict[tuple[str, int], object] = {}
        # A wrong name in a user's board is best found before any logic is built.
        for pin in (UART_RX, UART_TX, board.reset_button, *board.leds.values(), *board.held):
            self[pin]

    def __getitem__(self, pin: Pin) -> io.PortLike:
        key = pin.resource, pin.number
        try:
            if key not in self._requested:
                self._requested[key] = self._platform.request(*key, dir="-")
            found = self._requested[key]
            port: io.SingleEndedPort = getattr(found, pin.subsignal) if pin.subsignal else found
        except (ResourceError, AttributeError) as error:
            raise InputError(f"the {self.board.name} cannot give {pin}: {error}") from None
        if pin in self.board.pulled_up:
            for wire in port.io.metadata:
                wire.attrs = Attrs(**{**wire.attrs, **self._pull_up})
        return port

    def pad(self, m: Module, direction: str, pin: Pin) -> Value:
        """The value of an input ("i") or an output ("o"), behind a buffer that is added to `m`."""
        buffer = io.Buffer(direction, self[pin])
        m.submodules += buffer
        return getattr(buffer, direction)
