"""What the schedule asks of the stages that do arithmetic.

Complex arrays keep their parts on an axis of their own: the residual is (2, antennas, N), and
observations, estimates and gains are (..., branches, parts), with one part on AWGN. A branch is
one tap at one antenna, and they go tap by tap.
"""

from typing import Any, Protocol

from alltop_model.kernels.jit import Array

Words = dict[str, Any]
"""The settings by name, in a model's own numbers."""


class Correlator(Protocol):
    def statistics(self, residual: Array) -> Array:
        """Re r, or ‖r‖² under fading, for every column's correlation r with the residual."""


class Residual(Protocol):
    samples: Array

    def energy(self) -> Any:
        """‖z‖² over all branches, each of which sees its antenna's whole residual."""

    def observe(self, columns: Array, estimates: Array) -> Array:
        """r = Aᴴz + x on the list."""

    def update(self, estimates: Array, onsager: Any) -> None:
        """z = y − A·x + b·z, on the columns last observed.

        `onsager` is one branch's share of b, since an antenna's taps share its N samples.
        """


class Denoiser(Protocol):
    slope: Any
    offset: Any
    onsager: Any
    unexplained: Any
    """The energy expected in columns that no message accounts for."""

    def set_level(self, energy: Any) -> None:
        """Take the noise level from the residual's energy."""

    def likelihood(self, statistics: Array) -> Array: ...

    def statistics(self, observations: Array) -> Array: ...

    def evidence(self, llr: Array) -> Array: ...

    def update(
        self,
        estimates: Array,
        observations: Array,
        llr: Array,
        costs: Array,
        owners: Array,
        explained: Array,
        gains: Array,
    ) -> None:
        """Move the estimates and the Onsager coefficient towards their posterior values."""


class Coherence(Protocol):
    gains: Array
    misfits: Array

    def fit(self, observations: Array, links: Array, live: Array, slope: Any, offset: Any) -> None:
        """Estimate each live codeword's channel, and how badly each of its symbols fits that."""
