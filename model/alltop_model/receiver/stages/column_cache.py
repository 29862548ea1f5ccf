"""The dictionary's columns for the slots of the sparse list, made only when they change."""

from typing import Any

import numpy as np

from alltop_model.air.dictionary import thinned
from alltop_model.design.description import Design
from alltop_model.kernels.jit import Array, kernel
from alltop_model.kernels.vectors import WIDTH, aligned_zeros


@kernel()
def _padded(samples: Array, vectors: Array) -> Array:
    parts, antennas, length = samples.shape
    # Numba aligns its arrays for vector loads, which NumPy does not.
    result = np.zeros((parts, antennas, vectors.shape[2]), vectors.dtype)
    for part in range(parts):
        for antenna in range(antennas):
            for time in range(length):
                result[part, antenna, time] = samples[part, antenna, time]
    return result


class ColumnCache:
    """`vectors` is (slots·taps, 2, N), padded with zeros to whole registers.

    Each tap of a slot is a column of the whole frame, one frequency above the last.
    """

    def __init__(self, design: Design, slots: int, dtype: Any) -> None:
        self._samples, self._spacing = design.preset.samples, design.multipath.spacing
        self.taps = design.taps
        self._cached = np.full(slots * self.taps, -1, np.int32)
        self._all = np.ones(len(self._cached), bool)
        length = -(-self._samples // WIDTH) * WIDTH
        self.vectors = aligned_zeros((len(self._cached), 2, length), dtype)

    def select(self, columns: Array) -> None:
        """Make `vectors` hold these columns."""
        if self._spacing > 1:
            sent = thinned(self._samples, self._spacing, columns)
            columns = np.add.outer(sent, range(self.taps)).ravel().astype(np.int32)
        self._fill(columns)

    def _fill(self, places: Array) -> None:
        """From their numbers in the whole frame."""
        raise NotImplementedError

    def by_vector(self, values: Array) -> Array:
        """A view of (slots, branches, parts) as (vectors, antennas, parts)."""
        return values if self.taps == 1 else values.reshape(len(self._all), -1, values.shape[2])

    def vectors_of(self, slots: Array | None) -> Array:
        """A flag for each vector, from one for each slot. None stands for all."""
        if slots is None:
            return self._all
        return slots if self.taps == 1 else slots.repeat(self.taps)

    def padded(self, samples: Array) -> Array:
        """Samples (parts, antennas, N) in the vectors' length and number type."""
        return _padded(samples, self.vectors)
