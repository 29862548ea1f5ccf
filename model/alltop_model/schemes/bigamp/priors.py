"""The priors of the two factors, and of the background in a row."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from .arrays import Indices, Reals, Signal, Sparse

# Logits further down than this count as this far down, which keeps denormals out of float32.
_LOGIT_RANGE = 25.0
_IMPOSSIBLE = -1e9
_LARGEST_CROWD = 100


class DensePosterior(NamedTuple):
    mean: Signal
    variance: Reals
    """Averaged along each factor."""
    evidence: NDArray[np.floating]
    """log E[exp(2 Re(dᴴ·field) − precision·‖d‖²)] under the prior of d."""


Denoiser = Callable[[Signal, Reals], DensePosterior]
"""Takes fields (tracks, columns) and their precisions: field = precision·d + CN(0, precision)."""


class Sections:
    """The sparse factor's prior. Section i uses the first `sizes[i]` of its `width` rows.

    The symbol is 1, or with `quadrature` a power of j. A *choice* is row·len(symbols) + exponent.
    """

    def __init__(self, sizes: Sequence[int], width: int, quadrature: bool) -> None:
        self.count, self.width, self.rows = len(sizes), width, len(sizes) * width
        self.starts = width * np.arange(self.count)
        self.symbols: Sparse = np.array([1, 1j, -1, -1j], "c8") if quadrature else np.ones(1, "f4")
        used = np.arange(width) < np.array(sizes)[:, None]
        self.share = (used / used.sum(axis=1, keepdims=True)).astype(np.float32).ravel()
        """The probability that a user occupies each row."""
        self.barred = np.where(used.ravel(), 0, _IMPOSSIBLE).astype(np.float32)
        self.entropy = float(np.log(np.array(sizes) * len(self.symbols)).sum())

    def split(self, choices: Indices) -> tuple[Indices, Sparse]:
        """The rows and the symbols of choices."""
        rows, exponents = np.divmod(choices, len(self.symbols))
        return rows, self.symbols[exponents]

    def nearest(self, values: Sparse) -> Indices:
        """The exponent of the symbol nearest to each value."""
        return (values[..., None] * self.symbols.conj()).real.argmax(axis=-1)

    def factors(self, choices: Indices) -> Sparse:
        """(users, sections) to (users, rows)."""
        factors = np.zeros((len(choices), self.rows), self.symbols.dtype)
        np.put_along_axis(factors, *self.split(choices), axis=1)
        return factors

    def posterior(self, field: Sparse, cost: Reals) -> Reals:
        """Probabilities shaped (symbols, tracks, sections, width).

        Symbol s in a row has the log-likelihood 2 Re(s*·field) − cost against an empty row.
        """
        offset = self.barred - cost
        logits = np.stack([2 * (symbol.conj() * field).real + offset for symbol in self.symbols])
        logits = logits.reshape(len(logits), len(field), self.count, self.width)
        logits -= logits.max(axis=(0, 3), keepdims=True)
        weights = np.exp(np.maximum(logits, -_LOGIT_RANGE, out=logits), out=logits)
        weights /= weights.sum(axis=(0, 3), keepdims=True)
        return weights


def gaussian_evidence(field_energy: Reals, precision: Reals, columns: int) -> Reals:
    """`DensePosterior.evidence` for a factor of independent CN(0, 1) entries."""
    return field_energy / (1 + precision) - columns * np.log1p(precision)


def background(
    energy: Reals, variance: Reals, rate: Reals, columns: int
) -> tuple[Reals, NDArray[np.float64]]:
    """The posterior mean count of unit-power users in rows of the given energy and other variance.

    The prior is Poisson with the given rate. Also returns each row's log-likelihood.
    """
    most = min(np.max(energy / columns - variance, initial=0), _LARGEST_CROWD)
    counts = np.arange(int(most) + 6).reshape(-1, *[1] * energy.ndim)
    total = variance + counts
    prior = counts * np.log(np.maximum(rate, 1e-30)) - rate - gammaln(counts + 1)
    joint = prior - columns * np.log(total) - energy / total
    peak = joint.max(axis=0)
    weights = np.exp(joint - peak)
    mass = weights.sum(axis=0)
    return ((counts * weights).sum(axis=0) / mass).astype(np.float32), peak + np.log(mass)
