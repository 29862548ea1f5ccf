"""The sparse list: the L columns of each section that AMP works on between full passes."""

import numpy as np

from alltop_model.design.description import Design
from alltop_model.kernels.jit import Array, TypedOnce, kernel
from alltop_model.kernels.selection import Room, best, room_for

NO_SLOT = -1


@kernel(forceinline=True, _nrt=False)
def _assign(slot: int, column: int, columns: Array, estimates: Array) -> None:
    columns[slot] = column
    for branch in range(estimates.shape[1]):
        for part in range(estimates.shape[2]):
            estimates[slot, branch, part] = 0


@kernel(_nrt=False)
def _refresh(
    llr: Array, first: int, state: tuple[Array, ...], symbols: Array, listed: Array, room: Room
) -> bool:
    """`symbols` (L), `listed` (q) and `room` are scratch."""
    (columns, held, estimates, keys), size, alphabet = state, len(symbols), len(listed)
    full = False
    for section in range(len(llr) // alphabet):
        own = llr[section * alphabet : (section + 1) * alphabet]
        best(own, symbols, room)
        slots = range(first + section * size, first + (section + 1) * size)
        listed.fill(False)
        for slot in slots:
            if held[slot]:
                listed[columns[slot] - section * alphabet] = True
        taken = 0
        for slot in slots:
            if not held[slot]:
                while listed[symbols[taken]]:
                    taken += 1
                _assign(slot, section * alphabet + symbols[taken], columns, estimates)
                keys[slot] = own[symbols[taken]]
                taken += 1
        full |= taken == 0
    return full


@kernel(_nrt=False)
def _rank(
    slots: tuple[Array, ...], low: int, dense: Array, ranking: tuple[Array, ...], room: Room
) -> None:
    (keys, columns, listed), (symbols, evidence, lengths) = slots, ranking
    (sections, alphabet), size = dense.shape, symbols.shape[1]
    for section in range(sections):
        lengths[section] = 0
        best(keys[section * size : (section + 1) * size], symbols[section], room)
        for rank in range(size):
            slot = section * size + symbols[section, rank]
            symbol = symbols[section, rank] = columns[slot] & alphabet - 1
            dense[section, symbol] = evidence[section, rank] = listed[slot]
            lengths[section] += listed[slot] > low


@kernel(forceinline=True, _nrt=False)
def _place(column: int, columns: Array) -> int:
    """The first that holds it, or else their number. A loop with no exit is vectorised."""
    found = len(columns)
    for place in range(len(columns)):
        found = min(found, place if columns[place] == column else len(columns))
    return found


@kernel(forceinline=True, _nrt=False)
def _weakest(keys: Array, pinned: Array) -> int:
    """The first of the lowest keys that are not pinned, or else their number."""
    found, lowest = len(keys), np.inf
    for place in range(len(keys)):
        key = np.inf if pinned[place] else keys[place]
        found, lowest = place if key < lowest else found, min(key, lowest)
    return found


@kernel(_nrt=False)
def _attach(
    codewords: Array,
    routes: Array,
    powers: Array,
    sizes: tuple[int, int],
    state: tuple[Array, ...],
    slots: Array,
) -> int:
    (alphabet, size), sections = sizes, routes.shape[1]
    columns, keys, pinned, estimates = state
    scanned = 0
    for index in range(len(codewords)):
        own = keys[powers[index]]
        for section in range(sections):
            column = section * alphabet + codewords[index, section]
            first = (routes[index, section] * sections + section) * size
            chosen = first + _place(column, columns[first : first + size])
            scanned += chosen - first
            if chosen == first + size:
                chosen = first + _weakest(own[first : first + size], pinned[first : first + size])
                if chosen == first + size:
                    slots[index, section] = NO_SLOT
                    continue
                _assign(chosen, column, columns, estimates)
            pinned[chosen] = True
            slots[index, section] = chosen
    return scanned


@kernel(_nrt=False)
def _want(keys: Array, pinned: Array, least_key: float, wanted: Array) -> None:
    for slot in range(len(keys)):
        wanted[slot] = pinned[slot] | (keys[slot] >= least_key)


class SparseList:
    """Slot i·L + j holds a column of section i. `dtype` is the model's kind of number.

    The blocks of a hopping frame have such a list each, one after another.
    """

    def __init__(self, design: Design, dtype: type[np.number]) -> None:
        self._sections, self._alphabet = design.preset.code_length, design.preset.alphabet
        self._size, self._slots, slots = design.list_size, design.slots, design.frame_slots
        self._only_block = np.zeros((design.pool_size, self._sections), np.int32)
        self.columns = np.zeros(slots, np.int32)
        self.estimates = np.zeros((slots, design.branches, 1 + design.fading), dtype)
        self.keys = np.zeros(slots, dtype)
        """What the search sees of each slot's likelihood, when it was last observed."""
        self.held = np.zeros(slots, bool)
        """Slots that keep their column through a pass."""
        self.pinned = np.zeros(slots, bool)
        """Slots that belong to a codeword of the pool."""
        self.scanned = 0
        """The slots that the latest `attach` passed over before it met its columns."""
        self._room = room_for(self._alphabet, dtype)
        self._scratch = np.zeros(self._size, np.int32), np.zeros(self._alphabet, bool), self._room
        self._refresher, self._ranker = TypedOnce(_refresh), TypedOnce(_rank)
        self._attacher, self._wanter = TypedOnce(_attach), TypedOnce(_want)

    def clear(self) -> None:
        self.held.fill(False)
        self.pinned.fill(False)

    def of(self, block: int) -> slice:
        return slice(block * self._slots, (block + 1) * self._slots)

    def refresh(self, llr: Array, block: int = 0) -> bool:
        """Give each slot that is not held the best unlisted column. True if a section had none."""
        state = self.columns, self.held, self.estimates, self.keys.ravel()
        return self._refresher.call(llr, block * self._slots, state, *self._scratch)

    def wanted(self, least_key: float) -> Array:
        """The slots that AMP needs to observe."""
        wanted = np.empty(len(self.pinned), bool)
        self._wanter.call(self.keys, self.pinned, float(least_key), wanted)
        return wanted

    def ranked(self, listed: Array, low: int, dense: Array) -> tuple[Array, Array, Array]:
        """Each section's symbols and their evidence, highest key first, and how many exceed `low`.

        `listed` is each slot's evidence. It also replaces its column's in `dense` (n, q).
        """
        shape = self._sections, self._size
        ranking = np.empty(shape, np.int32), np.empty(shape, np.int32), np.empty(shape[0], np.int64)
        self._ranker.call((self.keys, self.columns, listed), low, dense, ranking, self._room)
        return ranking

    def attach(self, codewords: Array) -> Array:
        """The slot of every symbol; an unlisted one replaces the first weakest unpinned column."""
        return self._attach(codewords, self._only_block, self._only_block.ravel(), self.keys[None])

    def _attach(self, codewords: Array, routes: Array, powers: Array, keys: Array) -> Array:
        """Each codeword has a block for each symbol in `routes`, and goes by `keys[power]`."""
        slots = np.empty((len(codewords), self._sections), np.int32)
        state = self.columns, keys, self.pinned, self.estimates
        sizes = self._alphabet, self._size
        self.scanned = self._attacher.call(codewords, routes, powers, sizes, state, slots)
        return slots
