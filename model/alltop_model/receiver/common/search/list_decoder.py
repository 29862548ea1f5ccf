"""The constant-weight list decoder, which the float and fixed-point models share.

For each subset of k + 1 positions it tabulates the parity check's terms over the first half of
the positions and probes that table with the second half. Every match is a codeword.
"""

from typing import Any, NamedTuple

import numpy as np

from alltop_model.air.code import Code
from alltop_model.design.description import Design
from alltop_model.design.subsets import MAX_BUDGET, rank_costs, subsets, table_size
from alltop_model.kernels.jit import Array, TypedOnce, kernel
from alltop_model.kernels.vectors import REGISTER, fetch, put, zeros


class _Half(NamedTuple):
    """The tuples of half a subset. Those of one row differ in digit 0 alone."""

    checks: Array
    rows: Array
    starts: Array
    """Each row's first tuple."""
    ranks: Array
    """(rows, digits), with digit 0 left at 0."""


def _half(limit: int, digits: int) -> _Half:
    checks, rows = np.zeros((2, limit + REGISTER), np.uint16)
    return _Half(checks, rows, np.zeros(limit, np.uint16), np.zeros((limit + 1, digits), np.uint8))


@kernel(_nrt=False)
def _tuples(
    terms: Array, sizes: Array, costs: Array, reach: Array, budget: int, half: _Half
) -> tuple[int, bool]:
    """Count through the rank tuples within the budget, digit 0 fastest, until `half` is full.

    `reach[b]` ranks cost b or less. Returns how many tuples there are, and whether more would
    have followed.
    """
    checks, rows, starts, ranks = half
    digits, limit, fastest = len(sizes), len(starts), terms[0]
    count = row = check = 0
    for digit in range(digits):
        if sizes[digit] == 0:
            return 0, False
        ranks[0, digit] = 0
        check ^= terms[digit, 0] if digit else 0
    while count < limit:
        length = min(sizes[0], reach[np.uint64(budget)])
        starts[row] = count
        # Whole vectors run past the row's end, and the next row overwrites that.
        for first in range(0, min(length, limit - count), REGISTER):
            run = fetch(fastest, first)
            put(checks, count + first, (run | check) - (run & check))  # Exclusive or.
            put(rows, count + first, zeros(rows) + row)
        count += length
        stepped, here, there = False, ranks[np.uint64(row)], ranks[np.uint64(row + 1)]
        for digit in range(1, digits):
            rank = there[digit] = here[digit]
            if not stepped:
                budget += costs[rank]
                stepped = rank + 1 < min(sizes[digit], reach[np.uint64(budget)])
                following = there[digit] = np.uint8((rank + 1) * stepped)
                budget -= costs[following]
                check ^= terms[digit, rank] ^ terms[digit, following]
        if not stepped:
            return min(count, limit), count > limit
        row += 1
    return limit, True


@kernel(_nrt=False)
def _meet(left: Array, right: Array, newest: Array, older: Array, pairs: Array) -> int:
    """Fill `pairs` with the indices of equal checks, probe by probe and the newest entry first.

    Returns how many there are. `newest` is all −1, before and after.
    """
    for entry in range(len(left)):
        older[entry], newest[left[entry]] = newest[left[entry]], entry
    # Few probes hit, at random: listing them without a branch saves mispredictions.
    hits, hit_count = pairs[2], np.uint64(0)
    for probe in range(len(right)):
        hits[hit_count] = probe
        hit_count += np.uint64(newest[right[probe]] >= 0)
    count = 0
    for probe in hits[:hit_count]:
        entry = newest[right[probe]]
        while entry >= 0 and count < len(hits):
            pairs[0, count], pairs[1, count] = entry, probe
            count += 1
            entry = older[entry]
    if len(left) * REGISTER > len(newest):
        newest.fill(-1)
    else:
        for check in left:
            newest[check] = -1
    return count


@kernel(_nrt=False)
def _symbols(half: _Half, tuples: Array, lists: Array, positions: Array, words: Array) -> None:
    """Write what each of the `tuples` chose at the half's `positions` into `words` (n, matches)."""
    _, rows, starts, ranks = half
    for digit in range(len(positions)):
        listed, symbols = lists[positions[digit]], words[positions[digit]]
        for match in range(len(tuples)):
            row = rows[tuples[match]]
            rank = ranks[row, digit] if digit else np.uint8(tuples[match] - starts[row])
            symbols[match] = listed[rank]


