"""What every receiver offers, be it a model, a simulation or a board."""

import enum
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from types import TracebackType
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from alltop_model.air.scenario import Scenario

Block = NDArray[np.complexfloating]
"""One block of samples, shaped (antennas, N). (N,) will do for one antenna.

For a hopping preset it is a whole frame, of B·N samples.
"""


ENERGIES = ("input_energy", "residual_energy")
ENERGY_BITS = 32
"""A core reports each of these in so many bits, with the fraction of its `energy` format."""


class Status(enum.IntFlag):
    """The limits that a block ran into. Its messages still stand, but some may be missing."""

    PASS_LIMIT = 1
    ROUND_LIMIT = 2
    LIST_FULL = 4
    SEARCH_LIMIT = 8
    POOL_FULL = 16


class Measurement(NamedTuple):
    """What a receiver that fits each device found out about one."""

    delay: float
    """In turns of phase from one subcarrier to the next, which is in symbols without a prefix."""
    carrier_error: float
    """In subcarrier spacings."""
    energy: float
    """What it brought to all antennas, in the unit of the block's energies."""
    significance: float
    """That energy, over the noise along the device's own channel."""


class Phases(NamedTuple):
    """Clock cycles, by what the core spends them on."""

    passes: float
    iterations: float
    searches: float
    rest: float
    """Taking the samples in, and reporting."""


@dataclass(frozen=True)
class BlockResult:
    """What one block gave. Two results are equal if all but their cycle counts agree."""

    messages: tuple[int, ...]
    status: Status = field(default=Status(0))
    passes: int = 0
    """Full correlator passes."""
    rounds: int = 0
    """List decoder searches."""
    saturations: int = 0
    """Values clipped inside the fixed-point datapath."""
    cycles: int | None = field(default=None, compare=False)
    """Clock cycles from the block's first sample in until its trailer is ready.

    Hardware counts them, the fixed-point model estimates them, and the float model has none.
    """
    users: tuple[int, ...] = ()
    """Who sent each message; sourced presets only."""
    input_energy: float = 0.0
    """The block's energy. A column sent at the scenario's Eb/N0 has 1 on each branch."""
    residual_energy: float = 0.0
    """What is left of that once the messages are cancelled. Compare it with `noise_energy`."""
    measurements: tuple[Measurement, ...] = ()
    """One for each message, if the mode measures its devices."""
    phases: Phases | None = field(default=None, compare=False)
    """The fixed-point model's `cycles`, split up."""


def noise_energy(scenario: Scenario) -> float:
    """The mean of a result's energies if a block, or a hopping frame, holds only noise."""
    return scenario.preset.joint_samples * scenario.branches / scenario.branch_snr


class Receiver:
    """Decodes blocks of one scenario. Use it in a `with` block, so that a board is released."""

    likes_batches = False
    """Whether it is quick, cannot fail midway, and gains from having the CPU's caches to itself."""

    def decode(self, blocks: Iterable[Block]) -> Iterator[BlockResult]:
        """Yield one result per block, in order. It may read several blocks ahead."""
        raise NotImplementedError

    def link_report(self) -> dict[str, int | float]:
        """Figures about the way to the hardware, such as retries, for a person to read."""
        return {}

    def close(self) -> None:
        """Release whatever the receiver holds."""

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()
