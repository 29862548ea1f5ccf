"""The correlator: every column's statistic, by Bluestein transforms of the windowed residual.

Under fading that is one transform per shift and antenna. On AWGN it is one per pair of shifts.
"""

from typing import Any

import numpy as np

from alltop_model.kernels.bluestein import windows
from alltop_model.kernels.jit import Array, kernel
from alltop_model.kernels.transform import convolution, real_parts, tiled, transform
from alltop_model.kernels.vectors import WIDTH
from alltop_model.receiver.floating.correlator import tap_sums

from .arithmetic import Rule, Saturations, narrowed, rounded, rules, saturated
from .datapath import Datapath


@kernel()
def _add_powers(
    residual: Array, windows: Array, convolution: Any, finish: Rule, power: Rule, powers: Array
) -> int:
    """Returns how many values saturated on their way to a correlation."""
    tile, clipped = convolution[-1], 0
    for group in range(len(windows)):
        totals = powers[group]
        for antenna in range(residual.shape[1]):
            clipped += transform(residual, antenna, windows[group], convolution)
            for shift in range(WIDTH):
                for frequency in range(totals.shape[1]):
                    x = rounded(tile[frequency, 0, shift], finish)
                    y = rounded(tile[frequency, 1, shift], finish)
                    u, v = saturated(x, finish), saturated(y, finish)
                    summed = totals[shift, frequency] + narrowed(u * u + v * v, power)
                    totals[shift, frequency] = saturated(summed, power)
                    clipped += (u != x) | (v != y)
    return clipped


class Correlator:
    def __init__(self, path: Datapath, saturations: Saturations) -> None:
        self._path, self._saturations = path, saturations
        formats, twiddles = path.formats, path.twiddles
        rounders = [path.window, path.corner, path.corrected, path.finish]
        rounders += [rounder for _, rounder in twiddles]
        # No root or twiddle reaches a magnitude of 2, which bounds every product. The windows of a
        # pair add up to 4 at most, and a corner's wraps to less than 8.
        operand = max(formats.residual.width + path.paired, formats.spectrum.width + 2)
        bits = operand + formats.twiddle.fraction + 2 + max(r.up for r in rounders)
        dtype = np.int32 if bits <= 32 else np.int64
        # The kernels leave each rounder's shift up to the constant factor.
        roots = path.roots << path.window.up
        self._windows = tiled(windows(roots, path.design.shifts, path.paired), dtype)
        tables = [table << rounder.up for table, rounder in twiddles]
        self._convolution = convolution(path.plan, tables, path.wraps, rounders, dtype)
        self._chirp = np.ascontiguousarray(path.chirp << path.finish.up, dtype)

    def statistics(self, residual: Array) -> Array:
        tiles, preset = len(self._windows), self._path.design.preset
        if self._path.paired:
            statistics = np.empty((tiles, WIDTH, 2, preset.samples), np.int32)
            clipped = real_parts(
                residual, self._windows, self._chirp, self._convolution, statistics
            )
        else:
            statistics = np.zeros((tiles, WIDTH, preset.samples), np.int32)
            rule = rules(self._path)
            clipped = _add_powers(
                residual, self._windows, self._convolution, rule.finish, rule.power, statistics
            )
            if self._path.design.multipath.spacing > 1:
                sums = tap_sums(self._path.design, statistics)
                statistics = np.minimum(sums, self._path.power.high).astype(np.int32)
        self._saturations["correlator"] += clipped
        return statistics.ravel()[: preset.columns]
