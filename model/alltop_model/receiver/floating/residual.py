"""The AMP residual z, and its products with the columns of the sparse list."""

import numpy as np

from alltop_model.kernels.jit import Array, kernel
from alltop_model.kernels.vectors import WIDTH, load, spread, store, total
from alltop_model.receiver.stages.column_cache import ColumnCache

from .columns import make

# Columns with smaller estimates lie 80 dB below a sent one, and are not worth subtracting.
_NEGLIGIBLE = np.float32(1e-4)
# Squares and sums of larger parts would overflow single precision.
_LARGEST_PART = 1e9


@kernel(_nrt=False)
def _observe(
    tables: tuple[Array, ...],
    places: Array,
    wanted: Array,
    residual: Array,
    estimates: Array,
    observations: Array,
) -> None:
    vectors, (_, antennas, parts), rows = tables[0], estimates.shape, residual.shape[2] // WIDTH
    observations.fill(0)
    # Which slots are wanted is random, so they are listed without a branch.
    slots, count = tables[-1], np.uint64(0)
    for slot in range(len(places)):
        slots[count] = slot
        count += np.uint64(wanted[slot])
    for index in range(count):
        make(tables, slots[index], places[slots[index]])
    for antenna in range(antennas):
        for part in range(parts):
            like = (part * antennas + antenna) * rows
            unlike = ((1 - part) * antennas + antenna) * rows
            for index in range(count):
                slot = slots[index]
                along = across = spread(np.float32(0))
                for row in range(rows):
                    at = 2 * slot * rows + row
                    along = along + load(vectors, at) * load(residual, like + row)
                    across = across + load(vectors, at + rows) * load(residual, unlike + row)
                projection = total(along - across if part else along + across)
                observations[slot, antenna, part] = estimates[slot, antenna, part] + projection


@kernel(fastmath=True, _nrt=False)
def _energy(residual: Array) -> float:
    """In double precision, because the fixed-point energy is finer than a single-precision sum."""
    energy = 0.0
    for part in residual.flat:
        energy += np.float64(part) ** 2
    return energy


@kernel(_nrt=False)
def _update(
    tables: tuple[Array, ...],
    places: Array,
    received: Array,
    residual: Array,
    estimates: Array,
    onsager: float,
) -> float:
    """Returns the new residual's energy."""
    vectors = tables[0]
    antennas, rows = residual.shape[1], residual.shape[2] // WIDTH
    fading, feedback = estimates.shape[2] == 2, spread(np.float32(onsager))
    slots, zero = tables[-1], spread(np.float32(0))
    for antenna in range(antennas):
        count = np.uint64(0)
        for slot in range(len(vectors)):
            size = max(abs(estimates[slot, antenna, 0]), abs(estimates[slot, antenna, int(fading)]))
            slots[count] = slot
            count += np.uint64(size > _NEGLIGIBLE)
        for index in range(count):
            make(tables, slots[index], places[slots[index]])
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
    return _energy(residual)


@kernel()
def _load(received: Array, length: int) -> Array:
    """y and z, padded to `length`. Numba aligns its arrays for vector loads; NumPy does not."""
    both = np.zeros((2, 2, received.shape[0], length), np.float32)
    for antenna in range(received.shape[0]):
        for time in range(received.shape[1]):
            sample = received[antenna, time]
            for part, value in enumerate((sample.real, sample.imag)):
                bounded = min(max(value, -_LARGEST_PART), _LARGEST_PART)
                both[0, part, antenna, time] = both[1, part, antenna, time] = bounded
    return both


class Residual:
    def __init__(self, cache: ColumnCache, received: Array) -> None:
        self._cache = cache
        both = _load(received, cache.vectors.shape[2])
        self._received, self.samples = both[0], both[1]

    def energy(self) -> float:
        return self._cache.taps * _energy(self.samples)

    def observe(self, columns: Array, estimates: Array, wanted: Array | None = None) -> Array:
        cache, observations = self._cache, np.empty(estimates.shape, np.float32)
        self._places, wanted = cache.spread(columns, wanted)
        x, r = cache.by_vector(estimates), cache.by_vector(observations)
        _observe(cache.tables, self._places, wanted, self.samples, x, r)
        return observations

    def update(self, estimates: Array, onsager: float) -> float:
        cache = self._cache
        x, feedback = cache.by_vector(estimates), min(onsager * cache.taps, 1.0)
        energy = _update(cache.tables, self._places, self._received, self.samples, x, feedback)
        return cache.taps * energy

    def subtract(self, estimates: Array) -> None:
        cache, samples = self._cache, self.samples
        _update(cache.tables, self._places, samples, samples, cache.by_vector(estimates), 0.0)
