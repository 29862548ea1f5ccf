"""The fixed-point receiver."""

import dataclasses
from functools import cached_property

import numpy as np

from alltop_model.design.registers import setting_words
from alltop_model.receiver.hopping.schedule import FrameSchedule
from alltop_model.receiver.interface import Block, BlockResult
from alltop_model.receiver.model import AnySchedule, Model
from alltop_model.receiver.quantiser import quantise
from alltop_model.receiver.schedule import Bookkeeping, Schedule
from alltop_model.receiver.trace import Trace
from alltop_model.receiver.visits.schedule import VisitSchedule

from .arithmetic import Saturations
from .coherence import Coherence
from .columns import Columns
from .correlator import Correlator
from .datapath import datapath
from .denoiser import Denoiser
from .frame_denoiser import FrameDenoiser
from .residual import Residual
from .user_denoiser import UserDenoiser


class FixedReceiver(Model):
    saturations: Saturations
    """Values clipped in all blocks so far, by stage."""

    def _prepare(self) -> None:
        self.design.require_hardware()
        self.saturations = Saturations()
        self._path = datapath(self.design)
        self._words = setting_words(self.design, self.settings)
        self._cache = Columns(self._path, self.design.slots)
        self._correlator = Correlator(self._path, self.saturations)

    @cached_property
    def _bookkeeping(self) -> Bookkeeping:
        return Bookkeeping.of(self.design, self._words, np.int32, self.design.formats.llr.high)

    @cached_property
    def _coherence(self) -> Coherence:
        return Coherence(self._path, self._words)

    def schedule(self, block: Block, trace: Trace | None = None) -> AnySchedule:
        words = quantise(self.design, self.scenario, block)
        if self.design.preset.hopping:
            parts = np.split(words, self.design.preset.joint_blocks, axis=1)
            return FrameSchedule(
                self.design,
                self._words,
                self._correlator,
                [Residual(self._path, self.saturations, self._cache, part) for part in parts],
                FrameDenoiser(self._path, self._words),
                self._list_decoder,
                trace,
            )
        residual = Residual(self._path, self.saturations, self._cache, words)
        if self.design.preset.sourced:
            denoiser = UserDenoiser(self._path)
            return VisitSchedule(
                self.design, self._words, self._correlator, residual, denoiser, trace
            )
        return Schedule(
            self.design,
            self._words,
            self._correlator,
            residual,
            Denoiser(self._path, self._words),
            self._coherence,
            self._bookkeeping,
            self._list_decoder,
            trace,
        )

    def decode_block(self, block: Block, trace: Trace | None = None) -> BlockResult:
        before = self.saturations.total()
        result = super().decode_block(block, trace)
        return dataclasses.replace(result, saturations=self.saturations.total() - before)
