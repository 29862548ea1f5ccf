"""The order in which the stages work on one hopping frame, for both models."""

from dataclasses import dataclass, field

import numpy as np

from alltop_model.air.hopping import NO_PREFIX, message_of, power_class, prefixes, routes
from alltop_model.air.presets import HoppingPreset
from alltop_model.design.settings import HoppingSettings
from alltop_model.kernels.jit import Array
from alltop_model.receiver.block.scorer import NOBODY
from alltop_model.receiver.common.gate import Gate
from alltop_model.receiver.common.protocols import Correlator, Residual
from alltop_model.receiver.common.schedule import Schedule
from alltop_model.receiver.common.search.list_decoder import ListDecoder
from alltop_model.receiver.common.search.pool import Pool
from alltop_model.receiver.common.sparse_list import NO_SLOT
from alltop_model.receiver.interface import BlockResult, Status

from .header_search import Header, HeaderSearch
from .protocols import NO_POWER, FrameDenoiser, Priors
from .scorer import FrameScorer
from .sparse_list import FrameLists
from .timing import FrameClock


@dataclass
class FrameSchedule(Schedule[HoppingSettings]):
    """AMP visits the blocks in turn; the search and the pool span them all."""

    correlator: Correlator
    denoiser: FrameDenoiser
    gate: Gate
    clock: FrameClock | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        design = self.design
        assert isinstance(design.preset, HoppingPreset)
        self._preset, self._list_decoder = design.preset, ListDecoder.of(design)
        # A row of the pool is a codeword and then its prefix.
        self._pool = Pool(design.pool_size, design.preset.code_length + 1)

    def run(self) -> BlockResult:
        number = self.residuals[0].samples.dtype.type
        self._lists = FrameLists(self.design, number)
        self._scorer = FrameScorer(self.design, self.settings, self.denoiser.scale)
        self._onsagers = [number(0).item()] * len(self.residuals)
        settings, scorer = self.settings, self._scorer
        most_trusted = fruitless = 0
        budget = settings.budget
        self._full_pass()
        while True:
            self._attach(self._search(budget))
            for _ in range(settings.score_iterations):
                self._iterate()
            scores = self._exchange(prune=True)
            gained = max(int(np.count_nonzero(scorer.trusted)) - most_trusted, 0)
            most_trusted += gained
            fruitless = 0 if gained else fruitless + 1
            if fruitless >= settings.patience:
                break
            if self._rounds >= settings.round_limit:
                self._flag(Status.ROUND_LIMIT)
                break
            # Many new messages uncover others that are already listed. A few are a sign of a stall.
            if gained >= settings.harvest:
                budget = settings.budget
                continue
            if self._passes >= settings.pass_limit:
                self._flag(Status.PASS_LIMIT)
                break
            budget += budget < settings.widest_budget
            self._full_pass()
        return self._report(np.flatnonzero(scorer.trusted), scores)

    def _report(self, places: Array, scores: Array) -> BlockResult:
        self._record("codewords", places, self._pool.codewords[places])
        if self.clock:
            self.clock.report(len(places))
        columns = len(places) * self._preset.code_length
        unexplained = self.denoiser.unexplained(self._lists.estimates, columns)
        places, withheld = self.gate.admit(places, scores, self._outstanding(unexplained))
        self._record("gate", places)
        rows = self._pool.codewords[places].tolist()
        messages = (message_of(self._preset, row[-1], row) for row in rows)
        return self._result(messages, self._outstanding(unexplained + withheld))

    def _measure(self, residual: Residual) -> None:
        self._set_level(self.denoiser, residual.energy(), self.settings.noise_floor)

    def _full_pass(self) -> None:
        for block, residual in enumerate(self.residuals):
            self._measure(residual)
            self._record_samples(residual)
            llr = self.denoiser.likelihood(self.correlator.statistics(residual.samples))
            elsewhere = prefixes(self._preset)[block] == NO_PREFIX
            np.putmask(llr[: len(elsewhere)], elsewhere, self.denoiser.scale.lowest)
            self._flag(Status.LIST_FULL, self._lists.refresh(llr, block))
            if self.clock:
                self.clock.full_pass(self._energies[-1])
        self._passes += 1
        for _ in range(self.settings.list_iterations):
            self._iterate()

    def _exchange(self, prune: bool) -> Array:
        """Each place's score."""
        judged = np.flatnonzero(self._scorer.live)
        for scores in self._scorer.exchange(prune):
            self._record("scorer", judged, scores[judged])
        if self.clock:
            self.clock.exchange(self.settings.exchanges, judged, prune)
        return scores

    def _iterate(self) -> None:
        self._exchange(prune=False)
        lists, scorer, settings = self._lists, self._scorer, self.settings
        odds = np.empty_like(scorer.best)
        for block, priors in enumerate(self._priors()):
            own, residual = lists.of(block), self.residuals[block]
            columns, estimates = lists.columns[own], lists.estimates[own]
            self._measure(residual)
            observations = residual.observe(columns, estimates)
            scorer.supports[:, own], odds[own], self._onsagers[block] = self.denoiser.weigh(
                estimates, observations, priors, self._onsagers[block]
            )
            residual.update(columns, estimates, self._onsagers[block])
            if self.clock:
                self.clock.iterate(np.ones(len(columns), bool), estimates, self._energies[-1])
            if self._trace is not None:
                parts = observations.shape[-1]
                self._record("sparse_list", columns.repeat(self.design.antennas))
                self._record("residual", observations.reshape(-1, parts))
                self._record("beliefs", *scorer.supports[:, own])
                self._record("denoiser", estimates.reshape(-1, parts))
                self._record("onsager", [self._onsagers[block]])
        lists.keys[:] = np.minimum(scorer.supports, np.maximum(scorer.best, settings.explained))
        lists.pinned[:] = scorer.owners != NOBODY
        lists.held[:] = lists.pinned | (odds >= settings.hold)
        self._iterations += 1

    def _priors(self) -> list[Priors]:
        """For each block."""
        scorer, blocks, settings = self._scorer, len(self.residuals), self.settings
        costs = np.subtract.outer([settings.column_cost, settings.header_cost], scorer.missing)
        headers = self._lists.columns.reshape(blocks, -1)[:, : self.design.list_size]
        header_prefixes = np.take_along_axis(prefixes(self._preset), headers, axis=1)
        # NO_PREFIX turns into NO_POWER.
        header_powers = power_class(self._preset, header_prefixes)
        powers = np.where(scorer.owners == NOBODY, NO_POWER, scorer.powers[scorer.owners])
        rows = (each.reshape(blocks, -1) for each in (header_powers, scorer.best, powers))
        return [Priors(costs, *row) for row in zip(*rows, strict=True)]

    def _search(self, budget: int) -> Array:
        """The pool's places that the search filled."""
        settings, first = self.settings, not self._rounds
        subsets = settings.first_subsets if first else settings.subsets
        search = HeaderSearch(self._preset, settings, self.denoiser, self._lists)
        offers = [np.empty((0, self._preset.code_length + 2), np.int32)]
        for header in search.headers(settings.first_budget if first else budget):
            codewords, scores, limited = search.search(header, self._list_decoder, subsets)
            if len(scores):
                prefix = np.full_like(scores, header.prefix)
                offers.append(np.column_stack([scores, codewords, prefix]))
            self._flag(Status.SEARCH_LIMIT, limited)
            if self.clock:
                self.clock.header(self._list_decoder.work, len(scores))
            if self._trace is not None:
                self._record_search(search, header, scores, codewords)
        offered = np.concatenate(offers)
        places, full = self._pool.offer(self._scorer.live, offered[:, 1:], offered[:, 0])
        self._flag(Status.POOL_FULL, full)
        self._rounds += 1
        if self.clock:
            self.clock.search(self._pool.scans)
        return places

    def _attach(self, places: Array) -> None:
        rows = self._pool.codewords[places]
        self._record("codewords", places, rows)
        powers = power_class(self._preset, rows[:, -1])
        slots = self._lists.attach_along(
            rows, routes(self._preset)[rows[:, -1], rows[:, 0]], powers
        )
        self._scorer.place(places, powers, slots)
        if self.clock:
            self.clock.attach(len(places), self._lists.scanned)
        placed = slots != NO_SLOT
        self._flag(Status.LIST_FULL, not placed.all())
        self._record("pool", places.repeat(placed.sum(axis=1)), slots[placed])

    def _record_search(
        self, search: HeaderSearch, header: Header, scores: Array, codewords: Array
    ) -> None:
        self._record("headers", [header.prefix], [header.symbol], [header.budget])
        repeats = self.design.list_size - 1
        self._record("ranking", *(lists.ravel()[repeats:] for lists in search.along(header)))
        self._record("list_decoder", scores, codewords)
