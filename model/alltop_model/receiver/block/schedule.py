"""The order in which the stages work on one block, for both receivers and both models."""

from dataclasses import dataclass, field

import numpy as np

from alltop_model.design.settings import REVIEW_ITERATIONS, Settings
from alltop_model.kernels.jit import Array
from alltop_model.receiver.common.gate import Gate
from alltop_model.receiver.common.protocols import (
    Beliefs,
    Coherence,
    Correlator,
    Denoiser,
)
from alltop_model.receiver.common.schedule import Schedule
from alltop_model.receiver.common.search.list_decoder import ListDecoder
from alltop_model.receiver.common.search.pool import Pool
from alltop_model.receiver.common.sparse_list import SparseList
from alltop_model.receiver.interface import BlockResult, Status

from .scorer import Scorer
from .timing import BlockClock

_NO_PLACES = np.zeros(0, np.int64)


@dataclass
class BlockSchedule(Schedule[Settings]):
    correlator: Correlator
    denoiser: Denoiser
    coherence: Coherence
    scorer: Scorer
    gate: Gate
    clock: BlockClock | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        design, scorer = self.design, self.scorer
        self._code, self._list = design.preset.code, SparseList(design, scorer.costs.dtype.type)
        self._list_decoder = ListDecoder.of(design)
        self._pool = Pool(design.pool_size, design.preset.code_length)
        self._zero = scorer.costs.dtype.type(0).item()
        self._least_key = self.settings.column_cost + self.settings.faint
        self._beliefs = Beliefs(
            scorer.costs, scorer.owned, scorer.explained, scorer.owners, self.coherence.gains
        )

    def run(self) -> BlockResult:
        (self._residual,) = self.residuals
        self._list.clear()
        self.scorer.clear()
        self._onsager = self._unexplained = self._zero
        self._measure(self._residual.energy())
        places = self._soft() if self.settings.soft else self._paper()
        energy, withheld = self._energy + self._unexplained, 0
        if self._trace is not None:
            self._send(places)
        if self.clock:
            self.clock.report(len(places), self._energies[0])
        if not self.design.fading:
            if self.settings.soft:
                margin = self.settings.lone_margin * (len(places) == 1)
                places, withheld = self.gate.admit(places, self.scorer.scores, energy, margin)
            self._record("gate", places)
        codewords = self._pool.codewords.take(places, axis=0)
        messages = map(self._code.message, codewords.tolist())
        return self._result(messages, energy + withheld)

    def _paper(self) -> Array:
        for _ in range(self.settings.pass_limit):
            self._full_pass()
        return self._search()

    def _soft(self) -> Array:
        settings, scorer = self.settings, self.scorer
        most_trusted = fruitless = 0
        self._full_pass()
        while True:
            self._attach(self._search())
            for remaining in reversed(range(settings.score_iterations)):
                self._iterate(prune=remaining == 0 or bool(settings.prune_early))
            if self._level + self._unexplained < settings.settled_energy:
                break
            trusted = int(np.count_nonzero(scorer.trusted))
            fruitless = 0 if trusted > most_trusted else fruitless + 1
            most_trusted = max(most_trusted, trusted)
            if fruitless >= settings.patience or (fruitless and self._stalled()):
                break
            if self._rounds >= settings.round_limit:
                self._flag(Status.ROUND_LIMIT)
                break
            may_pass = self._passes < settings.pass_limit
            if may_pass and (fruitless or settings.always_pass):
                self._full_pass()
            elif fruitless:
                self._flag(Status.PASS_LIMIT)
                break
            else:
                # A new message may uncover others that are already listed.
                self._iterate(thorough=True)
        if self.design.fading:
            self._review()
        return scorer.trusted.nonzero()[0]

    def _review(self) -> None:
        """Judge the codewords of a doubtful block again, with all else taken for noise.

        The first iteration measures that noise, and the second judges. False codewords may have
        explained much of it between them, so the third judges what is left without them.
        """
        settings = self.settings
        if settings.caution and self._level + self._unexplained >= settings.sound_energy:
            for remaining in reversed(range(REVIEW_ITERATIONS)):
                self._iterate(prune=remaining == 0 or bool(settings.prune_early), reviewing=True)

    def _stalled(self) -> bool:
        """Whether another round would repeat this one. The first has a narrower search."""
        moved = abs(self._energy - self._passed_energy)
        return self._rounds > 1 and moved < self.settings.stalled_energy

    def _measure(self, energy: float, reviewing: bool = False) -> None:
        settings, floor = self.settings, self.settings.noise_floor
        if reviewing:
            floor = max(floor, energy + settings.caution * (energy - settings.sound_energy))
        self._energy = energy
        self._level = self._set_level(self.denoiser, energy, floor)

    def _full_pass(self) -> None:
        self._passed_energy = self._energy
        self._record_samples(self._residual)
        statistics = self.correlator.statistics(self._residual.samples)
        self._record("correlator", statistics)
        llr = self.denoiser.likelihood(statistics)
        self._evidence = self.denoiser.evidence(llr).reshape(self._code.length, -1)
        self._flag(Status.LIST_FULL, self._list.refresh(llr))
        self._passes += 1
        if self.clock:
            self.clock.full_pass()
        # A single iteration leaves the pass's own likelihoods good enough for the search.
        count = self.settings.list_iterations
        for done in range(count):
            self._iterate(thorough=0 < done == count - 1)

    def _iterate(
        self, *, thorough: bool = False, prune: bool = False, reviewing: bool = False
    ) -> None:
        """Only a `thorough` one observes the faint columns that no codeword claims.

        They are most of the list. A search needs them, and AMP does not.
        One that is `reviewing` cancels the trusted codewords and nothing else.
        """
        listing, scorer, denoiser = self._list, self.scorer, self.denoiser
        wanted = listing.wanted(-np.inf if thorough else self._least_key)
        if self._trace is not None:
            self._record_entries(wanted)
        observations = self._residual.observe(listing.columns, listing.estimates, wanted)
        llr = denoiser.likelihood(denoiser.statistics(observations))
        refitted = 0
        if self.design.fading:
            refitted = self.coherence.fit(
                observations, scorer.placements, scorer.live, denoiser.slope, denoiser.offset
            )
        judged = scorer.live.nonzero()[0] if self.clock or self._trace is not None else _NO_PLACES
        scorer.score(llr, self.coherence.misfits, wanted, prune, listing)
        self._onsager, self._unexplained = denoiser.update(
            listing.estimates, observations, llr, self._beliefs, self._onsager
        )
        if reviewing:
            listing.estimates[~scorer.explained] = self._onsager = self._unexplained = 0
        energy = self._residual.update(listing.columns, listing.estimates, self._onsager)
        if self.clock:
            self.clock.iterate(wanted, len(judged), refitted, listing.estimates, energy)
        if self._trace is not None:
            self._record_iteration(observations, llr, judged)
        self._iterations += 1
        self._measure(energy, reviewing)

    def _record_entries(self, wanted: Array) -> None:
        listing, branches = self._list, self.design.branches
        estimates = listing.estimates.reshape(-1, listing.estimates.shape[-1])
        self._record("sparse_list", listing.columns.repeat(branches))
        self._record("entries", ~wanted.repeat(branches), estimates)

    def _record_iteration(self, observations: Array, llr: Array, judged: Array) -> None:
        listing, scorer, parts = self._list, self.scorer, observations.shape[-1]
        self._record("residual", observations.reshape(-1, parts))
        self._record("likelihood", llr)
        if self.design.fading:
            self._record("coherence", self.coherence.misfits[judged].ravel())
        self._record("scores", judged, scorer.scores[judged])
        self._record("scorer", llr, scorer.costs)
        keys = np.where(scorer.explained, np.minimum(llr, self.settings.explained), llr)
        self._record("verdicts", keys, listing.held, listing.pinned, scorer.explained)
        estimates = listing.estimates.reshape(-1, parts)
        self._record("denoiser", estimates)
        self._record("onsager", [self._onsager])
        subtracted = estimates[estimates.any(axis=1)]
        self._record("entries", np.zeros(len(subtracted), bool), subtracted)

    def _search(self) -> Array:
        """The pool's places that the search filled."""
        settings, listing = self.settings, self._list
        listed = self.denoiser.evidence(listing.keys)
        symbols, evidence, lengths = listing.ranked(
            listed, int(settings.evidence_low), self._evidence
        )
        later = settings.subsets, settings.budget
        effort = later if self._rounds else (settings.first_subsets, settings.first_budget)
        codewords, scores, limited = self._list_decoder.search(
            symbols, lengths, self._evidence, *effort, int(settings.candidate)
        )
        if self._trace is not None:
            keys = np.sort(listing.keys.reshape(symbols.shape))[:, ::-1]
            self._record("readings", symbols.ravel(), keys.ravel())
            self._record("ranking", symbols.ravel(), evidence.ravel())
            self._record("list_decoder", scores, codewords)
        places, full = self._pool.offer(self.scorer.live, codewords, scores)
        self._flag(Status.SEARCH_LIMIT, limited)
        self._flag(Status.POOL_FULL, full)
        self._rounds += 1
        if self.clock:
            self.clock.search(self._list_decoder.work, self._pool.scans)
        return places

    def _attach(self, places: Array) -> None:
        slots = self._list.attach(self._send(places))
        self.scorer.place(places, slots)
        if self.clock:
            self.clock.attach(len(places), self._list.scanned)
        if self._trace is not None:
            self._record("pool", places.repeat(slots.shape[1]), slots.ravel())

    def _send(self, places: Array) -> Array:
        codewords = self._pool.codewords.take(places, axis=0)
        self._record("codewords", places, codewords)
        return codewords
