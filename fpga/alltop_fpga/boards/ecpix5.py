"""LambdaConcept ECPIX-5 85F, with a KSZ9031RNX PHY. docs/how-to/boards.md gives the sources."""

from amaranth_boards.ecpix5 import ECPIX585Platform

from alltop_fpga.board import Board, Phy, Pin

_CONTROL, _MMD_CONTROL, _MMD_DATA = 0x0, 0xD, 0xE


def _mmd_0(register: int, word: int) -> tuple[tuple[int, int], ...]:
    return (_MMD_CONTROL, 0), (_MMD_DATA, register), (_MMD_CONTROL, 0x4000), (_MMD_DATA, word)


# Link pulses every 16 ms, not 8, which some partners need; then start negotiation again.
_SETUP = (*_mmd_0(4, 0x0006), *_mmd_0(3, 0x1A80), (_CONTROL, 0x1340))

BOARD = Board(
    name="ecpix5",
    platform=ECPIX585Platform,
    loader_name="ecpix5",
    clock=100_000_000,
    fast_clock=125_000_000,
    crowded_presets=("b36",),
    most_baud=12_000_000,
    ftdi=True,
    reset_button=Pin("rst"),
    leds={
        "alive": Pin("rgb_led", 0, "g"),
        "working": Pin("rgb_led", 1, "b"),
        "request": Pin("rgb_led", 2, "g"),
        "fault": Pin("rgb_led", 2, "r"),
        "ethernet_up": Pin("rgb_led", 3, "g"),
    },
    # The PHY delays its receive clock itself, and leaves the transmit clock's delay to us.
    phy=Phy("eth_rgmii", rx_data_delay_ns=0, tx_clock_delay_ns=2, reset_ms=20, setup=_SETUP),
    # The PHY reads its mode from rx_data as it leaves reset: all ones is RGMII at every speed.
    pulled_up=(Pin("rst"), Pin("eth_rgmii", 0, "rx_data")),
)
