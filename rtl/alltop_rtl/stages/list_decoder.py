"""The constant-weight list decoder: a meet-in-the-middle search over GF(2^m)."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out, connect, flipped

from alltop_model.design.description import Design
from alltop_model.design.subsets import subsets_of, table_size
from alltop_model.receiver.fixed.datapath import datapath
from alltop_rtl.primitives.arithmetic import field_product
from alltop_rtl.primitives.memory import Ram, rom
from alltop_rtl.primitives.pipeline import Pipeline
from alltop_rtl.primitives.streams import drive, flow, packed

from .completer import Completer, Half, Match
from .denoiser import evidence
from .odometer import Odometer
from .signals import Offer, Reading, SettingsSignature, Shapes

_QUEUE_DEPTH = 16


class SearchControl(wiring.Signature):
    """The list decoder, as the schedule sees it.

    Members:
        first: Steady through a search, it selects the first search's subsets and budget.
        limited: Pulses whenever the search limit cuts something off.
        done: Pulses once the last offer has been taken.
    """

    def __init__(self) -> None:
        super().__init__({"first": Out(1), "limited": In(1), "done": In(1)})


class ListDecoder(wiring.Component):
    """Searches one subset of k + 1 positions after another, each of which has one parity check.

    The first half's tuples are tabulated by their share of the check, and the second half's probe
    that table. The odometer counts the tuples, and the completer turns matches into codewords.

    Ports:
        dense: The LLRs of a full pass, in column order. Hopping has none.
        readings: The lists. The one marked `last` starts the search. With hopping the first list
            is the header alone.
        offers: The codewords that have enough evidence.
        ranking: The lists as they were taken in, for tracing.

    Latency: depends on the lists. A subset has at most `search_limit` tuples in each half, and as
        many codewords.
    Throughput: one reading a clock, and one tuple a clock. Codewords take n + 11 clocks each, while
        the probes run on ahead.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        self._digits = design.preset.code_dimension // 2 + 1
        shapes = self._shapes = Shapes(design)
        ranked = data.StructLayout(
            {"symbol": design.preset.symbol_bits, "evidence": shapes.evidence}
        )
        super().__init__(
            {
                "control": In(SearchControl()),
                "settings": In(SettingsSignature(design)),
                **({} if design.preset.hopping else {"dense": In(flow(shapes.llrs))}),
                "readings": In(flow(Reading(design))),
                "offers": Out(stream.Signature(Offer(design))),
                "ranking": Out(flow(ranked)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, design, settings, control = Module(), self._design, self.settings, self.control
        self._completer = completer = m.submodules.completer = Completer(design, self._digits)
        self._odometer = odometer = m.submodules.odometer = Odometer(
            self._digits, design.list_size, design.search_limit, table_size(design)
        )
        connect(m, completer.offers, flipped(self.offers))
        available = len(subsets_of(design))
        subset = Signal(range(available))
        probing = Signal()
        at_end = Signal()
        wanted = Mux(control.first, settings.first_subsets, settings.subsets)
        m.d.comb += [completer.subset.eq(subset), completer.threshold.eq(settings.candidate)]
        m.d.comb += [completer.unlisted.eq(settings.evidence_low), odometer.short.eq(~probing)]
        m.d.sync += [
            odometer.budget.eq(Mux(control.first, settings.first_budget, settings.budget)),
            at_end.eq((subset + 1 >= wanted) | (subset == available - 1)),
            control.limited.eq(odometer.cut | completer.cut),
            control.done.eq(0),
        ]

        if not design.preset.hopping:
            self._take_pass(m)
        lengths, listed = self._take_readings(m)
        selecting = Signal()
        setup = Pipeline(m, "half", selecting)
        setup.read(half=(self._halves(m), Cat(probing, subset)))
        # The ROM's address is steady through a half, and so is all that follows from it.
        half = setup.half
        sizes = [Mux(digit.used, lengths[digit.position], 1) for digit in half]
        m.d.sync += [size.eq(value) for size, value in zip(odometer.sizes, sizes, strict=True)]
        setup.step()
        setup.step(empty=Cat(size == 0 for size in odometer.sizes).any())
        enumerated, queued = self._meet(m, setup.half, probing)

        with m.FSM():
            with m.State("IDLE"):
                m.d.sync += subset.eq(0)
                with m.If(listed):
                    m.next = "SELECT"
            with m.State("SELECT"):
                m.d.comb += [selecting.eq(1), completer.restart.eq(1)]
                m.next = "ENUMERATE"
            with m.State("ENUMERATE"):
                m.d.comb += odometer.start.eq(setup.valid & ~setup.empty)
                with m.If(enumerated & ~probing):
                    m.d.sync += probing.eq(1)
                    m.next = "SELECT"
                with m.Elif(enumerated | (setup.valid & setup.empty)):
                    m.next = "DRAIN"
            with m.State("DRAIN"):
                with m.If(~queued & ~completer.busy):
                    m.d.sync += [probing.eq(0), subset.eq(subset + 1), control.done.eq(at_end)]
                    with m.If(at_end):
                        m.next = "IDLE"
                    with m.Else():
                        m.next = "SELECT"
        return m

    def _take_pass(self, m: Module) -> None:
        lanes = [
            Pipeline(m, f"dense{lane}", self.dense.valid, llr=llr)
            for lane, llr in enumerate(self.dense.payload)
        ]
        for pipe in lanes:
            pipe.step()
            evidence(pipe, datapath(self._design), self.settings)
        width = self._shapes.evidence.width
        word = Cat(pipe.evidence[:width] for pipe in lanes)
        drive(m, self._completer.dense, lanes[0].valid, word)

    def _take_readings(self, m: Module) -> tuple[Array, Value]:
        """Each list's length, and a pulse when the last list is stored."""
        design, bits = self._design, self._design.preset.symbol_bits
        reading = self.readings.payload
        pipe = Pipeline(m, "reading", self.readings.valid & reading.listed)
        pipe.step(column=reading.column, llr=reading.llr, rank=reading.rank, last=reading.last)
        evidence(pipe, datapath(design), self.settings)
        kept = {"column": pipe.column, "rank": pipe.rank, "value": pipe.evidence}
        drive(m, self._completer.evidence, pipe.valid, **kept)

        pipe.define(symbol=pipe.column[:bits], position=pipe.column[bits:])
        drive(m, self.ranking, pipe.valid, symbol=pipe.symbol, evidence=pipe.evidence)
        pipe.step(counts=pipe.evidence > self.settings.evidence_low)
        depth = design.preset.code_length << len(reading.rank)
        # Every digit looks its symbol up on every clock, so each has a copy of the lists.
        self._lists = [Ram(m, f"list{digit}", bits, depth) for digit in range(self._digits)]
        for ram in self._lists:
            ram.write(pipe.valid, Cat(pipe.rank, pipe.position), pipe.symbol)
        lengths = Array(
            Signal(range(design.list_size + 1), name=f"length{position}")
            for position in range(design.preset.code_length)
        )
        # Evidence falls along a list, so the last symbol that counts sets its length.
        with m.If(pipe.valid & (pipe.counts | (pipe.rank == 0))):
            m.d.sync += lengths[pipe.position].eq(pipe.rank + pipe.counts)
        return lengths, pipe.valid & pipe.last

    def _halves(self, m: Module) -> Ram:
        """For each half of each subset: its positions and their factors in the parity check."""
        preset, table = self._design.preset, subsets_of(self._design)
        digit = data.StructLayout(
            {"position": self._shapes.position, "factor": preset.symbol_bits, "used": 1}
        )
        rows = []
        for positions, parity in zip(table.positions.tolist(), table.parities, strict=True):
            terms = [
                {"position": position, "factor": factor, "used": 1}
                for position, factor in zip(positions, [*parity[:, 0].tolist(), 1], strict=False)
            ]
            rows += [terms[: self._digits], terms[self._digits :]]
        return rom(m, "halves", data.ArrayLayout(digit, self._digits), rows)

    def _meet(self, m: Module, half: Any, probing: Signal) -> tuple[Value, Value]:
        """Tabulate the first half's checks, or probe them with the second half's.

        Returns a pulse after the last tuple, and whether matches are waiting.
        """
        design, completer, tuples = self._design, self._completer, self._odometer.tuples
        preset, limit = design.preset, table_size(design)
        pipe = Pipeline(m, "meet", tuples.valid)
        pipe.step(
            ranks=list(tuples.payload.ranks), number=tuples.payload.number, last=tuples.payload.last
        )
        pipe.read(
            symbols=[
                (ram, Cat(rank, digit.position))
                for ram, rank, digit in zip(self._lists, pipe.ranks, half, strict=True)
            ]
        )
        pipe.step(
            terms=[
                field_product(preset.code.field, symbol, digit.factor)
                for symbol, digit in zip(pipe.symbols, half, strict=True)
            ]
        )
        pipe.step(check=reduce(xor, pipe.terms))

        # The table is never cleared. An entry counts only if it is one of this subset's, and
        # has the check that led to it.
        newest = Ram(m, "newest", range(limit), preset.alphabet, read_first=True)
        checks = Ram(m, "checks", preset.symbol_bits, limit)
        stored = Signal(range(limit + 1))
        storing = pipe.valid & ~probing
        newest.write(storing, pipe.check, pipe.number)
        checks.write(storing, pipe.number, pipe.check)
        with m.If(storing):
            m.d.sync += stored.eq(pipe.number + 1)
        # This reads `newest` as the same tuple overwrites it, and so finds the next older entry.
        pipe.read(entry=(newest, pipe.check))
        pipe.read(its_check=(checks, pipe.entry))
        known = pipe.entry < Mux(probing, stored, pipe.number)
        pipe.step(hit=known & (pipe.its_check == pipe.check))
        symbols, digits = Cat(pipe.symbols), self._digits
        row = packed(Half(design, digits), symbols=symbols, older=pipe.entry, has_older=pipe.hit)
        drive(m, completer.table, pipe.valid & ~probing, number=pipe.number, half=row)

        # The pipeline cannot stall, so the odometer pauses while the queue could not hold all that
        # is on its way.
        match = packed(Match(design, digits), entry=pipe.entry, symbols=symbols)
        m.submodules.queue = queue = SyncFIFOBuffered(width=match.shape().size, depth=_QUEUE_DEPTH)
        m.d.sync += self._odometer.room.eq(queue.level < Const(_QUEUE_DEPTH - pipe.depth - 2))
        drive(m, queue.w_stream, pipe.valid & probing & pipe.hit, match)
        connect(m, queue.r_stream, completer.matches)
        return pipe.valid & pipe.last, queue.level != 0
