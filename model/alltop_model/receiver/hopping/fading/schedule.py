"""The order of work on a fading frame.

Each round finds the users that stand out from the rest, and cancelling them uncovers the next.
Rounds are quick while that goes well. A thorough one lists more, and searches further.
"""

from dataclasses import dataclass

import numpy as np

from alltop_model.air.hopping import message_of
from alltop_model.air.presets import HoppingPreset
from alltop_model.design.settings import HoppingSettings
from alltop_model.kernels.jit import Array
from alltop_model.receiver.common.protocols import Correlator
from alltop_model.receiver.common.schedule import Schedule
from alltop_model.receiver.interface import BlockResult, Status
from alltop_model.receiver.trace import Trace

from .belief import believed
from .denoiser import denoise
from .headers import promising
from .lists import Lists, full_pass
from .pool import Pool
from .residual import FrameResidual
from .search import RANKED, Search
from .significance import Crowd, strength_for

_FAVOURITES, _BUDGET_PER_OCTAVE = 16, 4
"""A thorough round's budget falls by so much whenever the more promising headers double."""
_LENIENCE = 2
"""Bits that a newcomer may lack, since cancelling its fellows will raise its score."""
_FAST = 0.08
"""A round that takes this share off the residual's energy is followed by a quick one."""
_SLOW, _FEW = 0.03, 0.01
"""A thorough round is the last if it takes off less energy, and adds no more messages."""


@dataclass
class FadingSchedule(Schedule[HoppingSettings]):
    residual: FrameResidual
    correlator: Correlator

    def __post_init__(self) -> None:
        assert isinstance(self.design.preset, HoppingPreset)
        self._preset, self._search = self.design.preset, Search(self.design, self.residual.frame)

    def load(self, samples: Array, trace: Trace | None = None) -> None:
        super().load(samples, trace)
        self.residual.load(samples)
        self._pool = Pool(self.design, self.settings, self.residual)

    def run(self) -> BlockResult:
        settings, pool, input_energy = self.settings, self._pool, self.residual.energy()
        most, least, thorough = 0, input_energy, False
        while not self._status & (Status.PASS_LIMIT | Status.ROUND_LIMIT):
            self._round(thorough)
            gained, energy = pool.likely() - most, self.residual.energy()
            if thorough and gained <= _FEW * most and energy >= (1 - _SLOW) * least:
                if not pool.release_stale():
                    break
                most = pool.likely()
            else:
                thorough = gained < settings.harvest and energy >= (1 - _FAST) * least
            most, least = max(most, pool.likely()), min(least, energy)
            self._flag(Status.PASS_LIMIT, self._passes >= settings.pass_limit)
            self._flag(Status.ROUND_LIMIT, self._rounds >= settings.round_limit)
        return self._report(input_energy)

    def _round(self, thorough: bool) -> None:
        settings, pool, size = self.settings, self._pool, self.design.list_size
        size = size if thorough else min(size, RANKED)
        lists = full_pass(self._preset, self.residual, self.correlator, size)
        crowd = Crowd(lists, self._preset.hop_blocks * self._preset.columns)
        # A doubtful codeword might take the best columns of one that a quick search has missed.
        bar = pool.bar() - _LENIENCE if thorough else settings.hold
        candidates = self._candidates(lists, settings.codeword_cost + bar, thorough)
        self._flag(Status.POOL_FULL, pool.admit(candidates, crowd, bar))
        denoise(self._preset, self.residual, lists, crowd, pool.places(), settings.damping)
        pool.review(crowd)
        self._passes += 1
        self._rounds += 1

    def _candidates(self, lists: Lists, needed: float, thorough: bool) -> Array:
        settings = self.settings
        floor = settings.header_floor if thorough else settings.header_sure
        weakest = strength_for(floor, self.design.antennas)
        headers = promising(self._preset, self.residual, lists, weakest, strength_for(needed, 1))
        budgets = np.full(len(headers.slots), settings.first_budget)
        if thorough:
            cuts = _BUDGET_PER_OCTAVE * np.log2(1 + np.arange(len(budgets)) / _FAVOURITES)
            budgets = np.maximum(budgets, settings.widest_budget - cuts.astype(int))
        subsets = settings.subsets if thorough else settings.first_subsets
        return self._search.candidates(lists, headers, budgets, subsets, needed)

    def _report(self, input_energy: float) -> BlockResult:
        pool = self._pool
        pool.keep(believed(self.design, pool.scores, pool.strengths, self.settings.accept))
        self._record("codewords", np.arange(len(pool.rows)), pool.rows)
        self.residual.forget()
        return self._result(
            (message_of(self._preset, row[-1], row) for row in pool.rows.tolist()),
            self.residual.energy(),
            received=input_energy,
        )
