"""Finds steady tones in a stream, such as a radio's spurs, and takes them out."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from .resampler import Chunk, tone

_WINDOW, _HOP, _SHORTEST = 1 << 14, 1 << 13, 128
# A tone's strength is a mean over so many samples, which follows a spur that wanders.
_SMOOTHING = 2048
_BANDS, _MOST_TONES = 64, 5
# Noise, devices and a block that repeats all make many lines alike. A tone towers over them.
_PROMINENCE = 10
# A modulated carrier has more than this share of its line's energy beside it.
_SIDEBANDS = 0.2


class ToneRemover:
    """Frequencies are in cycles a sample. No sample waits for a later one.

    The `known` tones go whether they are seen or not. The `spared` one stays.
    """

    def __init__(self, known: Iterable[float] = (), spared: float | None = None) -> None:
        self.found: list[float] = []
        """The first few that it came upon by itself."""
        self._known, self._spared = list(known), spared
        self._present: list[float] = []

    def cleaned(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        window, unsearched = None, 0
        for chunk in chunks:
            pieces = []
            for piece in np.split(chunk, range(_HOP, chunk.shape[1], _HOP), axis=1):
                window = piece if window is None else np.hstack([window, piece])[:, -_WINDOW:]
                unsearched += piece.shape[1]
                if window.shape[1] >= _SHORTEST and 2 * unsearched >= window.shape[1]:
                    self._search(window)
                    unsearched = 0
                if piece.size and (self._known or self._present):
                    recent = self._without_spared(window[:, -piece.shape[1] - _SMOOTHING :])
                    tones = recent - _without(recent, self._known + self._present)
                    piece = piece - tones[:, -piece.shape[1] :]
                pieces.append(piece)
            yield np.hstack(pieces)

    def _search(self, window: Chunk) -> None:
        rest, self._present = _without(self._without_spared(window), self._known), []
        while len(self._present) < _MOST_TONES and (frequency := _tone_in(rest)) is not None:
            self._present.append(frequency)
            rest = _without(rest, [frequency])
            is_new = all(abs(frequency - other) > 4 / rest.shape[1] for other in self.found)
            if is_new and len(self.found) < _MOST_TONES:
                self.found.append(frequency)

    def _without_spared(self, samples: Chunk) -> Chunk:
        if self._spared is None:
            return samples
        wave = tone(self._spared, 0, samples.shape[1]) if self._spared else np.ones(1)
        return samples - np.mean(samples * wave.conj(), axis=1, keepdims=True) * wave


def _without(samples: Chunk, frequencies: list[float]) -> Chunk:
    for frequency in frequencies:
        wave = tone(frequency, 0, samples.shape[1])
        samples = samples - wave * scipy.ndimage.uniform_filter1d(samples * wave.conj(), _SMOOTHING)
    return samples


def _tone_in(samples: Chunk) -> float | None:
    """The frequency of the spectrum's highest line, if that is a tone."""
    length = samples.shape[1]
    with np.errstate(all="ignore"):
        # Single precision is quicker, and has the range once the samples are scaled.
        # np.linalg.norm would wake BLAS's threads, which then spin on every other core.
        size = np.sqrt(np.sum(samples.real**2 + samples.imag**2))
        scaled = (samples * (1 / size)).astype(np.complex64)
        spectra = scipy.fft.fft(scaled * _taper(length), overwrite_x=True)
        lines = np.sum(spectra.real**2 + spectra.imag**2, axis=0)
    edges = np.arange(_BANDS) * length // _BANDS
    peak = int(lines.argmax())
    if not lines[peak] > _PROMINENCE * np.sort(np.maximum.reduceat(lines, edges))[-_MOST_TONES - 1]:
        return None
    usual = np.quantile(np.add.reduceat(lines, edges), 0.75) * _BANDS / length
    distances = np.abs((np.arange(length) - peak + length // 2) % length - length // 2)
    is_line = distances <= max(2 * length // _SMOOTHING, 3)
    # The cap keeps a second tone nearby from passing for a sideband.
    beside = np.minimum(lines, lines[peak] / 30)[~is_line & (distances < 2 * length / _BANDS)]
    if np.sum(beside - usual) > _SIDEBANDS * lines[is_line].sum():
        return None
    low, top, high = np.log(
        lines.take([peak - 1, peak, peak + 1], mode="wrap").astype(float) + 1e-300
    )
    return float(((peak + (high - low) / (2 * (2 * top - low - high))) / length + 0.5) % 1 - 0.5)


@lru_cache(maxsize=2)
def _taper(length: int) -> NDArray[np.complex64]:
    return np.hanning(length).astype(np.complex64)
