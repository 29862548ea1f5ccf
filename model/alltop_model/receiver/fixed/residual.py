"""The AMP residual z, and its products with the columns of the sparse list."""

from functools import cache
from typing import Any

import numpy as np

from alltop_model.kernels.jit import Array, kernel
from alltop_model.kernels.vector_rounding import clip_pair, clip_vector, round_vector, rounding_of
from alltop_model.kernels.vectors import WIDTH, load, resized, spread, store, total
from alltop_model.receiver.stages.column_cache import ColumnCache

from .arithmetic import Rule, Saturations, narrowed, rounded, rules, saturated
from .columns import make
from .datapath import Datapath


@kernel()
def _load(words: Array, length: int, rule: Rule) -> tuple[Array, int]:
    """y and z, padded to `length`, and how many samples saturated."""
    both = np.zeros((2, 2, words.shape[0], length), np.int32)
    clipped = 0
    for antenna in range(words.shape[0]):
        for time in range(words.shape[1]):
            x, y = rounded(words[antenna, time, 0], rule), rounded(words[antenna, time, 1], rule)
            a, b = saturated(x, rule), saturated(y, rule)
            for copy in range(2):
                both[copy, 0, antenna, time], both[copy, 1, antenna, time] = a, b
            clipped += (a != x) | (b != y)
    return both, clipped


@kernel()
def _energy(residual: Array, taps: int, energy: Rule) -> int:
    squares = 0
    for value in residual.ravel():
        squares += value * value
    return narrowed(taps * squares, energy)


@kernel(_nrt=False)
def _observe(
    tables: tuple[Array, ...],
    places: Array,
    wanted: Array,
    residual: Array,
    values: tuple[Array, Array],
    roundings: tuple[Rule, Rule],
) -> int:
    """Returns how many saturated. `values` are the estimates, and the observations to fill."""
    vectors, (estimates, observations), (projection, observation) = tables[0], values, roundings
    observations.fill(0)
    clipped = 0
    for slot in range(len(places)):
        if not wanted[slot]:
            continue
        make(tables, slot, places[slot])
        for antenna in range(residual.shape[1]):
            clips = False
            for part in range(estimates.shape[2]):
                along = across = 0
                for time in range(residual.shape[2]):
                    along += vectors[slot, 0, time] * residual[part, antenna, time]
                    across += vectors[slot, 1, time] * residual[1 - part, antenna, time]
                exact = along - across if part else along + across
                value = narrowed(exact, projection) + estimates[slot, antenna, part]
                observations[slot, antenna, part] = saturated(value, observation)
                clips |= observations[slot, antenna, part] != value
            clipped += clips
    return clipped


@kernel(forceinline=True, _nrt=False)
def _get(parts: Array, row: int, imag: int, like: Array) -> Any:
    return resized(load(parts, row), like), resized(load(parts, row + imag), like)


@kernel(forceinline=True, _nrt=False)
def _put(parts: Array, row: int, imag: int, result: Any) -> Any:
    x, y, clipped = result
    store(parts, row, resized(x, parts))
    store(parts, row + imag, resized(y, parts))
    return clipped


@kernel(forceinline=True)
def _scaled(value: Any, rounding: Any) -> Any:
    return clip_vector(round_vector(value, rounding), rounding)


@kernel(_nrt=False)
def _update(
    tables: tuple[Array, ...],
    places: Array,
    received: Array,
    residual: Array,
    estimates: Array,
    onsager: int,
    roundings: Array,
) -> int:
    """`roundings` are the blend's and a column's, in an integer type that holds their products."""
    vectors, antennas, rows = tables[0], residual.shape[1], residual.shape[2] // WIDTH
    blend, contribution = rounding_of(roundings, 0), rounding_of(roundings, 1)
    word = roundings.dtype.type
    feedback, clipped = spread(word(onsager << roundings[0, 0])), spread(word(0))
    imag = antennas * rows
    for antenna in range(antennas):
        first = antenna * rows
        for row in range(first, first + rows):
            (a, b), (c, d) = (
                _get(received, row, imag, roundings),
                _get(residual, row, imag, roundings),
            )
            x, y = a + _scaled(feedback * c, blend), b + _scaled(feedback * d, blend)
            clipped = _put(residual, row, imag, clip_pair(x, y, blend, clipped))
        for slot in range(len(vectors)):
            p = estimates[slot, antenna, 0]
            q = estimates[slot, antenna, 1] if estimates.shape[2] == 2 else 0
            if p == 0 and q == 0:
                continue
            make(tables, slot, places[slot])
            a, b = spread(word(p << roundings[1, 0])), spread(word(q << roundings[1, 0]))
            for row in range(rows):
                c, d = _get(vectors, 2 * slot * rows + row, rows, roundings)
                x, y = _get(residual, first + row, imag, roundings)
                x = x - _scaled(a * c - b * d, contribution)
                y = y - _scaled(a * d + b * c, contribution)
                clipped = _put(residual, first + row, imag, clip_pair(x, y, blend, clipped))
    return total(clipped)


@cache
def _update_roundings(path: Datapath) -> Array:
    formats = path.formats
    blend = formats.residual.width + formats.probability.width + path.blend.up
    column = formats.estimate.width + formats.phasor.width + path.contribution.up
    # One bit to spare, for the sum of two products and for the rounding.
    return np.array([path.blend, path.contribution], np.int32 if max(blend, column) < 32 else int)


class Residual:
    """`words` are the quantiser's. Each subtracted column is rounded and saturated on its own."""

    def __init__(
        self, path: Datapath, saturations: Saturations, columns: ColumnCache, words: Array
    ) -> None:
        self._rules, self._roundings = rules(path), _update_roundings(path)
        self._saturations, self._columns = saturations, columns
        self._observe, self._update = columns.steady(_observe), columns.steady(_update)
        self._one = path.formats.probability.one
        both, clipped = _load(words, columns.vectors.shape[2], self._rules.load)
        saturations["residual"] += clipped
        self._received, self.samples = both[0], both[1]

    def energy(self) -> int:
        return _energy(self.samples, self._columns.taps, self._rules.energy)

    def observe(self, columns: Array, estimates: Array, wanted: Array | None = None) -> Array:
        cache, observations = self._columns, self._columns.observations
        self._places, wanted = cache.spread(columns, wanted)
        values = cache.by_vector(estimates), cache.by_vector(observations)
        roundings = self._rules.projection, self._rules.observation
        self._saturations["residual"] += self._observe.call(
            cache.tables, self._places, wanted, self.samples, values, roundings
        )
        return observations

    def update(self, estimates: Array, onsager: int) -> int:
        taps = self._columns.taps
        feedback = min(onsager * taps, self._one) if taps > 1 else onsager
        self._apply(self._received, estimates, feedback)
        return self.energy()

    def subtract(self, estimates: Array) -> None:
        self._apply(self.samples, estimates, 0)

    def _apply(self, start: Array, estimates: Array, feedback: int) -> None:
        tables, x = self._columns.tables, self._columns.by_vector(estimates)
        self._saturations["residual"] += self._update.call(
            tables, self._places, start, self.samples, x, feedback, self._roundings
        )
