"""The cycles that the core spends on each step of a block."""

from alltop_model.design.description import Design
from alltop_model.kernels.jit import Array
from alltop_model.receiver.common.timing.clock import Clock
from alltop_model.receiver.common.timing.full_pass import full_pass
from alltop_model.receiver.common.timing.iteration import ResidualTiming
from alltop_model.receiver.common.timing.search import SearchTiming


def judging_clocks(design: Design) -> int:
    """For each codeword. A claim on a slot takes four to be stored."""
    return max(design.preset.code_length, 4)


class BlockClock(Clock):
    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._pass = full_pass(design)
        self._residual, self._search = ResidualTiming(design), SearchTiming(design)
        length, branches = design.preset.code_length, design.branches
        # From an observation to its likelihood, through an idle scorer, and on to its estimate.
        self._denoising = length + (15 + 8 + 26 + 23 if design.fading else 8 + 25 + 15)
        self._judging = judging_clocks(design)
        self._fit = length * branches if design.fading else 0
        self._fitting = self._fit + 32 if design.fading else 0
        self._gating = 0 if design.fading else 11

    def full_pass(self) -> None:
        self.passes += self._pass

    def iterate(
        self, wanted: Array, judged: int, refitted: int, estimates: Array, energy: int
    ) -> None:
        """`judged` codewords were live, and of those `refitted` had an outlier."""
        residual = self._residual
        fits = (judged + refitted) * self._fit + ((judged > 0) + (refitted > 0)) * self._fitting
        self.iterations += (
            residual.observe(wanted) + fits + judged * self._judging + self._denoising
        )
        self.iterations += residual.update(estimates) + residual.measure(energy)

    def search(self, work: Array, scans: int) -> None:
        self.searches += self._search.ranking + self._search.decode(work, scans)

    def attach(self, codewords: int, scanned: int) -> None:
        self.searches += self._search.attach(codewords, scanned)

    def report(self, codewords: int, input_energy: int) -> None:
        """The first measurement belongs to no phase either."""
        self.rest += self._residual.measure(input_energy)
        self.rest += self._search.send(codewords) + codewords * self._gating + 10
