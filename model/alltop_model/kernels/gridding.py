"""The correlator's plan: a DFT of prime length N, read off one oversampled FFT.

The N samples, centred on time 0 and padded with zeros, go through an FFT of M ≥ 1.3·N points. Each
of the N frequencies lies between its M bins, and is a weighted sum of the few nearest. The weights
are a Kaiser–Bessel kernel. It droops towards both ends of time, so the samples are first *tapered*
by the inverse of that droop. What remains is aliasing, which falls exponentially with the kernel's
length.

The real parts of u's DFT are the DFT of (u[t] + u*[−t])/2. Where nothing else is needed, two shifts
are *paired* in one transform, as its real and its imaginary part.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MOST_BITS = 19
"""The highest accuracy. A longer kernel's steep taper would amplify rounding errors instead."""

# With less, too, the taper would be steep.
_LEAST_OVERSAMPLING = 1.3
# How much of the band that is free of aliases the kernel's main lobe fills, for the least error.
_MAIN_LOBE = 0.97


class Stage(NamedTuple):
    """Joins `radix` transforms of `span` points, by decimation in time.

    Unless it is the first, it multiplies by `twiddles` and halves. Then come two or three
    butterflies. Between those, the only factors are powers of e^(−jπ/4).
    """

    span: int
    radix: int

    @property
    def twiddles(self) -> NDArray[np.complex128]:
        """For each of radix·span samples, in the order of their arrival."""
        turns = np.outer(_bit_reversed(self.radix), np.arange(self.span)).ravel()
        return np.exp(-2j * np.pi * turns / len(turns))


class Tables(NamedTuple):
    """A plan's factors, as floats or as words. A complex one has its parts on the first axis."""

    windows: NDArray[Any]
    """(2, terms, N); see `windows`."""
    twiddles: list[NDArray[Any]]
    """Of each stage but the first."""
    root_half: Any
    weights: NDArray[Any]


@dataclass(frozen=True)
class Plan:
    samples: int
    size: int
    """M, the FFT length."""
    stages: tuple[Stage, ...]
    taper: NDArray[np.complex128]
    """Its mean power is 1. Its phase moves the spectrum, so that frequency 0 begins at bin 0."""
    newest: NDArray[np.int64]
    """The highest frequency that each bin adds to, counted on through the `overlap`."""
    weights: NDArray[np.float64]
    """(M, reach): what each bin adds to that frequency, and to those just below it."""

    @property
    def reach(self) -> int:
        """The frequencies that a bin adds to."""
        return self.weights.shape[1]

    @property
    def overlap(self) -> int:
        """The spectrum is circular, so the last frequencies need so many first bins again."""
        return len(self.newest) - self.size

    @property
    def places(self) -> NDArray[np.int64]:
        """Where each sample enters the FFT, and then each zero."""
        late = self.samples // 2 + 1
        zeros = np.arange(late, late + self.size - self.samples)
        return _bit_reversed(self.size)[np.append(np.delete(range(self.size), zeros), zeros)]


def _bit_reversed(size: int) -> NDArray[np.int64]:
    bits = size.bit_length() - 1
    return np.arange(size).reshape((2,) * bits).T.ravel()


def _stages(bits: int) -> tuple[Stage, ...]:
    """As few as there can be, since each costs a complex multiplier."""
    count = -(-bits // 3)
    radices = [8] * (bits - 2 * count) + [4] * (3 * count - bits)
    return tuple(Stage(math.prod(radices[:index]), radix) for index, radix in enumerate(radices))


@cache
def plan(samples: int, accuracy: int = MOST_BITS) -> Plan:
    """Aliasing is a few times 2^−accuracy of the signal, or less."""
    bits = math.ceil(math.log2(_LEAST_OVERSAMPLING * samples))
    size, stages = 1 << bits, _stages(bits)
    spacing = size / samples
    bits_gained = math.pi * math.sqrt(spacing**2 - spacing) / math.log(2)
    reach = max(math.ceil(min(accuracy, MOST_BITS) / bits_gained), 2)
    length = reach * spacing
    shape = _MAIN_LOBE * math.pi * length * (1 - 0.5 / spacing)

    time = (np.arange(samples) + samples // 2) % samples - samples // 2
    root = np.sqrt(shape**2 - (np.pi * length * time / size) ** 2)
    inverse = root / np.sinh(root) / length
    level = np.sqrt(np.mean(inverse**2))
    taper = inverse / level * np.exp(1j * np.pi * (length - 1) * time / size)

    newest = (2 * np.arange(2 * size) + 1) * samples // (2 * size)
    centres = (newest[:size, None] - np.arange(reach) + reach / 2) * spacing
    distances = (np.arange(size)[:, None] + 0.5 - centres) / (length / 2)
    kernel = np.i0(shape * np.sqrt(1 - distances**2))
    weights = kernel * level * 2 ** (len(stages) - 1) / math.sqrt(samples)
    return Plan(samples, size, stages, taper, newest[newest < samples + reach - 1], weights)


def windows(samples: int, paired: bool) -> NDArray[np.complex128]:
    """What multiplies the tapered samples y, shaped (terms, N).

    For shift k, the FFT takes y[t]·first[t − k]. If `paired` it serves k + 1 too, and takes the
    mean of that and the conjugate of y[−t]·second[−t − k].
    """
    own = np.exp(-2j * np.pi * (np.arange(samples) ** 3 % samples) / samples)
    following = 1j * np.roll(own, 1)
    return np.array([own + following, own - following] if paired else [own])


def by_frequency(steps: Plan, weights: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """Each frequency's first bin, and its share of `weights` from there on, padded with zeros."""
    frequencies = np.arange(steps.samples)
    firsts, stops = (np.searchsorted(steps.newest, frequencies + end) for end in (0, steps.reach))
    rows = np.zeros((steps.samples, max(stops - firsts)), weights.dtype)
    for frequency, bins in enumerate(map(np.arange, firsts, stops)):
        rows[frequency, : len(bins)] = weights[bins % steps.size, steps.newest[bins] - frequency]
    return firsts, rows
