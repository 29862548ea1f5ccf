"""What the float and fixed-point receivers have in common."""

import importlib
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

from alltop_model.air.scenario import Scenario
from alltop_model.design.description import Design
from alltop_model.design.settings import AnySettings
from alltop_model.errors import InputError
from alltop_model.kernels.jit import Array

from .common.schedule import Schedule
from .interface import Block, BlockResult, Receiver
from .trace import Trace


class Model(Receiver):
    """The design defaults to the scenario's, and the settings to the tuned soft receiver.

    Threads may share it: each block under way has stages of its own.
    """

    likes_batches = True

    def __init__(
        self, scenario: Scenario, design: Design | None = None, settings: AnySettings | None = None
    ) -> None:
        self.scenario = scenario
        self.design = design or Design.for_scenario(scenario)
        self.design.require_fit(scenario)
        self.settings: Any = settings or AnySettings.tuned(scenario, self.design)
        if type(self.settings) is not self.design.mode.settings_type:
            raise InputError(f"these are not settings of the {self.design.mode.name} mode")
        self._idle = [self.assemble()]

    @property
    def _assembly(self) -> ModuleType:
        """The module that puts the stages of the design's mode together."""
        return importlib.import_module(f"{__package__}.{self.design.mode.name}.assembly")

    def assemble(self) -> Schedule:
        """A new set of stages."""
        raise NotImplementedError

    def samples(self, block: Block) -> Array:
        """A checked block, as a schedule loads it."""
        raise NotImplementedError

    def decode_block(self, block: Block, trace: Trace | None = None) -> BlockResult:
        """Decode one block, adding its intermediates to `trace` if one is given."""
        samples = self.samples(block)
        try:
            schedule = self._idle.pop()
        except IndexError:
            schedule = self.assemble()
        schedule.load(samples, trace)
        result = schedule.run()
        self._idle.append(schedule)
        return result

    def decode(self, blocks: Iterable[Block]) -> Iterator[BlockResult]:
        return map(self.decode_block, blocks)
