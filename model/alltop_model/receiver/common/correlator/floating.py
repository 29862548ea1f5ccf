"""The correlator: every column's statistic, by a transform of the windowed residual for each shift.

Under fading that is one transform per shift and antenna. On AWGN it is one per pair of shifts.
"""

import math

import numpy as np

from alltop_model.design.description import Design
from alltop_model.kernels.gridding import Tables, plan, windows
from alltop_model.kernels.jit import Array, TypedOnce, kernel
from alltop_model.kernels.transform import Coverage, Transforms


@kernel(_nrt=False)
def _taper(residual: Array, taper: Array, tapered: Array) -> None:
    for antenna in range(len(tapered)):
        for time in range(taper.shape[1]):
            a, b = residual[0, antenna, time], residual[1, antenna, time]
            c, d = taper[0, time], taper[1, time]
            tapered[antenna, time, 0], tapered[antenna, time, 1] = a * c - b * d, a * d + b * c


def _parts(values: Array) -> Array:
    return np.array([values.real, values.imag], np.float32)


class Correlator:
    def __init__(self, design: Design) -> None:
        samples, paired = design.preset.samples, not design.fading
        self._columns, steps = design.preset.columns, plan(samples)
        # Nothing is rounded, so the tables take the halvings.
        tables = Tables(
            _parts(windows(samples, paired) / (1 + paired)),
            [_parts(stage.twiddles / 2) for stage in steps.stages[1:]],
            math.sqrt(0.5),
            steps.weights.astype(np.float32),
        )
        coverage = Coverage(design.shifts, design.multipath.spacing, design.taps)
        self._transforms = Transforms(steps, tables, coverage)
        self._taper, self._apply_taper = _parts(steps.taper), TypedOnce(_taper)
        self._tapered = np.empty((design.antennas, samples, 2), np.float32)

    def statistics(self, residual: Array) -> Array:
        self._apply_taper.call(residual, self._taper, self._tapered)
        return self._transforms.run(self._tapered)[: self._columns]
