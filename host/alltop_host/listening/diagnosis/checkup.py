"""Whether the messages of some blocks explain their energy. This is all a sound recording pays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from alltop_host.listening.levels.fit import Fit, convincing
from alltop_host.listening.levels.tracker import audible

_QUIET_SHARE = 0.2
_DEVIATIONS = 4.5
# Less than these shares of a message's energy, and of the block's, may be any small flaw.
_LEAST_OF_MESSAGE = 0.35
_LEAST_OF_BLOCK = 0.15
_SUSPECT_SHARE = 0.25
# A receiver at its operating point leaves energy in up to one busy block in ten.
_USUAL_SHARE = 0.1
_CHANCE = 1e-3
_INSPECTED = 6


@dataclass(frozen=True)
class Checkup:
    fits: Sequence[Fit]
    quiet: Sequence[Fit] = ()
    """More blocks, which only help to tell the noise."""

    @cached_property
    def surplus(self) -> float:
        return sum(max(fit.surplus, 0) for fit in self.fits)

    @property
    def has_messages(self) -> bool:
        return convincing(self.fits)

    @cached_property
    def noise(self) -> float:
        return float(np.quantile([fit.noise for fit in (*self.fits, *self.quiet)], _QUIET_SHARE))

    @cached_property
    def _message_power(self) -> float:
        """What a typical message adds to a block's power."""
        powers = [power for fit in self.fits if fit.surplus > 0 for power in fit.column_powers]
        preset = self.fits[0].link.preset
        return float(np.median(powers or [0])) * preset.code_length / preset.joint_samples

    def leaves_energy(self, fit: Fit) -> bool:
        by_chance = self.noise * math.expm1(_DEVIATIONS / math.sqrt(fit.freedom))
        small = max(_LEAST_OF_MESSAGE * self._message_power, _LEAST_OF_BLOCK * fit.power)
        return fit.noise - self.noise > max(by_chance, small)

    @cached_property
    def unexplained(self) -> int:
        return sum(map(self.leaves_energy, self.fits))

    @cached_property
    def is_clean(self) -> bool:
        """If not, causes are worth looking for. It is no verdict: the search may find none."""
        if not self.has_messages or self.unexplained > _SUSPECT_SHARE * len(self.fits):
            return False
        # Equally busy blocks leave equal energy, and only its shape tells it from noise.
        return sum(fit.leaves_columns for fit in self.inspected) <= len(self.inspected) / 3

    @property
    def inspected(self) -> Sequence[Fit]:
        """The few whose remainder is searched for columns."""
        return self.fits[:: -(-len(self.fits) // _INSPECTED)]

    @property
    def is_mostly_explained(self) -> bool:
        return 2 * sum(fit.complete for fit in self.fits) >= len(self.fits)

    @property
    def is_failing(self) -> bool:
        """Whether more blocks are unexplained than the operating point could account for."""
        tail = scipy.special.bdtrc(self.unexplained - 1, len(self.fits), _USUAL_SHARE)
        return bool(tail < _CHANCE)


def busy(powers: NDArray[np.float64], block_size: int, least: int) -> NDArray[np.intp]:
    """The blocks that are louder than the quiet ones, or else the `least` loudest, in order."""
    indices = audible(powers)
    if not indices.size:
        return indices
    quiet = np.quantile(powers[indices], 0.1) * (1 + 5 / math.sqrt(block_size))
    count = max(np.count_nonzero(powers > quiet), least)
    return np.sort(indices[np.argsort(-powers[indices], kind="stable")[:count]])


def evenly(indices: NDArray[np.intp], count: int) -> list[int]:
    places = np.linspace(0, len(indices) - 1, min(count, len(indices))).round().astype(int)
    return indices[places].tolist()
