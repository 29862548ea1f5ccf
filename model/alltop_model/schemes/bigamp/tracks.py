"""The running estimates of users."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Indices, Reals, Signal, Sparse, combine, power
from .priors import DensePosterior


@dataclass
class Tracks:
    """Posterior moments. The first axis of each array runs over the tracks."""

    sparse: Sparse
    occupancy: Reals
    """E|s|², the probability that each row is occupied."""
    dense: Signal
    variance: Reals
    sparse_used: Sparse
    """The sparse means that `dense` was computed from."""
    dense_used: Signal
    """The dense means that `sparse` was computed from."""

    @classmethod
    def known(cls, sparse: Sparse, dense: Signal, variance: Reals | None = None) -> "Tracks":
        """Tracks that are sure of their sparse factors, and by default of the dense ones too."""
        variance = np.zeros(len(dense), np.float32) if variance is None else variance
        return cls(sparse, power(sparse), dense, variance, sparse, dense)

    def __len__(self) -> int:
        return len(self.dense)

    def __getitem__(self, which: NDArray[Any]) -> "Tracks":
        return Tracks(*(part[which] for part in vars(self).values()))

    def __add__(self, other: "Tracks") -> "Tracks":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Tracks(*(np.concatenate(pair) for pair in pairs))

    def product(self) -> Signal:
        """The mean of the tracks' part of Y."""
        return combine(self.sparse.T, self.dense)


class Appraisal(NamedTuple):
    """Users with the given sparse factors, each seen with every other track cancelled."""

    choices: Indices
    field: Signal
    dense: DensePosterior
    log_odds: NDArray[np.floating]
    """That such a user exists, against its rows holding background."""
