"""The fixed-point receiver."""

import dataclasses

import numpy as np

from alltop_model.design.registers import setting_words
from alltop_model.kernels.jit import Array
from alltop_model.receiver.interface import Block, BlockResult
from alltop_model.receiver.model import Model
from alltop_model.receiver.quantiser import quantise
from alltop_model.receiver.schedule import Bookkeeping
from alltop_model.receiver.trace import Trace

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
        design = self.design
        design.require_hardware()
        self.saturations = Saturations()
        self._words = words = setting_words(design, self.settings)
        path = datapath(design)
        columns = Columns(path, design.slots)
        self._correlator = Correlator(path, self.saturations)
        self._residuals = [
            Residual(path, self.saturations, columns) for _ in range(design.preset.joint_blocks)
        ]
        if design.preset.sourced:
            self._denoiser = UserDenoiser(path)
        elif design.preset.hopping:
            self._denoiser = FrameDenoiser(path, words)
        else:
            self._denoiser, self._coherence = Denoiser(path, words), Coherence(path, words)
            self._bookkeeping = Bookkeeping.of(design, words, np.int32, design.formats.llr.high)

    def _samples(self, block: Block) -> Array:
        return quantise(self.design, self.scenario, block)

    def decode_block(self, block: Block, trace: Trace | None = None) -> BlockResult:
        before = self.saturations.total()
        result = super().decode_block(block, trace)
        return dataclasses.replace(result, saturations=self.saturations.total() - before)
