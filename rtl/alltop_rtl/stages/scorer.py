"""The scorer: min-sum belief propagation between the pool's codewords and the list's columns."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from alltop_model.design.description import Design
from alltop_rtl.primitives.arithmetic import larger, resized, smaller
from alltop_rtl.primitives.counters import Counter, Sweep
from alltop_rtl.primitives.memory import Ram
from alltop_rtl.primitives.pipeline import Pipeline
from alltop_rtl.primitives.streams import drive, flow, packed

from .coherence import Coherence
from .signals import (
    Belief,
    LevelSignature,
    Link,
    SettingsSignature,
    Shapes,
    StandingSignature,
    Verdict,
)


class Claim(data.StructLayout):
    """What the live codewords make of a slot.

    Fields:
        best, second: The two lowest costs that they offer it.
        owner: The codeword that offers the best, if the slot is `claimed` at all.
    """

    def __init__(self, shapes: Shapes) -> None:
        super().__init__(
            {"best": shapes.llr, "second": shapes.llr, "owner": shapes.index, "claimed": 1}
        )


class ScorerControl(wiring.Signature):
    """The scorer, as the schedule sees it.

    Members:
        clear: After a pulse, no codeword is live.
        prune: Hold it high through an exchange to drop the codewords that score too little.
        trusted_count: How many codewords the last exchange trusted.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(
            {"clear": Out(1), "prune": Out(1), "trusted_count": In(range(design.pool_size + 1))}
        )


