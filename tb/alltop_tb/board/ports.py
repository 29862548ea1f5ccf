"""The virtual board's connectors: a pseudo-terminal and a UDP socket."""

import contextlib
import os
import socket
from functools import partial

from alltop_model.errors import AlltopError
from alltop_model.protocol.cobs import DELIMITER
from alltop_model.protocol.link_settings import LinkSettings
from alltop_model.support.checks import require_whole

from . import network
from .faults import Deliver, FaultyWire, Wire
from .simulation import Simulation

# Past these backlogs we stop reading, and the operating system's own buffers take over.
_MOST_BYTES = 4096
_MOST_FRAMES = 64


class _FramedWire:
    """Carries a stream of bytes over a wire whose faults strike whole frames."""

    def __init__(self, wire: FaultyWire) -> None:
        self._wire, self._partial = wire, b""

    def carry(self, data: bytes, deliver: Deliver) -> None:
        if not self._wire.rate:
            deliver(data)
            return
        *frames, rest = (self._partial + data).split(DELIMITER)
        self._partial = rest[:_MOST_BYTES]
        for frame in filter(None, frames):
            self._wire.carry(frame + DELIMITER, deliver)


class SerialPort:
    def __init__(self, inward: FaultyWire, outward: FaultyWire) -> None:
        if not hasattr(os, "openpty"):
            raise AlltopError("this system has no pseudo-terminals: use --link udp")
        import tty

        # We hold the host's end open too, so that hosts may come and go.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.url = f"serial://{os.ttyname(self._theirs)}"
        self._inward, self._outward = _FramedWire(inward), _FramedWire(outward)

    def fileno(self) -> int:
        return self._ours

    def shuttle(self, simulation: Simulation) -> None:
        if simulation.serial_backlog() < _MOST_BYTES:
            with contextlib.suppress(BlockingIOError):
                self._inward.carry(os.read(self._ours, _MOST_BYTES), simulation.send_serial)
        if data := simulation.take_serial():
            self._outward.carry(data, self._write)

    def _write(self, data: bytes) -> None:
        # A UART does not wait for a host that has stopped reading.
        with contextlib.suppress(BlockingIOError):
            os.write(self._ours, data)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class UdpPort:
    def __init__(
        self, inward: Wire, outward: Wire, board: LinkSettings, address: network.Address
    ) -> None:
        require_whole("the UDP port", address[1], 0, 65535)
        self._inward, self._outward, self._board = inward, outward, board
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind(address)
        except (OSError, TypeError) as error:
            self._socket.close()
            raise AlltopError(f"cannot listen on {address[0]}:{address[1]}: {error}") from None
        self._socket.setblocking(False)
        self.url = "udp://{}:{}".format(*self._socket.getsockname())

    def fileno(self) -> int:
        return self._socket.fileno()

    def shuttle(self, simulation: Simulation) -> None:
        with contextlib.suppress(BlockingIOError, ConnectionError):
            while simulation.frame_backlog() < _MOST_FRAMES:
                datagram, sender = self._socket.recvfrom(network.LONGEST_DATAGRAM)
                self._inward.carry(datagram, partial(self._to_board, simulation, sender))
        while burst := simulation.take_frame():
            if found := network.unwrap(burst):
                self._outward.carry(found[0], partial(self._to_host, found[1]))

    def _to_board(self, simulation: Simulation, sender: network.Address, datagram: bytes) -> None:
        simulation.send_frame(network.wrap(datagram, sender, self._board))

    def _to_host(self, host: network.Address, datagram: bytes) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendto(datagram, host)

    def close(self) -> None:
        self._socket.close()
