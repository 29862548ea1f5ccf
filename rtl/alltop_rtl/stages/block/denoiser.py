"""The denoiser: a column's likelihood, its posterior mean η and the derivative of that."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from alltop_model.design.description import Design
from alltop_model.receiver.common.datapath import Datapath, datapath
from alltop_rtl.primitives.arithmetic import (
    joined,
    narrowed,
    pieces,
    rounded,
    saturated,
    shape,
    smaller,
)
from alltop_rtl.primitives.counters import Counter
from alltop_rtl.primitives.memory import rom
from alltop_rtl.primitives.pipeline import Pipeline
from alltop_rtl.primitives.streams import drive, flow
from alltop_rtl.stages.common.signals import LevelSignature, SettingsSignature, Shapes, Update


def summed_power(m: Module, name: str, pipe: Pipeline, path: Datapath) -> Pipeline:
    """From the branches' `parts`, marked `first` and `last`, to `statistic` = ‖·‖²: 6 clocks."""
    pipe.multiply_each(squares=[(part, part) for part in pipe.parts])
    pipe.step(power=(pipe.squares[0] + pipe.squares[1]).as_unsigned())
    pipe.narrow(path.statistic, power=pipe.power)
    running = Signal.like(pipe.power, name=f"{name}_sum")
    with m.If(pipe.valid):
        m.d.sync += running.eq(saturated(Mux(pipe.first, 0, running) + pipe.power, path.statistic))
    # The sum is complete one clock after the last branch, for just that clock.
    pipe = pipe.branch(name, pipe.last)
    pipe.step()
    pipe.define(statistic=running)
    return pipe


def likelihood(pipe: Pipeline, path: Datapath, level: Any) -> None:
    """From `statistic` to `llr`: 6 clocks, or 8 with fading's wider words."""
    statistic, slope = pieces(pipe.statistic), pieces(level.slope)
    least_of_highs = 1 << 2 * len(slope[0])
    if (
        len(statistic) == len(slope) == 2
        and not pipe.statistic.shape().signed
        and least_of_highs >> path.scaled.down > path.scaled.high
    ):
        # If both have a high piece, the product saturates. So two multipliers do the work of four.
        steep = slope[1].any()
        high = [Mux(steep, statistic[0], statistic[1]), Mux(steep, slope[1], slope[0])]
        pipe.step(pairs=[[statistic[0], slope[0]], high], beyond=steep & statistic[1].any())
        pipe.multiply_each(product=[(a, b) for a, b in pipe.pairs])
        pipe.step(product=joined(pipe.product) | Mux(pipe.beyond, least_of_highs, 0))
        # So wide a word is too slow to round and saturate in one clock.
        pipe.step(scaled=rounded(pipe.product, path.scaled))
        pipe.step(scaled=saturated(pipe.scaled, path.scaled))
    else:
        pipe.multiply(pipe.statistic, level.slope)
        pipe.narrow(path.scaled, scaled=pipe.product)
    pipe.step(llr=saturated(pipe.scaled - level.offset, path.scaled))


class DenoiserControl(wiring.Signature):
    """The denoiser, as the schedule sees it.

    Members:
        clear: A pulse forgets the Onsager coefficient.
        reviewing: Under fading, hold it high to keep only the trusted codewords' estimates, with
            an Onsager coefficient of 0.
        done: Pulses after the list's last update, when `onsager` and `unexplained` are new.
        unexplained: The energy of the slots that no trusted codeword accounts for.
    """

    def __init__(self, design: Design) -> None:
        energy, review = Shapes(design).energy, {"reviewing": Out(1)} if design.mode.reviews else {}
        super().__init__({"clear": Out(1), "done": In(1), "unexplained": In(energy), **review})


