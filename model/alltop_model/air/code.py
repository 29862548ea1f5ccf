"""The constant-weight code: a Reed–Solomon code whose symbols each select one column."""

from collections.abc import Iterable
from functools import cache
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alltop_model.errors import InputError

from .field import field


class Code:
    """A systematic MDS code over GF(2^m), given by its k × n generator matrix."""

    def __init__(self, symbol_bits: int, generator: ArrayLike) -> None:
        self.field = field(symbol_bits)
        self.generator = np.asarray(generator, np.int32)
        self.dimension, self.length = self.generator.shape
        self.bits = self.dimension * symbol_bits

    def encode(self, message: int) -> NDArray[np.int32]:
        """The n symbols of a message. Its most significant m bits are symbol 0."""
        if not 0 <= message < 1 << self.bits:
            raise InputError(f"message {message:#x} does not fit in {self.bits} bits")
        shifts = range(self.bits - self.field.bits, -1, -self.field.bits)
        symbols = np.array([(int(message) >> shift) % self.field.size for shift in shifts])
        return self.field.matmul(symbols, self.generator)

    def message(self, codeword: Iterable[int]) -> int:
        message, bits = 0, self.field.bits
        for symbol in islice(codeword, self.dimension):
            message = message << bits | int(symbol)
        return message

    def columns(self, codeword: NDArray[np.integer]) -> NDArray[np.int64]:
        """Pulse-position modulation: symbol i with value v selects column i·q + v."""
        return np.arange(self.length) * self.field.size + codeword


@cache
def reed_solomon(symbol_bits: int, length: int, dimension: int) -> Code:
    """The shortened narrow-sense code with generator roots α¹ … α^(n−k), highest degree first."""
    gf = field(symbol_bits)
    polynomial = np.ones(1, np.int32)
    for root in gf.exp[1 : length - dimension + 1]:
        polynomial = np.append(polynomial, 0) ^ np.append(0, gf.multiply(polynomial, root))
    multiples = np.array([np.pad(polynomial, (i, dimension - 1 - i)) for i in range(dimension)])
    return Code(symbol_bits, gf.make_identity(multiples, list(range(dimension))))
