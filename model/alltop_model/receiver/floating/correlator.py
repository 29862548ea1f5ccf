"""The correlator: every column's statistic, by Bluestein transforms of the windowed residual.

Under fading that is one transform per shift and antenna. On AWGN it is one per pair of shifts.
"""

from typing import Any

import numpy as np

from alltop_model.design.description import Design
from alltop_model.kernels.bluestein import Twiddle, plan, roots_of_unity, windows
from alltop_model.kernels.jit import Array, kernel
from alltop_model.kernels.transform import convolution, real_parts, tiled, transform
from alltop_model.kernels.vectors import WIDTH


@kernel(fastmath=True)
def _add_powers(residual: Array, windows: Array, convolution: Any, powers: Array) -> None:
    """The last chirp leaves magnitudes alone, so it is left out."""
    tile = convolution[-1]
    for group in range(len(windows)):
        for antenna in range(residual.shape[1]):
            transform(residual, antenna, windows[group], convolution)
            for frequency in range(powers.shape[2]):
                for shift in range(WIDTH):
                    a, b = tile[frequency, 0, shift], tile[frequency, 1, shift]
                    powers[group, shift, frequency] += a * a + b * b


def _parts(values: Array) -> Array:
    return np.array([values.real, values.imag])


def tap_sums(design: Design, powers: Array) -> Array:
    """From the powers at every frequency of each shift, those of a thinned dictionary's columns."""
    sent = powers[..., : design.shift_columns * design.multipath.spacing]
    return sent.reshape(-1, design.multipath.spacing)[:, : design.taps].sum(axis=1)


class Correlator:
    def __init__(self, design: Design) -> None:
        self._design, self._preset, self._paired = design, design.preset, not design.fading
        steps, roots = plan(design.preset.samples), roots_of_unity(design.preset.samples)
        # Nothing is rounded, so the window may take the halvings of a pair and of the end.
        scaled = _parts(roots) / 2 ** (self._paired + steps.final_halvings)
        self._windows = tiled(windows(scaled, design.shifts, self._paired), np.float32)
        twiddles = [
            _parts(step.table) / 2.0**step.halvings
            for step in steps.steps
            if isinstance(step, Twiddle)
        ]
        self._convolution = convolution(steps, twiddles, _parts(steps.wraps), (), np.float32)
        self._chirp = _parts(roots[steps.chirp_phases].conj()).astype(np.float32)

    def statistics(self, residual: Array) -> Array:
        tiles, samples = len(self._windows), self._preset.samples
        if self._paired:
            statistics = np.empty((tiles, WIDTH, 2, samples), np.float32)
            real_parts(residual, self._windows, self._chirp, self._convolution, statistics)
        else:
            statistics = np.zeros((tiles, WIDTH, samples), np.float32)
            _add_powers(residual, self._windows, self._convolution, statistics)
            if self._design.multipath.spacing > 1:
                statistics = tap_sums(self._design, statistics)
        return statistics.ravel()[: self._preset.columns]
