"""Puts the host and a virtual board on one clock, as if the board ran at its true speed.

The host's computing counts at its CPU time, while the board stands still. When the host next waits,
the board catches up, and is given each packet at the moment when it was sent.
"""

import select
import time
from collections.abc import Callable

from alltop_host.board.transports import UdpTransport
from alltop_host.board.url import BoardUrl
from alltop_tb.board.stepped_board import SteppedBoard


class LockstepTransport(UdpTransport):
    """A real socket, and also the host's `Clock`."""

    def __init__(self, board: SteppedBoard) -> None:
        super().__init__(BoardUrl.parse(board.url))
        self.clock = self
        self.waited = 0.0
        """The seconds in which the host slept or waited for a reply."""
        self.sent: list[tuple[float, bytes]] = []
        """Every packet, and when it left."""
        self._board, self._delivered = board, 0
        self._resumed: float | None = time.process_time()

    def monotonic(self) -> float:
        resumed = self._resumed
        return self._board.now() + (0 if resumed is None else time.process_time() - resumed)

    def sleep(self, seconds: float, /) -> None:
        self._wait(seconds)

    def send(self, packet: bytes) -> None:
        self.sent.append((self.monotonic(), packet))

    def receive(self, seconds: float) -> bytes | None:
        self._wait(seconds, lambda: bool(select.select([self._socket], [], [], 0)[0]))
        return super().receive(0)

    def _wait(self, seconds: float, is_enough: Callable[[], bool] = lambda: False) -> None:
        board, now = self._board, self.monotonic()
        self._resumed, sending = None, 0.0
        for moment, packet in self.sent[self._delivered :]:
            board.run_until(moment)
            started = time.process_time()
            super().send(packet)
            sending += time.process_time() - started
            self._delivered += 1
        board.run_until(now + sending)
        board.run_until(now + seconds, is_enough)
        self.waited += board.now() - now - sending
        self._resumed = time.process_time()
