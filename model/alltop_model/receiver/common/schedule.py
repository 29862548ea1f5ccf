"""What every mode's schedule does: load a block, count and trace the steps, and report."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from alltop_model.design.description import Design
from alltop_model.design.formats import Format
from alltop_model.design.settings import AnySettings
from alltop_model.kernels.jit import Array
from alltop_model.receiver.interface import BlockResult, Measurement, Status
from alltop_model.receiver.trace import Trace

from .arithmetic import Saturations
from .protocols import Levelled
from .timing.clock import Clock

_Settings = TypeVar("_Settings", bound=AnySettings)
_NO_LIMITS = Status(0)


@dataclass
class Schedule(ABC, Generic[_Settings]):
    """A set of stages and their order. It serves one block after another, never two at once."""

    design: Design
    settings: _Settings
    """In the model's own numbers."""
    residuals: Sequence[Any]
    """One for each of the blocks that are decoded together."""
    saturations: Saturations = field(default_factory=Saturations, kw_only=True)
    """Where the fixed-point stages count what they clip in the block at hand."""
    clock: Clock | None = field(default=None, kw_only=True)
    """Where the fixed-point model counts the cycles that the core would take."""
    energy_word: Format | None = field(default=None, kw_only=True)
    """What the fixed-point model's core would report its energies in."""

    def load(self, samples: Array, trace: Trace | None = None) -> None:
        """`samples` are as the residuals take them, with time on axis 1."""
        self._trace, self._status = trace, _NO_LIMITS
        self._passes = self._rounds = self._iterations = 0
        self._energies: list[Any] = []
        self.saturations.clear()
        if self.clock:
            self.clock.start()
        length = self.design.preset.samples
        for index, residual in enumerate(self.residuals):
            residual.load(samples[:, index * length : (index + 1) * length])

    @abstractmethod
    def run(self) -> BlockResult:
        """Decode the block that was loaded last."""

    def _result(
        self,
        messages: Iterable[int],
        left: Any = None,
        *,
        received: Any = None,
        users: tuple[int, ...] = (),
        measurements: tuple[Measurement, ...] = (),
    ) -> BlockResult:
        """Energies come in the model's numbers, and by default are the last and first measured."""
        if left is None:
            left = self._outstanding(0)
        if received is None:
            received = sum(self._energies[: len(self.residuals)])
        if word := self.energy_word:
            received, left = min(received, word.high) / word.one, min(left, word.high) / word.one
        phases = self.clock.phases() if self.clock else None
        return BlockResult(
            tuple(messages),
            self._status,
            self._passes,
            self._rounds,
            sum(self.saturations.values()),
            round(sum(phases)) if phases else None,
            users,
            received,
            left,
            measurements,
            phases,
        )

    def _outstanding(self, unexplained: Any) -> Any:
        """`unexplained` has been subtracted from the residual, but belongs to no message."""
        return sum(self._energies[-len(self.residuals) :]) + unexplained

    def _flag(self, limit: Status, reached: bool = True) -> None:
        if reached:
            self._status |= limit

    def _set_level(self, denoiser: Levelled, energy: Any, floor: Any) -> Any:
        """Tell the denoiser the residual's energy, or else the floor. Returns which."""
        level = floor if energy < floor else energy
        denoiser.set_level(level)
        self._energies.append(energy)
        if self._trace is not None:
            self._record("energy", [energy])
            self._record("level", [energy], [denoiser.slope], [denoiser.offset])
        return level

    def _record_samples(self, residual: Any) -> None:
        """What a residual hands to the correlator."""
        if self._trace is not None:
            parts = residual.samples[:, :, : self.design.preset.samples]
            self._record("residual_samples", *parts.reshape(2, -1))

    def _record(self, stage: str, *fields: Array | list[Any]) -> None:
        if self._trace is not None:
            self._trace.add(stage, self._iterations, *fields)
