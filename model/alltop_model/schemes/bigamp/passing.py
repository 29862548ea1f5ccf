"""BiG-AMP's message passing, and its search for users without a track."""

import numpy as np

from .arrays import Indices, Reals, Signal, Sparse, alignment, combine, power
from .priors import Denoiser, Sections, background, gaussian_evidence
from .tracks import Appraisal, Tracks

# The Gaussian approximations are no better than this, so a receiver never assumes less noise.
LEAST_NOISE = 0.05
# Added to each row's expected crowd, so that the search may try rows that look empty.
_CROWD_FLOOR = 0.02
_SHORTLIST_PER_BIRTH = 10


class BigAmp:
    """Message passing on `observed`, whose rows have noise of the variances in `noise`."""

    def __init__(
        self, sections: Sections, denoise: Denoiser, observed: Signal, noise: Reals
    ) -> None:
        self.sections, self.denoise = sections, denoise
        self.observed, self.noise = observed, noise
        self.columns = observed.shape[1]
        nobody = sections.factors(np.zeros((0, sections.count), np.int64))
        self.tracks = Tracks.known(nobody, observed[:0])
        self._scaled = np.zeros_like(observed)
        self._update_rows()

    def settle(self) -> None:
        """Bring the rows' messages in line after the tracks or the observation were changed."""
        for _ in range(3):
            self._update_rows()

    def iterate(self, damping: float, hold_sparse: bool = False) -> None:
        """Move both factors of every track by `damping` of their update, then update the rows."""
        old, step = self.tracks, np.float32(damping)
        known = power(old.sparse)
        precision = known @ self._weight
        reaction = (old.occupancy - known) @ self._weight
        field = combine(old.sparse.conj(), self._scaled)
        field += precision[:, None] * old.dense - reaction[:, None] * old.dense_used
        dense, variance, _ = self.denoise(field, precision)

        sparse, occupancy, dense_used = old.sparse, old.occupancy, old.dense_used
        if not hold_sparse:
            weights = self.sparse_posterior().reshape(len(self.sections.symbols), *sparse.shape)
            sparse = sparse + step * (np.tensordot(self.sections.symbols, weights, 1) - sparse)
            occupancy = occupancy + step * (weights.sum(axis=0) - occupancy)
            dense_used = dense_used + step * (old.dense - dense_used)
        self.tracks = Tracks(
            sparse,
            occupancy,
            old.dense + step * (dense - old.dense),
            old.variance + step * (variance - old.variance),
            old.sparse_used + step * (old.sparse - old.sparse_used),
            dense_used,
        )
        self._update_rows()

    def sparse_posterior(self) -> Reals:
        """What the rows now say of each track's sparse factor; see `Sections.posterior`."""
        tracks, weight = self.tracks, self._weight
        energy = power(self._scaled).sum(axis=1)
        own = np.outer(power(tracks.dense).sum(axis=1), weight)
        field = _correlate(tracks.dense, self._scaled, self.sections)
        # The last term takes a row's own pull out of the dense factor that it is matched to.
        field += tracks.sparse * own - tracks.sparse_used * np.outer(tracks.variance, energy)
        cost = own - np.outer(tracks.variance, energy - self.columns * weight)
        return self.sections.posterior(field, cost)

    def appraise(self) -> Appraisal:
        """Judge every track by its likeliest sparse factor."""
        tracks, sections = self.tracks, self.sections
        by_section = power(tracks.sparse).reshape(-1, sections.count, sections.width)
        rows = by_section.argmax(axis=2) + sections.starts
        mean = np.take_along_axis(tracks.sparse, rows, axis=1)
        known, variance = power(mean), tracks.variance[:, None]
        doubt = np.take_along_axis(tracks.occupancy, rows, axis=1) - known
        memory = known * variance + doubt * power(tracks.dense).mean(axis=1, keepdims=True)
        signal = self._residual[rows] + mean[..., None] * tracks.dense[:, None]
        signal -= memory[..., None] * self._scaled[rows]
        others = self._variance[rows] - memory - doubt * variance
        return self._appraise(rows * len(sections.symbols) + sections.nearest(mean), signal, others)

    def propose(self, count: int, seeds: int, least: float, rng: np.random.Generator) -> Tracks:
        """Up to `count` users that the background may hide, with log odds above `least`."""
        # A row gives a user that it holds this precision, since that user is no longer noise.
        gain = 1 / np.maximum(1 / self._weight - 1, self._variance)
        # Random preferences among the rows make each restart look somewhere else.
        bias = np.log(self._crowd + _CROWD_FLOOR) + rng.gumbel(size=len(gain))
        bias = bias.astype(np.float32) + self.sections.barred
        choices = self._grow(seeds, gain, bias)

        # Shortlist as if the dense factor were Gaussian, which needs no denoiser.
        rows, symbols = self.sections.split(choices)
        field = ((symbols.conj() * gain[rows])[:, None] @ self._residual[rows])[:, 0]
        together = gaussian_evidence(power(field).sum(axis=1), gain[rows].sum(axis=1), self.columns)
        alone = gaussian_evidence(gain**2 * power(self._residual).sum(axis=1), gain, self.columns)
        shortlist = np.argsort((alone - bias)[rows].sum(axis=1) - together)
        shortlist = shortlist[: _SHORTLIST_PER_BIRTH * (count + 2)]
        choices, rows = choices[shortlist], rows[shortlist]

        _, _, dense, log_odds = self._appraise(choices, self._residual[rows], self._variance[rows])
        order = np.argsort(-log_odds)
        best = _distinct(rows, order[log_odds[order] > least])[:count]
        sparse = self.sections.factors(choices[best])
        return Tracks.known(sparse, dense.mean[best], dense.variance[best])

    def _grow(self, seeds: int, gain: Reals, bias: Reals) -> Indices:
        """Sparse factors grown greedily from the `seeds` pairs of rows that correlate best."""
        sections, symbols = self.sections, self.sections.symbols
        by_section = (-1, sections.count, sections.width)
        gram = _correlate(self._scaled, self._scaled, sections)
        cost = self.columns * self._weight

        pair_scores = 2 * alignment(gram) - np.outer(self._weight, cost) + bias
        partners = pair_scores.reshape(by_section).argmax(axis=2) + sections.starts
        scores = np.take_along_axis(pair_scores, partners, axis=1) + bias[:, None]
        scores[np.arange(sections.rows), np.arange(sections.rows) // sections.width] = -np.inf
        seeds = min(seeds, int(np.count_nonzero(sections.share)) * (sections.count - 1))
        best = np.argsort(-scores, axis=None)[:seeds]
        pairs = best // sections.count, partners.flat[best]

        every = np.arange(seeds)
        rows, exponents = np.zeros((2, seeds, sections.count), np.int64)
        field = np.zeros((seeds, sections.rows), gram.dtype)
        open_bias, precision = np.tile(bias, (seeds, 1)), np.zeros((seeds, 1), np.float32)
        for level in range(sections.count):
            if level < len(pairs):
                row = pairs[level]
            else:
                likeness = (2 * alignment(field) - precision * cost) / (1 + precision)
                row = (likeness + open_bias).argmax(axis=1)
            section, exponent = row // sections.width, sections.nearest(field[every, row])
            rows[every, section], exponents[every, section] = row, exponent
            open_bias.reshape(by_section)[every, section] = -np.inf
            field += (symbols[exponent] * gain[row] / self._weight[row])[:, None] * gram[row]
            precision += gain[row, None]
        # Turning a whole factor changes nothing, so the first symbol may as well be 1.
        exponents = (exponents - exponents[:, :1]) % len(symbols)
        return np.unique(rows * len(symbols) + exponents, axis=0)

    def _update_rows(self) -> None:
        tracks, share = self.tracks, self.sections.share
        known = power(tracks.sparse)
        doubt = tracks.occupancy - known
        memory = tracks.variance @ known + power(tracks.dense).mean(axis=1) @ doubt
        # The Onsager term gives back what the tracks took from each row's own noise.
        self._residual = self.observed - tracks.product() + memory[:, None] * self._scaled
        self._variance = self.noise + memory + tracks.variance @ doubt
        energy = power(self._residual).sum(axis=1)
        excess = (energy / self.columns - self._variance)[share > 0].sum()
        self._untracked = max(float(excess) / self.sections.count, 1.0)
        self._crowd, _ = background(energy, self._variance, self._untracked * share, self.columns)
        self._weight = 1 / (self._variance + self._crowd)
        self._scaled = self._weight[:, None] * self._residual

    def _appraise(self, choices: Indices, signal: Signal, variance: Reals) -> Appraisal:
        """`signal` holds each user's rows, in which the other tracks and noise leave `variance`."""
        rows, symbols = self.sections.split(choices)
        energy, rate = power(signal).sum(axis=2), self._untracked * self.sections.share[rows]
        crowd, present = background(energy, variance + 1, rate, self.columns)
        _, absent = background(energy, variance, rate, self.columns)
        weight = 1 / (variance + crowd)
        field = ((symbols.conj() * weight)[:, None] @ signal)[:, 0]
        dense = self.denoise(field, weight.sum(axis=1))
        # The denoiser's evidence counts each row's energy, which background could explain too.
        alone = gaussian_evidence(weight**2 * energy, weight, self.columns)
        log_odds = dense.evidence + (present - absent - alone).sum(axis=1)
        log_odds += np.log(self._untracked) - self.sections.entropy
        return Appraisal(choices, field, dense, log_odds)


def _distinct(rows: Indices, order: Indices) -> Indices:
    """Those of `order` that share at most a third of their rows, or one, with each kept before."""
    limit = max(1, rows.shape[1] // 3)
    kept: list[int] = []
    for index in order:
        if not ((rows[kept] == rows[index]).sum(axis=1) > limit).any():
            kept.append(index)
    return np.array(kept, np.int64)


def _correlate(left: Signal, right: Signal, sections: Sections) -> Sparse:
    """left* @ rightᵀ, or only its real part if the symbols are real."""
    if np.iscomplexobj(sections.symbols):
        return left.conj() @ right.T
    return left.view(np.float32) @ right.view(np.float32).T
