"""The float receiver. It has the hardware's list sizes and limits, but no word formats."""

import dataclasses
import math
from functools import cached_property

import numpy as np

from alltop_model.receiver.hopping.fading import FadingSchedule
from alltop_model.receiver.hopping.schedule import FrameSchedule
from alltop_model.receiver.interface import Block
from alltop_model.receiver.model import AnySchedule, Model
from alltop_model.receiver.quantiser import checked
from alltop_model.receiver.schedule import Bookkeeping, Schedule
from alltop_model.receiver.trace import Trace
from alltop_model.receiver.visits.schedule import VisitSchedule

from .coherence import Coherence
from .columns import Columns
from .correlator import Correlator
from .denoiser import Denoiser
from .frame_denoiser import FrameDenoiser
from .residual import Residual
from .user_denoiser import UserDenoiser

_CEILING = 1e9
_WHOLE_UNITS = ("flag", "count", "budget", "evidence", "score")


class FloatReceiver(Model):
    def _prepare(self) -> None:
        self._words = {}
        for setting in dataclasses.fields(self.settings):
            value = getattr(self.settings, setting.name)
            whole = setting.metadata["unit"] in _WHOLE_UNITS
            self._words[setting.name] = round(value) if whole else float(value)
        self._scale = 1 / (self.scenario.amplitude * math.sqrt(self.scenario.branch_share))
        self._cache = Columns(self.design)
        self._correlator = Correlator(self.design)

    @cached_property
    def _bookkeeping(self) -> Bookkeeping:
        return Bookkeeping.of(self.design, self._words, np.float32, _CEILING)

    @cached_property
    def _coherence(self) -> Coherence:
        return Coherence(self.design, self._words)

    def schedule(self, block: Block, trace: Trace | None = None) -> AnySchedule:
        samples, preset = checked(self.scenario, block), self.design.preset
        if preset.hopping:
            return (FadingSchedule if self.design.fading else FrameSchedule)(
                self.design,
                self._words,
                self._correlator,
                [
                    Residual(self._cache, part.copy(), self._scale)
                    for part in np.split(samples, preset.joint_blocks, axis=1)
                ],
                FrameDenoiser(self.design, self._words),
                self._list_decoder,
                trace,
            )
        residual = Residual(self._cache, samples, self._scale)
        if preset.sourced:
            denoiser = UserDenoiser(self.design)
            return VisitSchedule(
                self.design, self._words, self._correlator, residual, denoiser, trace
            )
        return Schedule(
            self.design,
            self._words,
            self._correlator,
            residual,
            Denoiser(self.design, self._words),
            self._coherence,
            self._bookkeeping,
            self._list_decoder,
            trace,
        )
