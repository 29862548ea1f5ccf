"""What `alltop decode` makes of a board over Ethernet, in simulated time: rate, queues and delay.

The host's own code runs against the RTL of the core and the links, through a socket on loopback.
Its CPU time counts as it is measured, so the figures vary a little from run to run.
"""

import dataclasses
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from alltop_host.board import BoardReceiver
from alltop_host.board.transports import Clock
from alltop_host.listening.listener import Listener
from alltop_host.listening.recording import Recording
from alltop_host.recordings.samples import CHUNK_SAMPLES
from alltop_host.recordings.stream import Chunk, SampleStream
from alltop_model.air.scenario import Scenario
from alltop_model.design.description import Design
from alltop_model.errors import CheckError
from alltop_model.kernels.jit import Array
from alltop_model.protocol.link_settings import LinkSettings
from alltop_model.protocol.packets import MIN_PACKET
from alltop_model.protocol.streams import block_samples, sample_bytes
from alltop_model.receiver.fixed import FixedReceiver
from alltop_model.receiver.interface import Block, BlockResult, Receiver
from alltop_model.support.progress import progress
from alltop_tb.board.stepped_board import LATENCY, SteppedBoard

from .core import CARRIER_RATE
from .lockstep import LockstepTransport
from .workload import WORKLOAD, Figure, blocks_of


class Journey(NamedTuple):
    """The times at which each block passed each point, in seconds."""

    arrived: Array
    """Its last sample was there for the host to read."""
    sent: Array
    started: Array
    """The core took its first sample."""
    decoded: Array
    """The host's caller had its result."""
    cycles: Array
    """As the core counted them."""
    host_seconds: float
    """The host's CPU time for them all."""


@dataclass(frozen=True)
class StreamCase:
    name: str
    scenario: Scenario
    back_to_back: int
    """Blocks that are all there from the start."""
    live: int
    """Blocks that come at `pace` a second."""
    pace: float
    clock_mhz: float

    def figures(self) -> Iterator[Figure]:
        for figure in self._measure():
            yield figure._replace(name=f"{self.name}: {figure.name}")

    def _measure(self) -> Iterator[Figure]:
        yield Figure("clock", self.clock_mhz, "MHz")
        yield Figure("assumed latency", 1e6 * LATENCY, "µs each way")
        yield from self._rates(self.journey(np.zeros(self.back_to_back)))
        yield from self._delays(self.journey(np.arange(self.live) / self.pace))

    def _rates(self, run: Journey) -> Iterator[Figure]:
        count, seconds = len(run.cycles), run.cycles / (self.clock_mhz * 1e6)
        span = run.started[-1] + seconds[-1] - run.started[0]
        yield Figure("back to back", count, "blocks")
        yield Figure("bare core", 1 / seconds.mean(), "blocks a second")
        yield Figure("host to host", count / run.decoded[-1], "blocks a second")
        yield Figure("core busy", 100 * seconds.sum() / span, "% from first block to last")
        yield Figure("host busy", 100 * run.host_seconds / run.decoded[-1], "% of the time")

    def _delays(self, run: Journey) -> Iterator[Figure]:
        yield Figure("live stream", len(run.cycles), "blocks")
        yield Figure("pace", self.pace, "blocks a second")
        yield Figure("core's load", self.pace * run.cycles.mean() / self.clock_mhz / 1e4, "%")
        for name, values, unit in (
            ("delay", 1e3 * (run.decoded - run.arrived), "ms"),
            ("host's queue", queue_depths(run.arrived, run.sent), "blocks"),
            ("board's queue", queue_depths(run.sent, run.started), "blocks"),
        ):
            for rank, percent in (("median", 50), ("99th percentile", 99), ("most", 100)):
                value = np.percentile(values, percent, method="inverted_cdf")
                yield Figure(f"{name}, {rank}", float(value), unit)

    def journey(self, arrivals: Array) -> Journey:
        """Blocks that arrive at these times, from 0. Their results must be the model's."""
        scenario, design = self.scenario, Design.for_scenario(self.scenario)
        blocks = blocks_of(scenario, len(arrivals))
        # This also loads all that the host will need, which a long stream does only once.
        stored = SampleStream("stream", "raw", lambda: map(np.asarray, blocks), [])
        expected = list(self._results(FixedReceiver(scenario), stored))
        board = SteppedBoard(design, LinkSettings(round(self.clock_mhz * 1e6)))
        with closing(board), threadpool_limits(1):
            link = LockstepTransport(board)
            receiver = BoardReceiver(board.url, scenario, transport=link)
            origin, waited = link.monotonic(), link.waited
            pipe = _Pipe(link, blocks, origin + arrivals)
            stream = SampleStream("stream", "raw", pipe.chunks, [], is_ready=pipe.is_ready)
            results, decoded = [], np.zeros(len(blocks))
            for index, result in enumerate(progress(self._results(receiver, stream), len(blocks))):
                results.append(result)
                decoded[index] = link.monotonic() - origin
                host_seconds = decoded[index] - (link.waited - waited)
        if results != expected or receiver.board.traffic.retries:
            raise CheckError(f"{self.name}: the board differs from the model, or lost packets")
        sent, started = _send_times(design, link.sent), np.array(board.block_starts)
        cycles = np.array([result.cycles for result in results])
        return Journey(arrivals, sent - origin, started - origin, decoded, cycles, host_seconds)

    def _results(self, receiver: Receiver, stream: SampleStream) -> Iterator[BlockResult]:
        """Those of `alltop decode -`, with the level stated."""
        recording = Recording(stream, self.scenario, noise_power=1.0)
        return (decoded.result for decoded in Listener(recording, receiver))


class _Pipe:
    """Gives all the blocks that have come, or else waits for the next. Its writer never waits."""

    def __init__(self, clock: Clock, blocks: list[Block], arrivals: Array) -> None:
        self._clock, self._blocks, self._arrivals, self._read = clock, blocks, arrivals, 0

    def _arrived(self) -> int:
        return int(np.searchsorted(self._arrivals, self._clock.monotonic(), "right"))

    def is_ready(self) -> bool:
        return self._arrived() > self._read

    def chunks(self) -> Iterator[Chunk]:
        most = max(CHUNK_SAMPLES // self._blocks[0].size, 1)
        while (first := self._read) < len(self._blocks):
            while not self.is_ready():
                self._clock.sleep(max(self._arrivals[first] - self._clock.monotonic(), 0))
            self._read = min(self._arrived(), first + most)
            yield np.hstack(self._blocks[first : self._read])


def _send_times(design: Design, packets: list[tuple[float, bytes]]) -> Array:
    """When each block's last sample left. Only samples make a request longer than the least."""
    totals = np.cumsum([len(packet) - MIN_PACKET for _, packet in packets])
    size = block_samples(design) * sample_bytes(design)
    lasts = np.searchsorted(totals, np.arange(size, totals[-1] + 1, size))
    return np.array([time for time, _ in packets])[lasts]


def queue_depths(entered: Array, left: Array) -> Array:
    """The blocks in a first-in, first-out queue just after each has entered, itself included."""
    return np.arange(1, len(entered) + 1) - np.searchsorted(left, entered)


LIVE_CARRIER = StreamCase(
    "b36 over Ethernet",
    dataclasses.replace(WORKLOAD, ebn0=2),
    back_to_back=400,
    live=1000,
    pace=CARRIER_RATE // WORKLOAD.preset.samples,
    clock_mhz=116,
)
