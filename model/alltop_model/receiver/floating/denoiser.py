"""The denoiser: a column's likelihood, its posterior mean η and the derivative of that."""

import math

import numpy as np

from alltop_model.design.description import Design
from alltop_model.kernels.jit import Array, kernel
from alltop_model.receiver.noise_level import level
from alltop_model.receiver.stages.protocols import Beliefs, Words

_CERTAIN = np.float32(40)


@kernel(fastmath=True, _nrt=False)
def _update(
    estimates: Array,
    observations: Array,
    beliefs: tuple[Array, ...],
    level: tuple[float, float],
    constants: tuple[float, float, float, float],
) -> tuple[float, float]:
    llr, costs, explained, owners, gains = beliefs
    (offset, shrink), (column_cost, faint, damping, shared_part) = level, constants
    slots, branches, parts = estimates.shape
    derivative = unexplained = 0.0
    for slot in range(slots):
        odds = llr[slot] - costs[slot]
        if odds < faint:
            for branch in range(branches):
                for part in range(parts):
                    estimates[slot, branch, part] = 0
            continue
        posterior = 1 / (1 + np.exp2(min(max(-odds, -_CERTAIN), _CERTAIN)))
        doubt = (1 - posterior) * math.log(2) / branches
        unexplained += 0 if explained[slot] else posterior * branches
        if parts == 1:
            estimates[slot, 0, 0] += damping * (posterior - estimates[slot, 0, 0])
            derivative += posterior * doubt * offset
            continue
        # A codeword's column takes the channel that all n of its symbols agree on.
        owned = costs[slot] < np.float32(column_cost)
        weight = posterior if owned else posterior * shrink
        derivative += weight * (doubt * (llr[slot] + offset) + (shared_part if owned else 1))
        for branch in range(branches):
            for part in range(parts):
                own = observations[slot, branch, part]
                target = weight * (gains[owners[slot], branch, part] if owned else own)
                estimates[slot, branch, part] += damping * (target - estimates[slot, branch, part])
    return derivative, unexplained


@kernel(fastmath=True, _nrt=False)
def _likelihood(statistics: Array, slope: float, offset: float, llr: Array) -> None:
    for index in range(len(llr)):
        llr[index] = statistics[index] * np.float32(slope) - np.float32(offset)


@kernel(fastmath=True, _nrt=False)
def _evidence(llr: Array, bias: float, low: int, high: int, evidence: Array) -> None:
    for index in range(len(llr)):
        value = np.rint(llr[index] - np.float32(bias))
        evidence[index] = np.int32(min(max(value, np.float32(low)), np.float32(high)))


class Denoiser:
    def __init__(self, design: Design, words: Words) -> None:
        self._design, self._words, self._fading = design, words, design.fading
        self._samples, self._branches = design.preset.samples, design.branches
        self._shared_part = 1 / design.preset.code_length
        self.slope = self.offset = self._shrink = self.onsager = self.unexplained = 0.0

    def set_level(self, energy: float) -> None:
        noise = max(energy / self._samples / self._branches, 1e-12)
        self.slope, self.offset, self._shrink = level(self._design, noise)

    def likelihood(self, statistics: Array) -> Array:
        llr = np.empty(len(statistics), statistics.dtype)
        _likelihood(statistics, self.slope, self.offset, llr)
        return llr

    def statistics(self, observations: Array) -> Array:
        if self._fading:
            return np.einsum("ijk,ijk->i", observations, observations)
        return observations.ravel()

    def evidence(self, llr: Array) -> Array:
        words, evidence = self._words, np.empty(len(llr), np.int32)
        low, high = words["evidence_low"], words["evidence_high"]
        _evidence(llr, words["evidence_bias"], low, high, evidence)
        return evidence

    def update(self, estimates: Array, observations: Array, beliefs: Beliefs) -> None:
        words = self._words
        constants = words["column_cost"], words["faint"], words["damping"], self._shared_part
        derivative, self.unexplained = _update(
            estimates, observations, beliefs[:], (self.offset, self._shrink), constants
        )
        self._move_onsager(derivative)

    def _move_onsager(self, derivative: float) -> None:
        target = min(derivative / self._samples, 1)
        self.onsager += self._words["damping"] * (target - self.onsager)