class Denoiser(wiring.Component):
    """Feed-forward pipelines from observations to likelihoods, and from beliefs to estimates.

    Ports:
        statistics → dense: The LLR of each column of a pass.
        observations → listed: The LLR of each slot. Never together with `statistics`.
        updates → estimates: The damped posterior means, or 0 where the odds are faint.
        onsager: The damped mean of their derivatives.

    Latency: on AWGN, 6 clocks to `dense`, 8 to `listed`, 12 to `estimates` and 27 at most to
        `control.done`. Under fading, 8, then 15 from a slot's last branch, 20 and 33.
    Throughput: one word a clock on each input.
    """

    def __init__(self, design: Design) -> None:
        self._design, self._path = design, datapath(design)
        shapes = Shapes(design)
        super().__init__(self._members(design, shapes))

    @staticmethod
    def _members(design: Design, shapes: Shapes) -> dict[str, wiring.Member]:
        return {
            "control": In(DenoiserControl(design)),
            "settings": In(SettingsSignature(design)),
            "level": In(LevelSignature(design)),
            "statistics": In(flow(shapes.statistics)),
            "dense": Out(flow(shapes.llrs)),
            "observations": In(flow(shapes.value)),
            "listed": Out(flow(shapes.llr)),
            "updates": In(flow(Update(design))),
            "estimates": Out(flow(shapes.value)),
            "onsager": Out(shapes.probability),
        }

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._likelihoods(m)
        pipe = self._posteriors(m)
        self._estimates(m, pipe.branch("estimate"))
        self._unexplained(m, pipe.branch("unexplained"))
        self._onsager(m, pipe.branch("onsager", pipe.last))
        return m

    def _likelihoods(self, m: Module) -> None:
        design, path = self._design, self._path
        own = Pipeline(m, "observed", self.observations.valid)
        own.step(parts=list(self.observations.payload))
        if design.fading:
            place = Counter(m, "observed", own.valid, branch=design.branches)
            own.define(first=place.branch == 0, last=place.final)
            own = summed_power(m, "power", own, path)
        else:
            own.narrow(path.statistic, statistic=own.parts[0])
        # Passes and iterations take turns, so they share one multiplier.
        pipe = Pipeline(m, "likelihood", own.valid | self.statistics.valid, listed=own.valid)
        pipe.define(statistic=Mux(own.valid, own.statistic, self.statistics.payload[0]))
        likelihood(pipe, path, self.level)
        llrs = [pipe.llr]
        for index in range(1, design.breadth):
            statistic = self.statistics.payload[index]
            beside = Pipeline(m, f"dense{index}", self.statistics.valid, statistic=statistic)
            likelihood(beside, path, self.level)
            llrs.append(beside.llr)
        drive(m, self.dense, pipe.valid & ~pipe.listed, Cat(llrs))
        drive(m, self.listed, pipe.valid & pipe.listed, pipe.llr)

    def _posteriors(self, m: Module) -> Pipeline:
        """Each update's `posterior`, and the `weight` of its target in the mean."""
        design, path, valid = self._design, self._path, self.updates.valid
        belief, former = self.updates.payload.belief, self.updates.payload.former
        place = Counter(m, "update", valid, slot=design.slots, branch=design.branches)
        pipe = Pipeline(m, "posterior", valid, final=place.final, last=place.last("branch"))
        pipe.define(llr=belief.llr, owned=belief.owned, explained=belief.explained)
        pipe.define(target=list(belief.target), former=list(former))
        pipe.step(odds=belief.llr - belief.cost)
        pipe.define(faint=pipe.odds < self.settings.faint)
        if design.mode.reviews:
            pipe.define(faint=pipe.faint | (self.control.reviewing & ~pipe.explained))
        pipe.narrow(path.formats.rounder(path.odds.fraction, path.odds), odds=pipe.odds)
        layout = data.ArrayLayout(shape(path.formats.probability), 2)
        table = rom(m, "posteriors", layout, path.posteriors.T.tolist())
        # Inverting the sign bit counts the odds from their lowest, as the table does.
        pipe.read(row=(table, Cat(pipe.odds[:-1], ~pipe.odds[-1])))
        pipe.step(
            posterior=Mux(pipe.faint, 0, pipe.row[0]),
            doubt=pipe.row[1],
            former=[Mux(pipe.faint, 0, part) for part in pipe.former],
        )
        pipe.define(weight=pipe.posterior)
        if design.fading:
            pipe.multiply_each(shrunk=(pipe.posterior, self.level.shrink))
            pipe.narrow(path.weight, shrunk=pipe.shrunk)
            pipe.step(weight=Mux(pipe.owned, pipe.posterior, pipe.shrunk))
        return pipe

    def _estimates(self, m: Module, pipe: Pipeline) -> None:
        path = self._path
        if self._design.fading:
            pipe.multiply_each(mean=[(pipe.weight, part) for part in pipe.target])
        else:
            pipe.define(mean=[pipe.weight])
        pipe.narrow(path.target, mean=pipe.mean)
        pipe.step(gap=[mean - x for mean, x in zip(pipe.mean, pipe.former, strict=True)])
        pipe.multiply_each(move=[(self.settings.damping, gap) for gap in pipe.gap])
        pipe.narrow(path.step, move=pipe.move)
        pipe.step(
            value=[
                saturated(x + move, path.target)
                for x, move in zip(pipe.former, pipe.move, strict=True)
            ]
        )
        drive(m, self.estimates, pipe.valid, Cat(pipe.value))

    def _sum(self, m: Module, name: str, pipe: Pipeline, term: Value, count: int) -> Pipeline:
        """A pipeline that is valid once, after the `final` term, with the `total`."""
        running = Signal(len(term) + count.bit_length(), name=f"{name}_running")
        with m.If(pipe.valid):
            m.d.sync += running.eq(Mux(pipe.final, 0, running + term))
        result = pipe.branch(name, pipe.final)
        result.step(total=(running + term)[: len(running)])
        return result

    def _unexplained(self, m: Module, pipe: Pipeline) -> None:
        count = self._design.slots * self._design.branches
        pipe.step(term=Mux(pipe.explained, 0, pipe.posterior))
        pipe = self._sum(m, "mass", pipe, pipe.term, count)
        with m.If(pipe.valid):
            m.d.sync += self.control.unexplained.eq(narrowed(pipe.total, self._path.unexplained))

    def _onsager(self, m: Module, pipe: Pipeline) -> None:
        design, path = self._design, self._path
        one = path.formats.probability.one
        pipe.step(spread=pipe.llr + self.level.offset if design.fading else self.level.offset)
        pipe.multiply_each(steepness=(pipe.doubt, pipe.spread))
        pipe.narrow(path.steepness, steepness=pipe.steepness)
        if design.fading:
            pipe.step(steepness=pipe.steepness + Mux(pipe.owned, path.shared_part, one))
        pipe.multiply_each(derivative=(pipe.weight, pipe.steepness))
        pipe.narrow(path.derivative, derivative=pipe.derivative)
        self._move_onsager(m, self._sum(m, "derivatives", pipe, pipe.derivative, design.slots))
        with m.If(self.control.clear | (self.control.reviewing if design.mode.reviews else 0)):
            m.d.sync += self.onsager.eq(0)

    def _move_onsager(self, m: Module, pipe: Pipeline) -> None:
        """From the `total` of the derivatives."""
        path = self._path
        # The coefficient is at most 1. Capping the sum first keeps the next product narrow.
        most = Value.cast(self._design.preset.samples * path.formats.probability.one)
        pipe.step(total=smaller(pipe.total, most)[: len(most)])
        pipe.multiply_in_logic(mean=[(pipe.total, path.per_sample)])
        pipe.narrow(path.onsager, mean=pipe.mean[0])
        pipe.step(gap=pipe.mean - self.onsager)
        pipe.multiply_each(move=(self.settings.damping, pipe.gap))
        pipe.narrow(path.onsager_step, move=pipe.move)
        m.d.sync += self.control.done.eq(pipe.valid)
        with m.If(pipe.valid):
            m.d.sync += self.onsager.eq(saturated(self.onsager + pipe.move, path.onsager))
