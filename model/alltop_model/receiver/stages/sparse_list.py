"""The sparse list: the L columns of each section that AMP works on between full passes."""

import numpy as np

from alltop_model.design.description import Design
from alltop_model.kernels.jit import Array, kernel
from alltop_model.kernels.selection import best

NO_SLOT = -1


@kernel(forceinline=True, _nrt=False)
def _assign(slot: int, column: int, columns: Array, estimates: Array) -> None:
    columns[slot] = column
    for branch in range(estimates.shape[1]):
        for part in range(estimates.shape[2]):
            estimates[slot, branch, part] = 0


@kernel()
def _refresh(llr: Array, columns: Array, held: Array, estimates: Array, keys: Array) -> bool:
    sections, alphabet = llr.shape
    size = len(columns) // sections
    symbols = np.empty(size, np.int32)
    listed = np.zeros(alphabet, np.bool_)
    full = False
    for section in range(sections):
        best(llr[section], symbols)
        slots = range(section * size, (section + 1) * size)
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
                keys[slot] = llr[section, symbols[taken]]
                taken += 1
        full |= taken == 0
    return full


@kernel()
def _lists(
    keys: Array, columns: Array, listed: Array, low: int, dense: Array
) -> tuple[Array, Array, Array]:
    sections, alphabet = dense.shape
    size = len(keys) // sections
    symbols, evidence = np.empty((sections, size), np.int32), np.empty((sections, size), np.int32)
    order, lengths = np.empty(size, np.int32), np.zeros(sections, np.int64)
    for section in range(sections):
        best(keys[section * size : (section + 1) * size], order)
        for rank in range(size):
            slot = section * size + order[rank]
            symbol = symbols[section, rank] = columns[slot] & alphabet - 1
            dense[section, symbol] = evidence[section, rank] = listed[slot]
            lengths[section] += listed[slot] > low
    return symbols, evidence, lengths


@kernel()
def _attach(
    codewords: Array,
    routes: Array,
    powers: Array,
    sizes: tuple[int, int],
    columns: Array,
    keys: Array,
    pinned: Array,
    estimates: Array,
) -> Array:
    (alphabet, size), sections = sizes, routes.shape[1]
    slots = np.full((len(codewords), sections), NO_SLOT, np.int32)
    for index in range(len(codewords)):
        own = keys[powers[index]]
        for section in range(sections):
            column = section * alphabet + codewords[index, section]
            first, chosen = (routes[index, section] * sections + section) * size, NO_SLOT
            for slot in range(first, first + size):
                if columns[slot] == column:
                    chosen = slot
                    break
                if not pinned[slot] and (chosen < 0 or own[slot] < own[chosen]):
                    chosen = slot
            else:
                if chosen == NO_SLOT:
                    continue
                _assign(chosen, column, columns, estimates)
            pinned[chosen] = True
            slots[index, section] = chosen
    return slots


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

    def of(self, block: int) -> slice:
        return slice(block * self._slots, (block + 1) * self._slots)

    def refresh(self, llr: Array, block: int = 0) -> bool:
        """Give each slot that is not held the best unlisted column. True if a section had none."""
        own, sections = self.of(block), llr.reshape(self._sections, -1)
        keys = self.keys.ravel()[own]
        return _refresh(sections, self.columns[own], self.held[own], self.estimates[own], keys)

    def wanted(self, least_key: float) -> Array:
        """The slots that AMP needs to observe."""
        return self.pinned | (self.keys >= least_key)

    def ranked(self, listed: Array, low: int, dense: Array) -> tuple[Array, Array, Array]:
        """Each section's symbols and their evidence, highest key first, and how many exceed `low`.

        `listed` is each slot's evidence. It also replaces its column's in `dense` (n, q).
        """
        return _lists(self.keys, self.columns, listed, low, dense)

    def attach(self, codewords: Array) -> Array:
        """The slot of every symbol; an unlisted one replaces the first weakest unpinned column."""
        return self._attach(codewords, self._only_block, self._only_block.ravel(), self.keys[None])

    def _attach(self, codewords: Array, routes: Array, powers: Array, keys: Array) -> Array:
        """Each codeword has a block for each symbol in `routes`, and goes by `keys[power]`."""
        sizes = self._alphabet, self._size
        return _attach(
            codewords, routes, powers, sizes, self.columns, keys, self.pinned, self.estimates
        )
