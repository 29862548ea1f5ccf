"""Keeps other hosts off a board, even while this program is busy with something else."""

import contextlib
import secrets
import threading
import weakref

from alltop_model.protocol.packets import LEASE_MILLISECONDS, MODULUS, Command, Outcome, Packet

from .connection import Connection
from .errors import BoardError

_LEASE_SECONDS = LEASE_MILLISECONDS / 1000
_RENEWAL_SECONDS = _LEASE_SECONDS / 8


class Lease:
    """Opens a new session, which resets the core. It lapses if nobody refers to it any more."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        connection.session = 1 + secrets.randbelow(MODULUS - 1)
        # A host that died holds the board until its lease runs out.
        deadline = connection.clock.monotonic() + _LEASE_SECONDS + 1
        while connection.request(Packet(command=Command.OPEN), Outcome.IN_USE).outcome:
            if connection.clock.monotonic() > deadline:
                raise BoardError(f"{connection.url} is in use by another host")
            connection.clock.sleep(_RENEWAL_SECONDS)
        ended = threading.Event()
        self._end = weakref.finalize(self, ended.set)
        self._renewer = threading.Thread(target=_renew, args=(connection, ended), daemon=True)
        self._renewer.start()

    def release(self, wait: bool = True) -> None:
        """Without `wait`, say so once and do not mind whether the board hears."""
        self._end()
        self._renewer.join()
        farewell = Packet(command=Command.CLOSE)
        with contextlib.suppress(BoardError):
            if wait:
                self._connection.request(farewell)
            else:
                self._connection.post(farewell)


def _renew(connection: Connection, ended: threading.Event) -> None:
    # Whoever uses the connection next will meet any error too, and can report it.
    with contextlib.suppress(BoardError):
        while not ended.wait(_RENEWAL_SECONDS):
            if connection.clock.monotonic() - connection.last_sent > _RENEWAL_SECONDS:
                connection.post(Packet(command=Command.TEST))
