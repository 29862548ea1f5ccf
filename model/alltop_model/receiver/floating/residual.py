"""The AMP residual z, and its products with the columns of the sparse list."""

import numpy as np

from alltop_model.kernels.jit import Array, kernel
from alltop_model.kernels.vectors import WIDTH, load, spread, store, total
from alltop_model.receiver.stages.column_cache import ColumnCache

# Columns with smaller estimates lie 80 dB below a sent one, and are not worth subtracting.
_NEGLIGIBLE = 1e-4
# Squares and sums of larger parts would overflow single precision.
_LARGEST_PART = 1e9


@kernel()
def _observe(vectors: Array, residual: Array, estimates: Array, wanted: Array) -> Array:
    observations = estimates.copy()
    antennas, rows = residual.shape[1], residual.shape[2] // WIDTH
    for antenna in range(antennas):
        for part in range(estimates.shape[2]):
            like, unlike = residual[part, antenna], residual[1 - part, antenna]
            for slot in range(len(vectors)):
                if not (
                    wanted[slot] or estimates[slot, antenna, 0] or estimates[slot, antenna, -1]
                ):
                    continue
                along = across = spread(np.float32(0))
                for row in range(rows):
                    along = along + load(vectors, 2 * slot * rows + row) * load(like, row)
                    across = across + load(vectors, (2 * slot + 1) * rows + row) * load(unlike, row)
                observations[slot, antenna, part] += total(
                    along - across if part else along + across
                )
    return observations


@kernel()
def _update(
    vectors: Array, received: Array, residual: Array, estimates: Array, onsager: float
) -> None:
    antennas, rows = residual.shape[1], residual.shape[2] // WIDTH
    fading, feedback = estimates.shape[2] == 2, spread(np.float32(onsager))
    slots = np.empty(len(vectors), np.uint32)
    zero = spread(np.float32(0))
    for antenna in range(antennas):
        count = 0
        for slot in range(len(vectors)):
            slots[count] = slot
            size = abs(estimates[slot, antenna, 0]) + fading * abs(estimates[slot, antenna, -1])
            count += size > _NEGLIGIBLE
        for row in range(rows):
            ac = ad = bc = bd = zero
            for index in range(count):
                slot = slots[index]
                c, d = (
                    load(vectors, 2 * slot * rows + row),
                    load(vectors, (2 * slot + 1) * rows + row),
                )
                a = spread(estimates[slot, antenna, 0])
                ac, ad = ac + a * c, ad + a * d
                if fading:
                    b = spread(estimates[slot, antenna, 1])
                    bc, bd = bc + b * c, bd + b * d
            for part, explained in enumerate((ac - bd, ad + bc)):
                at = (part * antennas + antenna) * rows + row
                store(residual, at, load(received, at) + feedback * load(residual, at) - explained)


@kernel()
def _load(received: Array) -> Array:
    parts = np.empty((2, *received.shape), np.float32)
    for antenna in range(received.shape[0]):
        for time in range(received.shape[1]):
            sample = received[antenna, time]
            for part, value in enumerate((sample.real, sample.imag)):
                parts[part, antenna, time] = min(max(value, -_LARGEST_PART), _LARGEST_PART)
    return parts


@kernel(fastmath=True)
def _energy(residual: Array) -> float:
    """In double precision, because the fixed-point energy is finer than a single-precision sum."""
    energy = 0.0
    for part in residual.ravel():
        energy += np.float64(part) ** 2
    return energy


class Residual:
    def __init__(self, cache: ColumnCache, received: Array) -> None:
        self._cache = cache
        parts = _load(received)
        self._received, self.samples = cache.padded(parts), cache.padded(parts)

    def energy(self) -> float:
        return self._cache.taps * _energy(self.samples)

    def observe(self, columns: Array, estimates: Array, wanted: Array | None = None) -> Array:
        cache = self._cache
        cache.select(columns)
        observations = _observe(
            cache.vectors, self.samples, cache.by_vector(estimates), cache.vectors_of(wanted)
        )
        return observations.reshape(estimates.shape)

    def update(self, estimates: Array, onsager: float) -> None:
        cache = self._cache
        feedback = min(onsager * cache.taps, 1.0)
        _update(cache.vectors, self._received, self.samples, cache.by_vector(estimates), feedback)
