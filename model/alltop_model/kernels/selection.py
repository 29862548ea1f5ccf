"""Picks the few highest of many keys, in order."""

from typing import Any

import numpy as np

from .jit import Array, kernel
from .vectors import WIDTH, aligned_zeros, below, load, most, ones, spread, store

_WHOLE_VECTOR = (1 << WIDTH) - 1
_LOWEST = np.int32(-(1 << 31))

Room = tuple[Array, Array]


def room_for(length: int, dtype: Any) -> Room:
    """The scratch that `best` needs for up to so many keys."""
    return np.zeros((3, length + 1), np.uint32), aligned_zeros((length + WIDTH,), dtype)


@kernel(_nrt=False)
def _bar(keys: Array, count: int, peaks: Array) -> Any:
    """A key that `count` keys reach and few more do: the count-th highest of some groups' peaks."""
    rows, groups = len(keys) // WIDTH, -(-2 * count // WIDTH)
    if rows < groups:
        return keys.dtype.type(_LOWEST)
    for group in range(groups):
        peak = load(keys, group)
        for row in range(group + groups, rows, groups):
            peak = most(peak, load(keys, row))
        store(peaks, group, peak)
    bar = keys.dtype.type(_LOWEST)
    for index in range(groups * WIDTH):
        reaching = groups * WIDTH
        for group in range(groups):
            reaching -= ones(below(load(peaks, group), spread(peaks[index])))
        bar = max(bar, peaks[index] if reaching >= count else bar)
    return bar


@kernel(forceinline=True, _nrt=False)
def _reaching(keys: Array, bar: Any, indices: Array, firsts: Array, masks: Array) -> np.int64:
    """Fill `indices` with those of the keys that reach the bar, and return how many do.

    Which keys those are is random, so nothing branches on it. `firsts` and `masks` are scratch.
    """
    bars, whole, listed = spread(bar), len(keys) // WIDTH, np.uint64(0)
    for row in range(whole):
        mask = below(load(keys, row), bars) ^ _WHOLE_VECTOR
        firsts[listed], masks[listed] = row * WIDTH, mask
        listed += np.uint64(mask != 0)
    count = done = np.uint64(0)
    while done < listed:
        mask = np.int64(masks[done])
        indices[count] = firsts[done] + ones(~mask & mask - 1)
        masks[done] = rest = mask & mask - 1
        count, done = count + np.uint64(1), done + np.uint64(rest == 0)
    for index in range(whole * WIDTH, len(keys)):
        indices[count] = index
        count += np.uint64(1)
    return np.int64(count)


@kernel(_nrt=False)
def best(keys: Array, chosen: Array, room: Room) -> None:
    """Fill `chosen` with the indices of the highest keys, highest first; the earlier wins a tie."""
    counters, rivals = room
    indices, equals = counters[0], counters[1]
    count = _reaching(keys, _bar(keys, len(chosen), rivals), indices, equals, counters[2])
    vectors = -(-count // WIDTH)
    store(rivals, count // WIDTH, spread(keys.dtype.type(_LOWEST)))
    for index in range(count):
        key = keys[indices[index]]
        rivals[index] = key if key > _LOWEST else _LOWEST  # NaN too.
    # A key's place is the number of higher keys, plus that of its equals before it.
    equals[:count].fill(0)
    for index in range(count):
        own, higher = spread(rivals[index]), 0
        for row in range(vectors):
            higher += ones(below(own, load(rivals, row)))
        place = higher + equals[np.uint64(higher)]
        equals[np.uint64(higher)] += 1
        if place < len(chosen):
            chosen[place] = indices[index]
