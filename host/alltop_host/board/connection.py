"""Requests and replies over a transport: sequence numbers, timers and retries."""

import dataclasses
import secrets
import threading
from dataclasses import dataclass

from alltop_model.protocol.packets import MODULUS, REPLY_MARK, VERSION, Command, Outcome, Packet

from .errors import BoardError, SessionLostError
from .transports import Transport
from .url import BoardUrl

_FIRST_PATIENCE, _LEAST_PATIENCE, _LONGEST_ROUND_TRIP = 0.5, 0.02, 1.0
MOST_ATTEMPTS = 30


@dataclass
class Traffic:
    packets_sent: int = 0
    packets_received: int = 0
    damaged_replies: int = 0
    retries: int = 0
    """Times that a request or samples had to be sent again."""
    recoveries: int = 0
    """Times that the board lost its session in mid-run, and was set up again."""


class Connection:
    """Every packet that is sent, even a repeat, has a new sequence number, which its reply echoes.

    Any thread may `post`; one thread at a time may wait for replies.
    """

    def __init__(self, url: BoardUrl, transport: Transport) -> None:
        self.url, self.transport, self.traffic = url, transport, Traffic()
        self.clock = transport.clock
        self.session = 0
        self.answering = False
        self.last_sent = self.clock.monotonic()
        # A random start keeps replies to an earlier program from being taken for ours.
        self._sequence = secrets.randbelow(MODULUS)
        self._sending = threading.Lock()
        self._round_trip: float | None = None
        self._timeouts, self._silence = 0, 0.0

    def post(self, request: Packet) -> int:
        """Send without waiting, and return the sequence number."""
        with self._sending:
            self._sequence = sequence = (self._sequence + 1) % MODULUS
            numbered = dataclasses.replace(request, session=self.session, sequence=sequence)
            self.transport.send(numbered.encode())
            self.traffic.packets_sent += 1
            self.last_sent = self.clock.monotonic()
        return sequence

    def await_reply(self, sent_at: dict[int, float]) -> Packet | None:
        """The reply to one of the requests in `sent_at`, or None once it is time to ask again."""
        deadline = self.clock.monotonic() + self._patience()
        while (left := deadline - self.clock.monotonic()) > 0:
            reply = self._receive(left)
            if reply and reply.sequence in sent_at and reply.outcome != Outcome.LATE:
                took = min(self.clock.monotonic() - sent_at[reply.sequence], _LONGEST_ROUND_TRIP)
                self._round_trip = 0.75 * (self._round_trip or took) + 0.25 * took
                self._timeouts = 0
                return reply
        self._timeouts = min(self._timeouts + 1, 10)
        if self._silence >= self._timeout:
            self._silence, self.answering = 0, False
            verb = "stopped answering for" if self._round_trip else "did not answer in"
            raise BoardError(f"{self.url} {verb} {self._timeout:g} s: {self.transport.advice}")
        return None

    def request(self, request: Packet, *tolerated: Outcome) -> Packet:
        """Send until it is answered. An outcome that is neither OK nor `tolerated` is an error."""
        sent_at: dict[int, float] = {}
        for _ in range(MOST_ATTEMPTS):
            started = self.clock.monotonic()
            sent_at[self.post(request)] = started
            if reply := self.await_reply(sent_at):
                # A slow board answers the first attempt in the end, and that is no retry.
                self.traffic.retries += list(sent_at).index(reply.sequence)
                self.check(reply, *tolerated)
                return reply
        raise BoardError(f"{self.url} left {Command(request.command).name} unanswered")

    def check(self, reply: Packet, *tolerated: Outcome) -> None:
        if reply.version != VERSION:
            raise BoardError(
                f"{self.url} speaks protocol version {reply.version} and this host {VERSION}: "
                "build its bitstream with this release"
            )
        if reply.outcome == Outcome.OK or reply.outcome in tolerated:
            return
        if reply.outcome == Outcome.NO_SESSION:
            raise SessionLostError(f"{self.url} was reset, or another host has used it")
        reasons = {outcome.value: outcome.name.lower().replace("_", " ") for outcome in Outcome}
        raise BoardError(f"{self.url} refused a request: {reasons.get(reply.outcome, 'no reason')}")

    @property
    def _timeout(self) -> float:
        return self.url.timeout + (0 if self._round_trip else self.url.negotiation)

    def _patience(self) -> float:
        usual = 3 * self._round_trip if self._round_trip else _FIRST_PATIENCE
        # A long timeout stands for a slow board, which quick repeats would only bury.
        most = self._timeout / 10
        return min(max(usual, _LEAST_PATIENCE) * 2**self._timeouts, max(most, _LEAST_PATIENCE))

    def _receive(self, seconds: float) -> Packet | None:
        started = self.clock.monotonic()
        data = self.transport.receive(seconds)
        # Time in which this program was busy or suspended is not the board's silence.
        self._silence += min(self.clock.monotonic() - started, 2 * seconds)
        if data is None:
            return None
        reply = Packet.decode(data)
        if reply is None or reply.mark != REPLY_MARK:
            self.traffic.damaged_replies += 1
            return None
        self.traffic.packets_received += 1
        self._silence, self.answering = 0, True
        return reply
