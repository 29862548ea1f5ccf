"""Turns the list decoder's matches into whole codewords, and scores them by their evidence."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from alltop_model.design.description import Design
from alltop_model.design.subsets import subsets_of, table_size
from alltop_rtl.primitives.arithmetic import field_product
from alltop_rtl.primitives.counters import Sweep
from alltop_rtl.primitives.memory import Ram, rom
from alltop_rtl.primitives.pipeline import Pipeline
from alltop_rtl.primitives.streams import flow

from .evidence_table import EvidenceTable, Listed, ListedEvidence
from .signals import Offer, Shapes


class Half(data.StructLayout):
    """The symbols that one half of a subset chose, chained to others with the same check.

    Fields:
        older: The previous table entry with that check, if it `has_older`.
    """

    def __init__(self, design: Design, digits: int) -> None:
        symbols = digits * design.preset.symbol_bits
        super().__init__({"symbols": symbols, "older": range(table_size(design)), "has_older": 1})


class Match(data.StructLayout):
    """The second half's symbols, and the newest table entry with the same check."""

    def __init__(self, design: Design, digits: int) -> None:
        symbols = digits * design.preset.symbol_bits
        super().__init__({"entry": range(table_size(design)), "symbols": symbols})


class Completer(wiring.Component):
    """Makes one codeword from each table entry on a match's chain.

    Ports:
        dense: The evidence of a full pass, in column order.
        evidence: The `value` of a `column`, to keep for scoring. With hopping only the latest at
            each `rank` of each list is kept, and any other column has the value `unlisted`.
        table: The first `half` that has this `number`.
        subset: Which positions the halves stand for. Hold it while `busy`.
        matches → offers: The codewords that score `threshold` or more.
        restart: A pulse renews the allowance of `search_limit` codewords. `cut` pulses when one is
            skipped for lack of it.

    Latency: n + 10 clocks from a match to its first offer.
    Throughput: a codeword in n + 10 clocks, and 1 more for each match. Hopping adds 2.
    """

    def __init__(self, design: Design, digits: int) -> None:
        self._design, self._half = design, Half(design, digits)
        shapes = self._shapes = Shapes(design)
        dense = flow(data.ArrayLayout(shapes.evidence, design.breadth))
        row = data.StructLayout({"number": range(table_size(design)), "half": self._half})
        super().__init__(
            {
                **({} if design.preset.hopping else {"dense": In(dense)}),
                "evidence": In(flow(Listed(design))),
                "unlisted": In(shapes.evidence),
                "table": In(flow(row)),
                "subset": In(range(len(subsets_of(design)))),
                "threshold": In(shapes.score),
                "restart": In(1),
                "matches": In(stream.Signature(Match(design, digits))),
                "offers": Out(stream.Signature(Offer(design))),
                "busy": Out(1),
                "cut": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, design = Module(), self._design
        row, match = self.table.payload, self.matches.payload
        table = Ram(m, "table", self._half, table_size(design))
        table.write(self.table.valid, row.number, row.half)
        entry = Signal.like(match.entry)
        probe = Signal.like(match.symbols, reset_less=True)
        fetching = Signal()
        chained = Signal()
        worthy = Signal()
        fetch = Pipeline(m, "fetch", fetching)
        fetch.read(row=(table, entry))

        symbols = Signal(2 * len(probe), reset_less=True)
        sweep = Sweep(m, "symbols", slot=design.preset.code_length)
        m.d.comb += sweep.start.eq(fetch.valid)
        scored = self._score(m, self._symbols(m, sweep, symbols), sweep.start)
        with m.If(fetch.valid):
            m.d.sync += symbols.eq(Cat(fetch.row.symbols, probe))
            m.d.sync += [entry.eq(fetch.row.older), chained.eq(fetch.row.has_older)]

        allowance = Signal(range(design.search_limit + 1))
        with m.If(self.restart):
            m.d.sync += allowance.eq(design.search_limit)
        with m.FSM() as machine:
            with m.State("IDLE"):
                m.d.comb += self.matches.ready.eq(1)
                with m.If(self.matches.valid):
                    m.d.sync += [entry.eq(match.entry), probe.eq(match.symbols)]
                    m.next = "FETCH"
            with m.State("FETCH"):
                with m.If(allowance == 0):
                    m.d.comb += self.cut.eq(1)
                    m.next = "IDLE"
                with m.Else():
                    m.d.comb += fetching.eq(1)
                    m.d.sync += allowance.eq(allowance - 1)
                    m.next = "SCORE"
            with m.State("SCORE"):
                with m.If(scored):
                    m.next = "JUDGE"
            with m.State("JUDGE"):
                m.d.sync += worthy.eq(self.offers.payload.score >= self.threshold)
                m.next = "OFFER"
            with m.State("OFFER"):
                m.d.comb += self.offers.valid.eq(worthy)
                with m.If(self.offers.ready | ~worthy):
                    with m.If(chained):
                        m.next = "FETCH"
                    with m.Else():
                        m.next = "IDLE"
        m.d.comb += self.busy.eq(~machine.ongoing("IDLE"))
        return m

    def _symbols(self, m: Module, sweep: Sweep, known: Signal) -> Pipeline:
        """Each `position` and its `symbol`: the k + 1 that are known, then those they imply."""
        preset, table = self._design.preset, subsets_of(self._design)
        bits, dimension = preset.symbol_bits, preset.code_dimension
        implied = preset.code_length - dimension - 1
        layout = data.StructLayout(
            {"position": self._shapes.position, "factors": data.ArrayLayout(bits, implied)}
        )
        rows: list[dict] = []
        for positions, parity in zip(table.positions.tolist(), table.parities, strict=True):
            factors = parity[:, 1:].tolist() + [[0] * implied] * (implied + 1)
            rows += [{"position": p, "factors": f} for p, f in zip(positions, factors, strict=True)]
            # Padding to a power of two lets the subset and the slot make the address without a sum.
            rows += [{}] * ((1 << len(sweep.slot)) - preset.code_length)

        pipe = Pipeline(m, "symbol", sweep.valid, final=sweep.final, slot=sweep.slot)
        pipe.read(row=(rom(m, "order", layout, rows), Cat(sweep.slot, self.subset)))
        pipe.define(position=pipe.row.position)
        symbol = known[:bits]
        with m.If(pipe.valid):
            m.d.sync += known.eq(known >> bits)
        # The (k + 1)-th symbol adds nothing to the sums, which gives them a clock to finish.
        for index, factor in enumerate(pipe.row.factors):
            term, running = (Signal(bits, name=f"{n}{index}") for n in ("term", "implied"))
            product = field_product(preset.code.field, known[:bits], factor)
            m.d.sync += term.eq(Mux(pipe.valid, product, 0))
            m.d.sync += running.eq(Mux(sweep.start, 0, running ^ term))
            symbol = Mux(pipe.slot == dimension + 1 + index, running, symbol)
        pipe.step(symbol=symbol)
        return pipe

    def _score(self, m: Module, pipe: Pipeline, starting: Value) -> Value:
        """Gather the codeword and its score into the offer; the result pulses with the last."""
        offer = self.offers.payload
        for position, symbol in enumerate(offer.symbols):
            with m.If(pipe.valid & (pipe.position == position)):
                m.d.sync += symbol.eq(pipe.symbol)
        pipe.define(column=Cat(pipe.symbol, pipe.position))
        if self._design.preset.hopping:
            ListedEvidence(m, self._design, self.evidence, self.unlisted).look_up(pipe)
        else:
            EvidenceTable(m, self._design, self.dense, self.evidence).look_up(pipe)
        with m.If(starting):
            m.d.sync += offer.score.eq(0)
        with m.Elif(pipe.valid):
            m.d.sync += offer.score.eq(offer.score + pipe.evidence)
        return pipe.valid & pipe.final