@kernel(nogil=True, _nrt=False)
def _search(
    listed: tuple[Array, Array, Array],
    settings: tuple[int, int, int],
    tables: tuple[Array, ...],
    scratch: tuple[Any, ...],
    offered: tuple[Array, Array, Array],
) -> tuple[int, bool]:
    """Fill the offers and their scores while they fit; return how many there are."""
    (lists, lengths, evidence), (subset_count, budget, threshold) = listed, settings
    positions, parity_logs, exp, log, costs, reach = tables
    offers, offered_scores, work = offered
    terms, sizes, left, right, newest, older, pairs, words, scores = scratch
    (length, limit), dimension = words.shape, parity_logs.shape[1]
    digits = dimension // 2 + 1
    found, limited = 0, False
    for subset in range(min(subset_count, len(positions))):
        order, parity = positions[subset], parity_logs[subset]
        for slot in range(dimension + 1):
            sizes[slot] = min(lengths[order[slot]], reach[budget])
            factor = parity[slot, 0] if slot < dimension else np.uint16(0)
            for rank in range(sizes[slot]):
                terms[slot, rank] = exp[log[np.uint32(lists[order[slot], rank])] + factor]
        stored, left_cut = _tuples(terms[:digits], sizes[:digits], costs, reach, budget, left)
        work[subset, 0], work[subset, 1], work[subset, 2], work[subset, 3] = stored, 0, 0, budget
        if stored == 0:
            continue
        probes, right_cut = _tuples(terms[digits:], sizes[digits:], costs, reach, budget, right)
        matches = _meet(left.checks[:stored], right.checks[:probes], newest, older, pairs)
        limited |= left_cut or right_cut or matches > limit
        matches = min(matches, limit)
        work[subset, 1], work[subset, 2] = probes, matches

        # Each step runs over all matches, so that their look-ups overlap.
        _symbols(left, pairs[0, :matches], lists, order[:digits], words)
        _symbols(right, pairs[1, :matches], lists, order[digits : dimension + 1], words)
        for slot in range(dimension + 1, length):
            implied = words[order[slot]]
            implied[:matches].fill(0)
            for known in range(dimension):
                symbols, factor = words[order[known]], parity[known, slot - dimension]
                for match in range(matches):
                    implied[match] ^= exp[log[symbols[match]] + factor]
        scores[:matches].fill(0)
        for position in range(length):
            for match in range(matches):
                scores[match] += evidence[position, words[position, match]]
        for match in range(matches):
            if scores[match] >= threshold:
                if found < len(offers):
                    offered_scores[found] = scores[match]
                    for position in range(length):
                        offers[found, position] = words[position, match]
                found += 1
    return found, limited


def _scratch(code: Code, list_size: int, limit: int, entries: int) -> tuple[Any, ...]:
    """What `_search` works in, in the order that it names them."""
    slots, digits = code.dimension + 1, code.dimension // 2 + 1
    return (
        *(np.zeros((slots, list_size + REGISTER), np.uint16), np.zeros(slots, np.int64)),
        *(_half(entries, digits), _half(limit, digits)),
        *(np.full(len(code.field.log), -1, np.int16), np.zeros(entries, np.int16)),
        # Room for one match more than the limit shows whether that cut any off.
        np.zeros((3, limit + 1), np.uint16),
        *(np.zeros((code.length, limit), np.uint16), np.zeros(limit, np.int32)),
    )


class ListDecoder:
    """`limit` bounds each half's tuples and the matches, in every subset.

    With a `header_table`, every subset includes position 0, and its first half has that bound.
    """

    def __init__(self, code: Code, list_size: int, limit: int, header_table: int = 0) -> None:
        table = subsets(code, anchored=bool(header_table))
        # Unsigned indices save numba's test for counting from the end.
        exp, log = code.field.exp.astype(np.uint16), code.field.log.astype(np.uint16)
        positions, costs = table.positions.astype(np.uint32), rank_costs(list_size)
        reach = np.searchsorted(costs, np.arange(MAX_BUDGET + 1), "right")
        self._tables = positions, log[table.parities], exp, log, costs, reach
        self._scratch = _scratch(code, list_size, limit, header_table or limit)
        self._searcher = TypedOnce(_search)
        self._offers = np.empty((1024, code.length), np.int32)
        self._scores = np.empty(1024, np.int32)
        self._work, self._subset_count = np.zeros((len(positions), 4), np.int64), 0

    @property
    def work(self) -> Array:
        """For each subset of the latest search: its entries, probes, matches and budget."""
        return self._work[: self._subset_count]

    @classmethod
    def of(cls, design: Design) -> "ListDecoder":
        header_table = table_size(design) if design.mode.knows_header else 0
        return cls(design.preset.code, design.list_size, design.search_limit, header_table)

    def search(
        self,
        lists: Array,
        lengths: Array,
        evidence: Array,
        subset_count: int,
        budget: int,
        threshold: int,
    ) -> tuple[Array, Array, bool]:
        """The codewords whose evidence sums to `threshold` or more, once for each subset.

        `lists` (n, L) holds each position's symbols, best first, of which `lengths` count.
        `evidence` (n, q) scores every symbol. Returns the codewords and their scores, which last
        until the next search, and whether the limit cut it short.
        """
        self._subset_count = subset_count
        while True:
            found, limited = self._searcher.call(
                (lists, lengths, evidence),
                (subset_count, budget, threshold),
                self._tables,
                self._scratch,
                (self._offers, self._scores, self._work),
            )
            if found <= len(self._offers):
                return self._offers[:found], self._scores[:found], limited
            self._offers = np.empty((2 * found, self._offers.shape[1]), np.int32)
            self._scores = np.empty(2 * found, np.int32)
