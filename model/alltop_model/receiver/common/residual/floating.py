"""The AMP residual z, and its products with the columns of the sparse list."""

import numpy as np

from alltop_model.kernels.jit import Array, TypedOnce, kernel
from alltop_model.kernels.vectors import WIDTH, aligned_zeros, load, spread, store, total
from alltop_model.receiver.common.columns.cache import ColumnCache
from alltop_model.receiver.common.columns.floating import make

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
    vectors, antennas, rows = tables[0], residual.shape[1], residual.shape[2] // WIDTH
    parts = estimates.shape[2]
    estimates = estimates.reshape(len(vectors), antennas, parts)
    observations = observations.reshape(estimates.shape)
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
    estimates = estimates.reshape(len(vectors), antennas, estimates.shape[2])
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


@kernel(_nrt=False)
def _load(samples: Array, scale: float, received: Array, residual: Array) -> None:
    residual.fill(0)  # Its padding too, so that nothing outlasts a block.
    for antenna in range(samples.shape[0]):
        for time in range(samples.shape[1]):
            sample = samples[antenna, time] * scale
            for part, value in enumerate((sample.real, sample.imag)):
                bounded = min(max(value, -_LARGEST_PART), _LARGEST_PART)
                received[part, antenna, time] = residual[part, antenna, time] = bounded


class Residual:
    def __init__(self, cache: ColumnCache, scale: float = 1.0) -> None:
        self._cache, self._taps, self._scale = cache, cache.taps, scale
        self._observe, self._update = TypedOnce(_observe), TypedOnce(_update)
        self._received, self.samples = aligned_zeros((2, *cache.signal_shape), np.float32)

    def load(self, samples: Array) -> None:
        """y = z = scale·samples, which are shaped (antennas, N)."""
        _load(samples, self._scale, self._received, self.samples)

    def energy(self) -> float:
        return self._taps * _energy(self.samples)

    def observe(self, columns: Array, estimates: Array, wanted: Array | None = None) -> Array:
        cache, observations = self._cache, np.empty(estimates.shape, estimates.dtype)
        places, wanted = cache.spread(columns, wanted)
        self._observe.call(cache.tables, places, wanted, self.samples, estimates, observations)
        return observations

    def update(self, columns: Array, estimates: Array, onsager: float) -> float:
        return self._taps * self._apply(self._received, columns, estimates, onsager * self._taps)

    def subtract(self, columns: Array, estimates: Array) -> None:
        self._apply(self.samples, columns, estimates, 0)

    def _apply(self, start: Array, columns: Array, estimates: Array, feedback: float) -> float:
        tables, (places, _) = self._cache.tables, self._cache.spread(columns)
        return self._update.call(tables, places, start, self.samples, estimates, float(feedback))
