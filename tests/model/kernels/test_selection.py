"""Picking the highest keys, against a stable sort."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from alltop_model.kernels.selection import best, room_for


def chosen_from(keys, count):
    chosen = np.full(count, -1, np.int32)
    # What an earlier call left in the scratch must not matter.
    counters, rivals = room = room_for(len(keys), keys.dtype)
    counters[:], rivals[:] = 3, 1 << 30
    best(keys, chosen, room)
    return chosen.tolist()


@settings(deadline=None, derandomize=True, max_examples=300)
@given(
    length=st.integers(2, 2000),
    count=st.integers(1, 256),
    levels=st.sampled_from([1, 2, 30, 10**6]),
    slope=st.sampled_from([-1, 0, 0, 1]),
    dtype=st.sampled_from([np.int32, np.float32]),
)
def test_the_highest_come_first_and_the_earlier_wins_a_tie(length, count, levels, slope, dtype):
    noise = np.random.default_rng(length).integers(levels, size=length) - levels // 2
    keys, count = (noise + slope * np.arange(length)).astype(dtype), min(count, length)
    assert chosen_from(keys, count) == np.argsort(-keys, kind="stable")[:count].tolist()


def test_keys_that_are_not_numbers_still_give_distinct_indices():
    rng = np.random.default_rng(0)
    for share in (0.01, 0.5, 1):
        keys = np.where(rng.random(512) < share, np.nan, rng.random(512)).astype(np.float32)
        chosen = set(chosen_from(keys, 48))
        assert len(chosen) == 48
        assert chosen <= set(range(512))
