"""The Alltop Gabor dictionary as a linear operator, applied by FFT."""

from functools import cache

import numpy as np
import scipy  # Loads scipy.fft on first use, which spares the commands that need none.
from numpy.typing import ArrayLike, NDArray


def roots_of_unity(samples: int) -> NDArray[np.complex128]:
    """ω^p for p = 0 … N−1."""
    return np.exp(2j * np.pi * np.arange(samples) / samples)


def column_phases(samples: int, columns: ArrayLike) -> NDArray[np.int64]:
    """The exponent of ω in every sample of the given columns, shaped (..., N)."""
    shift, frequency = np.divmod(np.asarray(columns, np.int64)[..., None], samples)
    time = np.arange(samples)
    return np.asarray(((time - shift) ** 3 + frequency * time) % samples, np.int64)


@cache
def _entries(samples: int) -> NDArray[np.complex128]:
    return roots_of_unity(samples) / np.sqrt(samples)


def frame_columns(samples: int, columns: ArrayLike) -> NDArray[np.complex128]:
    """Unit-norm columns of the whole N × N² frame, shaped (..., N)."""
    return _entries(samples)[column_phases(samples, columns)]


def thinned(samples: int, spacing: int, columns: ArrayLike) -> NDArray[np.int64]:
    """Where columns lie in the whole frame when each shift uses ⌊N/spacing⌋ spaced frequencies."""
    shift, slot = np.divmod(np.asarray(columns, np.int64), samples // spacing)
    return shift * samples + slot * spacing


class Dictionary:
    """The first `size` columns of the N × N² frame. Column k·N + l has shift k and frequency l."""

    def __init__(self, samples: int, size: int) -> None:
        self.samples = samples
        self.size = size
        self.shifts = -(-size // samples)
        self._windows = self.columns(np.arange(self.shifts) * samples)

    def columns(self, indices: ArrayLike) -> NDArray[np.complex128]:
        """The given unit-norm columns, shaped (..., N)."""
        return frame_columns(self.samples, indices)

    def correlate(self, signal: NDArray[np.complexfloating]) -> NDArray[np.complex128]:
        """Aᴴ·signal: (..., N) to (..., size). Single precision stays single."""
        windows = self._windows.astype(np.result_type(signal, np.complex64), copy=False)
        spectra = scipy.fft.fft(signal[..., None, :] * windows.conj(), overwrite_x=True)
        return spectra.reshape(*signal.shape[:-1], -1)[..., : self.size]

    def synthesise(self, weights: NDArray[np.inexact]) -> NDArray[np.complex128]:
        """A·weights: (..., size) to (..., N). Shifts whose weights are all zero cost nothing."""
        kind = np.result_type(weights, np.complex64)
        padded = np.zeros((*weights.shape[:-1], self.shifts * self.samples), kind)
        padded[..., : self.size] = weights
        used = (padded.view(padded.real.dtype) != 0).reshape(-1, self.shifts, 2 * self.samples)
        used = used.any(axis=(0, 2))
        spectra = padded.reshape(*weights.shape[:-1], self.shifts, -1)[..., used, :]
        tones = scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)
        return (tones * self._windows[used].astype(kind, copy=False)).sum(axis=-2)


@cache
def dictionary(samples: int, size: int) -> Dictionary:
    return Dictionary(samples, size)
