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
    fading, feedback = estimates.shape[2] == 2, spread(np.float32(min(onsager, 1)))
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
def _load(received: Array, scale: float, length: int) -> Array:
    """y and z, padded to `length`. Numba aligns its arrays for vector loads; NumPy does not."""
    both = np.zeros((2, 2, received.shape[0], length), np.float32)
    for antenna in range(received.shape[0]):
        for time in range(received.shape[1]):
            sample = received[antenna, time] * scale
            for part, value in enumerate((sample.real, sample.imag)):
                bounded = min(max(value, -_LARGEST_PART), _LARGEST_PART)
                both[0, part, antenna, time] = both[1, part, antenna, time] = bounded
    return both


class Residual:
    def __init__(self, cache: ColumnCache, received: Array, scale: float = 1.0) -> None:
        self._cache, self._taps = cache, cache.taps
        self._observe, self._update = cache.steady(_observe), cache.steady(_update)
        both = _load(received, scale, cache.vectors.shape[2])
        self._received, self.samples = both[0], both[1]

    def energy(self) -> float:
        return self._taps * _energy(self.samples)

    def observe(self, columns: Array, estimates: Array, wanted: Array | None = None) -> Array:
        cache, observations = self._cache, self._cache.observations
        self._places, wanted = cache.spread(columns, wanted)
        x, r = cache.by_vector(estimates), cache.by_vector(observations)
        self._observe.call(cache.tables, self._places, wanted, self.samples, x, r)
        return observations

    def update(self, estimates: Array, onsager: float) -> float:
        return self._taps * self._apply(self._received, estimates, onsager * self._taps)

    def subtract(self, estimates: Array) -> None:
        self._apply(self.samples, estimates, 0)

    def _apply(self, start: Array, estimates: Array, feedback: float) -> float:
        tables, x = self._cache.tables, self._cache.by_vector(estimates)
        return self._update.call(tables, self._places, start, self.samples, x, float(feedback))
