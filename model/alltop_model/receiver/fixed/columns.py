"""Makes a column of the dictionary by looking up each sample's phase, as the RTL does."""

import numpy as np

from alltop_model.kernels.jit import Array, kernel
from alltop_model.receiver.stages.column_cache import ColumnCache

from .datapath import Datapath


@kernel(_nrt=False)
def _fill(
    columns: Array, cached: Array, table: Array, cubes: Array, tones: Array, vectors: Array
) -> None:
    samples = len(tones)
    for slot in range(len(columns)):
        if columns[slot] == cached[slot]:
            continue
        cached[slot] = columns[slot]
        shift, frequency = divmod(columns[slot], samples)
        window, tone = cubes[samples - shift :], tones[frequency]
        for time in range(samples):
            phase = window[time] + tone[time]
            vectors[slot, 0, time], vectors[slot, 1, time] = table[phase, 0], table[phase, 1]


class Columns(ColumnCache):
    def __init__(self, path: Datapath, slots: int) -> None:
        samples = path.design.preset.samples
        super().__init__(path.design, slots, np.int32)
        time = np.arange(2 * samples)
        # Two periods, so that a sum of two phases needs no reduction.
        self._table = np.ascontiguousarray(path.phasors.T[time % samples], np.int32)
        self._cubes = (time**3 % samples).astype(np.uint16)
        self._tones = (np.outer(time[:samples], time[:samples]) % samples).astype(np.uint16)

    def _fill(self, places: Array) -> None:
        _fill(places, self._cached, self._table, self._cubes, self._tones, self.vectors)