class Scorer(wiring.Component):
    """Makes one exchange of beliefs for every whole list of likelihoods.

    Each live codeword sums its symbols' support into a score, and then claims their slots.

    Ports:
        links: A new codeword's slots, which make it live.
        observations, level: For the coherence stage, and so unused on AWGN.
        likelihoods → verdicts: One comes for each slot, and one leaves for each slot and branch.
        standing: What has become of the pool's codewords.

    Latency: from the last likelihood to the first verdict, 2·P + 6 clocks, and 2·n + 23 more for
        each codeword that stays live. Fading adds 1, and a fit for each live codeword.
    Throughput: one exchange at a time. Likelihoods and verdicts move at one a clock.
    """

    def __init__(self, design: Design) -> None:
        self._design = design
        shapes = self._shapes = Shapes(design)
        super().__init__(
            {
                "control": In(ScorerControl(design)),
                "settings": In(SettingsSignature(design)),
                "level": In(LevelSignature(design)),
                "links": In(flow(Link(design))),
                "observations": In(flow(shapes.value)),
                "likelihoods": In(flow(shapes.llr)),
                "verdicts": Out(flow(Verdict(design))),
                "standing": Out(StandingSignature(design)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, design, shapes = Module(), self._design, self._shapes
        control, standing = self.control, self.standing
        length, llr, link = design.preset.code_length, shapes.llr, self.links.payload
        self._ceiling = Const(design.formats.llr.high, llr)
        self._claim = Claim(shapes)
        # Codewords read the last exchange's claims from one bank, and make new ones in the other.
        self._bank = Signal(name="bank")
        self._claims = Ram(m, "claims", self._claim, 2 * design.slots)
        self._llr = Ram(m, "llr", llr, design.slots)
        self._slots = Ram(m, "slots", shapes.slot, design.pool_size << shapes.position.width)
        self._slots.write(self.links.valid, Cat(link.position, link.index), link.slot)
        self._supports = Ram(m, "supports", signed(llr.width + 1), length)
        self._score = Signal(signed(llr.width + 2 + length.bit_length()), name="score")

        advance = Signal()
        self._codeword = codeword = Counter(m, "codeword", advance, index=design.pool_size)
        self._coherence = self._fit(m) if design.fading else None
        supporting = Sweep(m, "supporting", position=length)
        claiming = Sweep(m, "claiming", position=length)
        believing = Sweep(m, "believing", slot=design.slots, branch=design.branches)
        listed, supported = self._take_list(m), self._support(m, supporting)
        claimed = self._make_claims(m, claiming)
        self._believe(m, believing)

        live = standing.live.bit_select(codeword.index, 1)
        trusted = standing.trusted.bit_select(codeword.index, 1)
        dropped = Signal()
        accepted = Signal()
        with m.FSM():
            with m.State("IDLE"):
                with m.If(listed):
                    m.d.sync += control.trusted_count.eq(0)
                    m.next = "SELECT"
            with m.State("SELECT"):
                with m.If(live):
                    m.next = "START"
                with m.Else():
                    m.next = "NEXT"
            with m.State("START"):
                m.d.comb += (self._coherence or supporting).start.eq(1)
                m.next = "SUPPORT"
            with m.State("SUPPORT"):
                with m.If(supported):
                    m.next = "JUDGE"
            with m.State("JUDGE"):
                m.d.sync += dropped.eq(control.prune & (self._score < self.settings.drop))
                m.d.sync += accepted.eq(self._score >= self.settings.accept)
                m.next = "SETTLE"
            with m.State("SETTLE"):
                m.d.sync += [live.eq(~dropped), trusted.eq(accepted & ~dropped)]
                m.d.sync += control.trusted_count.eq(control.trusted_count + (accepted & ~dropped))
                with m.If(dropped):
                    m.next = "NEXT"
                with m.Else():
                    m.d.comb += claiming.start.eq(1)
                    m.next = "CLAIM"
            with m.State("CLAIM"):
                with m.If(claimed):
                    m.next = "NEXT"
            with m.State("NEXT"):
                m.d.comb += advance.eq(1)
                with m.If(codeword.final):
                    m.d.comb += believing.start.eq(1)
                    m.d.sync += self._bank.eq(~self._bank)
                    m.next = "IDLE"
                with m.Else():
                    m.next = "SELECT"

        if self._coherence:
            m.d.comb += supporting.start.eq(self._coherence.done)
        with m.If(self.links.valid):
            m.d.sync += standing.live.bit_select(link.index, 1).eq(1)
        with m.If(control.clear):
            m.d.sync += [standing.live.eq(0), standing.trusted.eq(0)]
        return m

    def _fit(self, m: Module) -> Coherence:
        coherence = m.submodules.coherence = Coherence(self._design)
        connect(m, flipped(self.settings), coherence.settings)
        connect(m, flipped(self.level), coherence.level)
        connect(m, flipped(self.observations), coherence.observations)
        connect(m, flipped(self.links), coherence.links)
        m.d.comb += coherence.index.eq(self._codeword.index)
        self._misfits = Ram(m, "misfits", self._shapes.llr, self._design.preset.code_length)
        misfit = coherence.misfits.payload
        self._misfits.write(coherence.misfits.valid, misfit.position, misfit.misfit)
        return coherence

    def _take_list(self, m: Module) -> Value:
        """Store the likelihoods and empty the new bank; the result pulses with the last."""
        valid, high = self.likelihoods.valid, self._ceiling.value
        place = Counter(m, "arriving", valid, slot=self._design.slots)
        self._llr.write(valid, place.slot, self.likelihoods.payload)
        nobody = self._claim.const({"best": high, "second": high})
        self._claims.write(valid, Cat(~self._bank, place.slot), nobody)
        return valid & place.final

    def _symbols(self, m: Module, name: str, sweep: Sweep) -> Pipeline:
        """The `slot` and `misfit` of each symbol of the current codeword."""
        pipe = Pipeline(m, name, sweep.valid, position=sweep.position, final=sweep.final)
        pipe.define(misfit=Const(0))
        reads = {"slot": (self._slots, Cat(sweep.position, self._codeword.index))}
        if self._coherence:
            reads["misfit"] = (self._misfits, sweep.position)
        pipe.read(**reads)
        return pipe

    def _support(self, m: Module, sweep: Sweep) -> Value:
        """Sum the symbols' support into the score; the result pulses with the last."""
        pipe = self._symbols(m, "support", sweep)
        pipe.read(llr=(self._llr, pipe.slot), claim=(self._claims, Cat(self._bank, pipe.slot)))
        own = pipe.claim.claimed & (pipe.claim.owner == self._codeword.index)
        pipe.step(
            rival=Mux(own, pipe.claim.second, pipe.claim.best),
            capped=smaller(pipe.llr, self.settings.symbol_cap),
        )
        pipe.step(cheapest=smaller(pipe.capped, pipe.rival))
        pipe.step(gain=pipe.cheapest - pipe.misfit, least=Mux(pipe.llr[-1], pipe.llr, 0))
        pipe.step(gain=smaller(pipe.gain, self.settings.support_cap))
        pipe.step(support=larger(pipe.gain, pipe.least))
        self._supports.write(pipe.valid, pipe.position, pipe.support)
        with m.If(sweep.start):
            m.d.sync += self._score.eq(-self.settings.codeword_cost)
        with m.If(pipe.valid):
            m.d.sync += self._score.eq(self._score + pipe.support)
        return pipe.valid & pipe.final

    def _make_claims(self, m: Module, sweep: Sweep) -> Value:
        """Enter the codeword's claims in the new bank; the result pulses with the last."""
        pipe = self._symbols(m, "claim", sweep)
        pipe.read(support=(self._supports, pipe.position))
        pipe.step(odds=self._score - pipe.support)
        pipe.step(odds=smaller(pipe.odds, self.settings.claim_cap))
        pipe.step(cost=pipe.misfit - pipe.odds)
        pipe.step(cost=smaller(pipe.cost, self._ceiling))
        pipe.define(cost=resized(larger(pipe.cost, -self._ceiling), self._shapes.llr))
        # A codeword's slots all differ, and the next codeword waits for the last write. So this
        # read never misses a claim that is still in the pipeline.
        pipe.read(former=(self._claims, Cat(~self._bank, pipe.slot)))
        pipe.step(
            wins=~pipe.former.claimed | (pipe.cost < pipe.former.best),
            second=smaller(pipe.cost, pipe.former.second),
        )
        former, index = pipe.former, self._codeword.index
        won = packed(self._claim, best=pipe.cost, second=former.best, owner=index, claimed=1)
        lost = packed(
            self._claim, best=former.best, second=pipe.second, owner=former.owner, claimed=1
        )
        self._claims.write(pipe.valid, Cat(~self._bank, pipe.slot), Mux(pipe.wins, won, lost))
        return pipe.valid & pipe.final

    def _believe(self, m: Module, sweep: Sweep) -> None:
        """Send each slot's verdict, from the bank that the exchange has just filled."""
        settings, coherence = self.settings, self._coherence
        pipe = Pipeline(m, "believe", sweep.valid, slot=sweep.slot, branch_index=sweep.branch)
        pipe.read(llr=(self._llr, pipe.slot), claim=(self._claims, Cat(self._bank, pipe.slot)))
        claim = pipe.claim
        pipe.define(pinned=claim.claimed, owner=claim.owner)
        pipe.step(
            cost=smaller(claim.best, settings.column_cost),
            owned=claim.best < settings.column_cost,
            explained=claim.claimed & self.standing.trusted.bit_select(claim.owner, 1),
            discounted=smaller(pipe.llr, settings.explained),
        )
        if coherence:
            drive(
                m,
                coherence.lookups,
                pipe.valid,
                slot=pipe.slot,
                branch=pipe.branch_index,
                owner=pipe.owner,
                owned=pipe.owned,
            )
        asked = pipe.depth
        pipe.step(odds=pipe.llr - pipe.cost, key=Mux(pipe.explained, pipe.discounted, pipe.llr))
        pipe.step(held=pipe.pinned | (pipe.odds >= settings.hold))
        if coherence:
            pipe.wait(asked + Coherence.LOOKUP_LATENCY - pipe.depth)
        belief = packed(
            Belief(self._design),
            llr=pipe.llr,
            cost=pipe.cost,
            owned=pipe.owned,
            explained=pipe.explained,
            target=coherence.target if coherence else 0,
        )
        drive(
            m,
            self.verdicts,
            pipe.valid,
            belief=belief,
            key=pipe.key,
            held=pipe.held,
            pinned=pipe.pinned,
        )
