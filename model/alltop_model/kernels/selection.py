"""Picks the few highest of many keys, in order."""

from typing import Any

import numpy as np

from .jit import Array, kernel
from .vectors import WIDTH, below, load, most, ones, spread, store

_WHOLE_VECTOR = (1 << WIDTH) - 1
_LOWEST = np.int32(-(1 << 31))


@kernel()
def _bar(keys: Array, count: int) -> Any:
    """A key that `count` keys reach and few more do: the count-th highest of some groups' peaks."""
    rows, groups = len(keys) // WIDTH, -(-2 * count // WIDTH)
    if rows < groups:
        return keys.dtype.type(_LOWEST)
    peaks = np.empty(groups * WIDTH, keys.dtype)
    for group in range(groups):
        peak = load(keys, group)
        for row in range(group + groups, rows, groups):
            peak = most(peak, load(keys, row))
        store(peaks, group, peak)
    bar = keys.dtype.type(_LOWEST)
    for index in range(len(peaks)):
        reaching = len(peaks)
        for group in range(groups):
            reaching -= ones(below(load(peaks, group), spread(peaks[index])))
        bar = max(bar, peaks[index] if reaching >= count else bar)
    return bar


@kernel(forceinline=True, _nrt=False)
def _reaching(keys: Array, bar: Any, rows: Array, indices: Array) -> np.int64:
    """Fill `indices` with those of the keys that reach the bar, and return how many do.

    Which keys those are is random, so nothing branches on it. `rows` (2, any) is scratch.
    """
    firsts, masks, bars = rows[0], rows[1], spread(bar)
    whole, listed = len(keys) // WIDTH, np.uint64(0)
    for row in range(whole):
        mask = below(load(keys, row), bars) ^ _WHOLE_VECTOR
        firsts[listed], masks[listed] = row * WIDTH, mask
        listed += np.uint64(mask != 0)
    count = done = np.uint64(0)
    while done < listed:
        mask = masks[done]
        indices[count] = firsts[done] + ones(~mask & mask - 1)
        masks[done] = rest = mask & mask - 1
        count, done = count + np.uint64(1), done + np.uint64(rest == 0)
    for index in range(whole * WIDTH, len(keys)):
        indices[count] = index
        count += np.uint64(1)
    return np.int64(count)


@kernel()
def best(keys: Array, chosen: Array) -> None:
    """Fill `chosen` with the indices of the highest keys, highest first; the earlier wins a tie."""
    indices = np.empty(len(keys), np.uint32)
    rows = np.empty((2, len(keys) // WIDTH + 1), np.int32)
    count = _reaching(keys, _bar(keys, len(chosen)), rows, indices)
    vectors = -(-count // WIDTH)
    rivals = np.full(vectors * WIDTH, _LOWEST, keys.dtype)
    for index in range(count):
        key = keys[indices[index]]
        rivals[index] = key if key > _LOWEST else _LOWEST  # NaN too.
    # A key's place is the number of higher keys, plus that of its equals before it.
    equals = np.zeros(count, np.uint32)
    for index in range(count):
        own, higher = spread(rivals[index]), 0
        for row in range(vectors):
            higher += ones(below(own, load(rivals, row)))
        place = higher + equals[np.uint64(higher)]
        equals[np.uint64(higher)] += 1
        if place < len(chosen):
            chosen[place] = indices[index]
