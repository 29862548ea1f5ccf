"""The denoiser: a column's likelihood, its posterior mean η and the derivative of that."""

import numpy as np

from alltop_model.kernels.jit import Array, kernel
from alltop_model.receiver.stages.protocols import Beliefs, Words

from .arithmetic import Rule, narrowed, rules, saturated
from .datapath import Datapath, level_index


@kernel()
def _likelihood(statistics: Array, slope: int, offset: int, scaled: Rule) -> Array:
    llr = np.empty(len(statistics), np.int32)
    for index in range(len(llr)):
        product = statistics[index] * np.int32(slope)
        llr[index] = saturated(narrowed(product, scaled) - offset, scaled)
    return llr


@kernel()
def _statistics(observations: Array, statistic: Rule) -> Array:
    slots, branches, parts = observations.shape
    statistics = np.empty(slots, np.int32)
    for slot in range(slots):
        total = 0
        for branch in range(branches):
            value = observations[slot, branch, 0]
            if parts == 2:
                value = value * value + observations[slot, branch, 1] ** 2
            total += narrowed(value, statistic)
        statistics[slot] = saturated(total, statistic)
    return statistics


@kernel()
def _evidence(llr: Array, bias: int, low: int, high: int, rule: Rule) -> Array:
    evidence = np.empty(len(llr), np.int32)
    for index in range(len(llr)):
        evidence[index] = min(max(narrowed(llr[index] - bias, rule), low), high)
    return evidence


@kernel()
def _update(
    estimates: Array,
    observations: Array,
    beliefs: tuple[Array, ...],
    posteriors: Array,
    level: tuple[int, int],
    constants: tuple[int, ...],
    roundings: tuple[Rule, ...],
) -> tuple[int, int]:
    llr, costs, explained, owners, gains = beliefs
    (offset, shrink), (column_cost, faint, damping, whole_part, shared_part) = level, constants
    to_weight, to_target, to_step, to_steepness, to_derivative = roundings
    slots, branches, parts = estimates.shape
    derivative = unexplained = 0
    half = posteriors.shape[1] // 2
    for slot in range(slots):
        if llr[slot] - costs[slot] < faint:
            for branch in range(branches):
                for part in range(parts):
                    estimates[slot, branch, part] = 0
            continue
        odds = half + min(max(llr[slot] - costs[slot], -half), half - 1)
        # The posterior p, and (1 − p)·ln 2/T.
        weight, doubt = posteriors[0, odds], posteriors[1, odds]
        owned = costs[slot] < column_cost
        unexplained += 0 if explained[slot] else weight * branches
        if parts == 1:
            steepness = narrowed(doubt * offset, to_steepness)
        else:
            steepness = narrowed(doubt * (llr[slot] + offset), to_steepness)
            steepness += shared_part if owned else whole_part
            weight = weight if owned else narrowed(weight * shrink, to_weight)
        derivative += narrowed(weight * steepness, to_derivative)
        for branch in range(branches):
            for part in range(parts):
                if parts == 1:
                    value = 1
                elif owned:
                    value = gains[owners[slot], branch, part]
                else:
                    value = observations[slot, branch, part]
                former = estimates[slot, branch, part]
                step = narrowed(damping * (narrowed(weight * value, to_target) - former), to_step)
                estimates[slot, branch, part] = saturated(former + step, to_target)
    return derivative, unexplained


@kernel()
def _narrow(value: int, rule: Rule) -> int:
    return narrowed(value, rule)


@kernel()
def _moved(onsager: int, mean: int, damping: int, to_onsager: Rule, to_step: Rule) -> int:
    step = narrowed(damping * (narrowed(mean, to_onsager) - onsager), to_step)
    return saturated(onsager + step, to_onsager)


class Denoiser:
    def __init__(self, path: Datapath, words: Words) -> None:
        self._path, self._rules, self._words = path, rules(path), words
        self.slope = self.offset = self._shrink = self.onsager = self.unexplained = 0

    def set_level(self, energy: int) -> None:
        self.slope, self.offset, self._shrink = self._path.levels[:, level_index(energy)].tolist()

    def likelihood(self, statistics: Array) -> Array:
        return _likelihood(statistics, self.slope, self.offset, self._rules.scaled)

    def statistics(self, observations: Array) -> Array:
        return _statistics(observations, self._rules.statistic)

    def evidence(self, llr: Array) -> Array:
        words = self._words
        low, high = words["evidence_low"], words["evidence_high"]
        return _evidence(llr, words["evidence_bias"], low, high, self._rules.evidence)

    def update(self, estimates: Array, observations: Array, llr: Array, beliefs: Beliefs) -> None:
        path, rule, words = self._path, self._rules, self._words
        parts = path.formats.probability.one, path.shared_part
        derivative, unexplained = _update(
            estimates,
            observations,
            (llr, *beliefs),
            path.posteriors,
            (self.offset, self._shrink),
            (words["column_cost"], words["faint"], words["damping"], *parts),
            (rule.weight, rule.target, rule.step, rule.steepness, rule.derivative),
        )
        self.unexplained = _narrow(unexplained, rule.unexplained)
        self._move_onsager(derivative)

    def _move_onsager(self, derivative: int) -> None:
        path, rule = self._path, self._rules
        capped = min(derivative, path.design.preset.samples * path.formats.probability.one)
        mean, damping = capped * path.per_sample, self._words["damping"]
        self.onsager = _moved(self.onsager, mean, damping, rule.onsager, rule.onsager_step)
