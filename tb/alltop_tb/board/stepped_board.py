"""A virtual board whose time passes only when its owner says so."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing

from amaranth.lib import wiring

from alltop_model.design.description import Design
from alltop_model.protocol.link_settings import LinkSettings
from alltop_rtl.core import Core

from .faults import Deliver
from .ports import UdpPort
from .simulation import Simulation

LATENCY = 50e-6
"""Seconds each way, for the network card and the waking of a program. It is an assumption."""

_CLOCKS_PER_STEP = 256


class _SlowWire:
    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._packets: deque[tuple[float, bytes, Deliver]] = deque()

    def carry(self, packet: bytes, deliver: Deliver) -> None:
        self._packets.append((self._now() + LATENCY, packet, deliver))

    def deliver_due(self) -> None:
        while self._packets and self._packets[0][0] <= self._now():
            _, packet, deliver = self._packets.popleft()
            deliver(packet)


class SteppedBoard:
    """Serves UDP on loopback at `url`, but only during `run_until`. Its lease never runs out."""

    def __init__(
        self, design: Design, settings: LinkSettings, core: type[wiring.Component] = Core
    ) -> None:
        self.block_starts: list[float] = []
        """When the core began each block."""
        self._clock, self._clocks, self._at_rest = settings.clock, 0, False
        self._wire = _SlowWire(self.now)
        with ExitStack() as resources:
            port = UdpPort(self._wire, self._wire, settings, ("127.0.0.1", 0))
            self._port, self.url = resources.enter_context(closing(port)), port.url
            simulation = Simulation(design, core, settings, cabled=True)
            self._simulation = resources.enter_context(closing(simulation))
            self._resources = resources.pop_all()

    def now(self) -> float:
        """Simulated seconds."""
        return self._clocks / self._clock

    def run_until(self, time: float, is_enough: Callable[[], bool] = lambda: False) -> None:
        simulation = self._simulation
        while self.now() < time and not is_enough():
            self._port.shuttle(simulation)
            self._wire.deliver_due()
            # Clocks change nothing in a board at rest, and are most of the cost.
            if not self._at_rest or simulation.frame_backlog():
                self._at_rest = simulation.run(_CLOCKS_PER_STEP)
            self._clocks += _CLOCKS_PER_STEP
            started = simulation.blocks_started() - len(self.block_starts)
            self.block_starts += [self.now()] * started

    def close(self) -> None:
        self._resources.close()
