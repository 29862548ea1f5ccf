"""What the float and fixed-point receivers have in common."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from alltop_model.air.scenario import Scenario
from alltop_model.design.description import Design
from alltop_model.design.settings import AnySettings, Settings, settings_type
from alltop_model.errors import InputError

from .hopping.schedule import FrameSchedule
from .interface import Block, BlockResult, Receiver
from .schedule import Schedule
from .stages.list_decoder import ListDecoder
from .trace import Trace
from .visits.schedule import VisitSchedule

AnySchedule = Schedule | FrameSchedule | VisitSchedule


class Model(Receiver):
    """The design defaults to the scenario's, and the settings to the tuned soft receiver."""

    def __init__(
        self, scenario: Scenario, design: Design | None = None, settings: AnySettings | None = None
    ) -> None:
        self.scenario = scenario
        self.design = design or Design.for_scenario(scenario)
        self.design.require_fit(scenario)
        self.settings = settings or Settings.tuned(scenario, self.design)
        if type(self.settings) is not settings_type(self.design):
            raise InputError("hopping, sourced and other presets cannot share their settings")
        self._prepare()

    @cached_property
    def _list_decoder(self) -> ListDecoder:
        return ListDecoder.of(self.design)

    def _prepare(self) -> None:
        """Build what lasts from block to block."""
        raise NotImplementedError

    def schedule(self, block: Block, trace: Trace | None = None) -> AnySchedule:
        """The stages, loaded with a block and ready to run."""
        raise NotImplementedError

    def decode_block(self, block: Block, trace: Trace | None = None) -> BlockResult:
        """Decode one block, adding its intermediates to `trace` if one is given."""
        return self.schedule(block, trace).run()

    def decode(self, blocks: Iterable[Block]) -> Iterator[BlockResult]:
        return map(self.decode_block, blocks)
