"""The array types of BiG-AMP, and products that keep real factors real."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float32]
Signal = NDArray[np.complex64]
Indices = NDArray[np.int64]
Sparse = NDArray[Any]
"""Real if the only symbol is 1, which halves the work; else complex."""


def power(values: NDArray[Any]) -> Reals:
    return values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2


def combine(weights: Sparse, signal: Signal) -> Signal:
    """weights @ signal, without making real weights complex."""
    if np.iscomplexobj(weights):
        return weights @ signal
    return (weights @ signal.view(np.float32)).view(np.complex64)


def alignment(values: Sparse) -> Reals:
    """The real part after the best turn that the symbols allow."""
    return np.maximum(abs(values.real), abs(values.imag)) if np.iscomplexobj(values) else values
