"""The pool of codewords: those being scored, and the best candidates of the latest search."""

import numpy as np

from alltop_model.kernels.jit import Array, TypedOnce, kernel

_FREE = -(1 << 30)


@kernel(forceinline=True, _nrt=False)
def _holds(held: Array, standing: Array, codeword: Array) -> bool:
    for index in range(len(held)):
        # Two symbols tell nearly all codewords apart, without a branch that is hard to predict.
        if (held[index, 0] == codeword[0]) & (held[index, -1] == codeword[-1]):
            same = standing[index] != _FREE
            for position in range(len(codeword)):
                same &= held[index, position] == codeword[position]
            if same:
                return True
    return False


@kernel(forceinline=True, _nrt=False)
def _weakest(standing: Array) -> int:
    """The first of the lowest. A minimum of whole numbers is vectorised, and `argmin` is not."""
    lowest = standing[0] * len(standing)
    for index in range(len(standing)):
        lowest = min(lowest, standing[index] * len(standing) + index)
    return lowest % len(standing)


@kernel(_nrt=False)
def _offer(
    held: Array, live: Array, codewords: Array, scores: Array, standing: Array, places: Array
) -> tuple[int, bool, int]:
    for place in range(len(held)):
        standing[place] = -_FREE if live[place] else _FREE
    weakest, full, scans = _weakest(standing), False, 0
    for offer in range(len(scores)):
        wins = scores[offer] > standing[weakest]
        if full and not wins:
            continue
        scans += 1
        if _holds(held, standing, codewords[offer]):
            continue
        full |= standing[weakest] != _FREE
        if wins:
            standing[weakest] = scores[offer]
            for position in range(held.shape[1]):
                held[weakest, position] = codewords[offer, position]
            weakest = _weakest(standing)
    count = 0
    for place in range(len(held)):
        places[count] = place
        count += (standing[place] != _FREE) & ~live[place]
    return count, full, scans


class Pool:
    def __init__(self, size: int, code_length: int) -> None:
        self.codewords = np.zeros((size, code_length), np.int32)
        self._standing = np.zeros(size, np.int64)
        self._offer = TypedOnce(_offer)
        self.scans = 0
        """The offers of the latest search that had to be compared with what is held."""

    def offer(self, live: Array, codewords: Array, scores: Array) -> tuple[Array, bool]:
        """Fill the places that are not `live` with the best new codewords.

        A codeword takes the first free place, or else that of the first weakest newcomer if it
        scores higher. Returns the newcomers' places, and whether the free ones ran out.
        """
        places = np.empty(len(live), np.int64)
        codewords, scores = np.ascontiguousarray(codewords), np.ascontiguousarray(scores)
        count, full, self.scans = self._offer.call(
            self.codewords, live, codewords, scores, self._standing, places
        )
        return places[:count], full
