"""Under fading, a codeword's symbols share one channel: estimate it, and each symbol's misfit."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from alltop_model.design.description import Design
from alltop_model.receiver.common.datapath import datapath
from alltop_rtl.primitives.counters import Counter, Sweep
from alltop_rtl.primitives.memory import Ram
from alltop_rtl.primitives.pipeline import Pipeline
from alltop_rtl.primitives.streams import drive, flow
from alltop_rtl.stages.common.signals import LevelSignature, Link, SettingsSignature, Shapes

from .denoiser import likelihood, summed_power
from .places import PlaceSweep


class Coherence(wiring.Component):
    """Keeps the observations and every codeword's gains.

    One codeword's symbols are averaged while those of the one before are compared with its gains.

    Ports:
        observations, links: The list's, as the scorer gets them.
        start: A pulse fits the `live` codewords, and `done` pulses at the end.
        misfits: Of each of their symbols. Those with an outlier are then fitted without it, and
            their symbols sent again.
        lookups → target: The owner's gain if the slot is owned, or else its observation.

    Latency: n·B clocks for each fit, and n·B + 36 more for the first fits and again for the second.
        `LOOKUP_LATENCY` from a lookup to its target.
    Throughput: one `start` at a time, and between them one lookup a clock.
    """

    LOOKUP_LATENCY = 3

    def __init__(self, design: Design) -> None:
        self._design, self._path = design, datapath(design)
        shapes = self._shapes = Shapes(design)
        misfit = data.StructLayout(
            {"index": shapes.index, "position": shapes.position, "misfit": shapes.llr}
        )
        lookup = data.StructLayout(
            {"slot": shapes.slot, "branch": shapes.branch, "owner": shapes.index, "owned": 1}
        )
        super().__init__(
            {
                "settings": In(SettingsSignature(design)),
                "level": In(LevelSignature(design)),
                "observations": In(flow(shapes.value)),
                "links": In(flow(Link(design))),
                "live": In(design.pool_size),
                "start": In(1),
                "misfits": Out(flow(misfit)),
                "done": Out(1),
                "lookups": In(flow(lookup)),
                "target": Out(shapes.value),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, design, shapes = Module(), self._design, self._shapes
        length, branches = design.preset.code_length, design.branches
        self._gains = Ram(m, "gains", shapes.value, design.pool_size << shapes.branch.width)
        self._worst = Ram(m, "worst", shapes.position, design.pool_size)
        valid = self.observations.valid
        self._arriving = Counter(m, "arriving", valid, slot=design.slots, branch=branches)

        retrying, outliers = Signal(), Signal.like(self.live, name="outliers")
        places = Mux(retrying, outliers, self.live)
        averaging = PlaceSweep(m, "averaging", places, branch=branches, position=length)
        slots, observed = self._copy(m, "compared")
        pipe = self._compare(m, self._average(m, averaging, retrying), slots, observed)
        fields = {"index": pipe.index, "position": pipe.position, "misfit": pipe.llr}
        drive(m, self.misfits, pipe.valid, **fields)
        self._look_up(m, observed)

        worst, worst_scaled = Signal(shapes.position), Signal(shapes.llr)
        with m.If(pipe.valid & ((pipe.position == 0) | (pipe.scaled > worst_scaled))):
            m.d.sync += [worst.eq(pipe.position), worst_scaled.eq(pipe.scaled)]
        pipe = pipe.branch("fitted", pipe.final)
        # The last symbol needs this clock to reach `worst_scaled`.
        pipe.step()
        self._worst.write(pipe.valid, pipe.index, worst)
        pipe.step(outlier=worst_scaled >= self.settings.outlier)
        with m.If(self.start):
            m.d.sync += outliers.eq(0)
        with m.Elif(pipe.valid & pipe.outlier):
            m.d.sync += outliers.eq(outliers | 1 << pipe.index)

        under_way = Signal(range(design.pool_size + 1))
        m.d.sync += [under_way.eq(under_way + averaging.start - pipe.valid), self.done.eq(0)]
        finished = ~averaging.busy & (under_way == 0)
        with m.FSM():
            with m.State("IDLE"), m.If(self.start):
                m.d.comb += averaging.begin.eq(1)
                m.next = "FIT"
            with m.State("FIT"), m.If(finished):
                m.d.sync += retrying.eq(1)
                m.next = "RETRY"
            with m.State("RETRY"):
                m.d.comb += averaging.begin.eq(1)
                m.next = "REFIT"
            with m.State("REFIT"), m.If(finished):
                m.d.sync += [retrying.eq(0), self.done.eq(1)]
                m.next = "IDLE"
        return m

    def _copy(self, m: Module, name: str) -> tuple[Ram, Ram]:
        """The codewords' slots and the slots' observations, for one reader."""
        design, shapes, link, place = self._design, self._shapes, self.links.payload, self._arriving
        slots = Ram(m, f"{name}_slots", shapes.slot, design.pool_size << shapes.position.width)
        slots.write(self.links.valid, Cat(link.position, link.index), link.slot)
        observed = Ram(m, name, shapes.value, design.slots << shapes.branch.width)
        address = Cat(place.branch, place.slot)
        observed.write(self.observations.valid, address, self.observations.payload)
        return slots, observed

    def _symbols(self, m: Module, name: str, sweep: Sweep, index: Value) -> Pipeline:
        """A pipeline over the symbols and branches that a sweep visits."""
        pipe = Pipeline(m, name, sweep.valid, position=sweep.position, branch_index=sweep.branch)
        pipe.define(final=sweep.final, index=index)
        return pipe

    def _average(self, m: Module, sweep: PlaceSweep, retrying: Signal) -> Pipeline:
        """Write the gains. The result has a codeword's `index` as its last is written."""
        path, length = self._path, self._design.preset.code_length
        slots, observed = self._copy(m, "averaged")
        pipe = self._symbols(m, "average", sweep, sweep.index)
        pipe.define(first=sweep.position == 0, last=sweep.last("position"))
        pipe.read(slot=(slots, Cat(pipe.position, pipe.index)), worst=(self._worst, pipe.index))
        pipe.define(excluded=retrying & (pipe.position == pipe.worst))
        pipe.read(value=(observed, Cat(pipe.branch_index, pipe.slot)))
        pipe.step(parts=[Mux(pipe.excluded, 0, part) for part in pipe.value])
        totals = []
        for index, part in enumerate(pipe.parts):
            width = len(part) + (length - 1).bit_length()
            totals.append(Signal(signed(width), name=f"total{index}", reset_less=True))
            m.d.sync += totals[-1].eq(Mux(pipe.first, 0, totals[-1]) + part)
        pipe = pipe.branch("gain", pipe.last)
        # A mean is the sum times 1/n, or times 1/(n − 1) without the outlier.
        pipe.step(share=Mux(retrying, int(path.shares[1]), int(path.shares[0])))
        real, imag = pipe, pipe.branch("imag_gain")
        for own, total in zip((real, imag), totals, strict=True):
            own.multiply(total, own.share)
        pipe.narrow(path.gain, gain=[real.product, imag.product])
        self._gains.write(pipe.valid, Cat(pipe.branch_index, pipe.index), Cat(pipe.gain))
        return pipe.branch("averaged", pipe.final)

    def _compare(self, m: Module, averaged: Pipeline, slots: Ram, observed: Ram) -> Pipeline:
        """Each symbol's distance from the gains, as `scaled` and as an `llr`."""
        design, index = self._design, Signal(self._shapes.index, reset_less=True)
        sweep = Sweep(m, "comparing", position=design.preset.code_length, branch=design.branches)
        m.d.comb += sweep.start.eq(averaged.valid)
        with m.If(averaged.valid):
            m.d.sync += index.eq(averaged.index)
        pipe = self._symbols(m, "compare", sweep, index)
        pipe.define(first=sweep.branch == 0, last=sweep.last("branch"))
        pipe.read(slot=(slots, Cat(pipe.position, pipe.index)))
        pipe.read(
            value=(observed, Cat(pipe.branch_index, pipe.slot)),
            gain=(self._gains, Cat(pipe.branch_index, pipe.index)),
        )
        pipe.step(parts=[r - g for r, g in zip(pipe.value, pipe.gain, strict=True)])
        pipe = summed_power(m, "distance", pipe, self._path)
        likelihood(pipe, self._path, self.level)
        return pipe

    def _look_up(self, m: Module, observed: Ram) -> None:
        lookup = self.lookups.payload
        pipe = Pipeline(m, "lookup", self.lookups.valid, owned=lookup.owned)
        pipe.read(
            value=(observed, Cat(lookup.branch, lookup.slot)),
            gain=(self._gains, Cat(lookup.branch, lookup.owner)),
        )
        pipe.step(target=Mux(pipe.owned, pipe.gain, pipe.value))
        assert pipe.depth == self.LOOKUP_LATENCY
        m.d.comb += self.target.eq(pipe.target)
