"""The settings of the receivers that decode one block at a time."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import TYPE_CHECKING

from alltop_model.air.presets import Preset
from alltop_model.air.scenario import Scenario
from alltop_model.design.subsets import MAX_BUDGET, largest_budget, subsets

from . import NEVER, Values

if TYPE_CHECKING:
    from alltop_model.design.description import Design

_MESSAGES_IN_NOISE = 4e-4
"""The chance that a block of noise gives a message, at a load of 1."""
FADED_SOUND = 1.3
"""Devices in deep fades leave even a sound block with up to so many times the noise."""


def soft(scenario: Scenario, design: Design) -> Values:
    values = _wary(scenario, design)
    if not _affords_few_rounds(scenario, design):
        return values
    # Strong users' leaks kept the weak ones off the list, so only a new pass finds them.
    values["always_pass"] = 1
    if scenario.fading:
        # Its channel gives a false codeword away at first sight.
        stalled = 0.7 * _faded_noise(scenario) * scenario.branches
        return values | {"prune_early": 1, "stalled_energy": stalled}
    # A true message hardly ever ends on a lower score, but a false one does.
    accept = max(values["accept"], -0.5)
    # Short rounds, and more of them while the energy still moves.
    return values | {
        "accept": accept,
        "lone_margin": max(values["accept"] + values["lone_margin"] - accept, 0),
        "score_iterations": 2,
        "faint": values["faint"] + 1,
        "candidate": values["candidate"] + 4,
        "patience": 5,
        "stalled_energy": 0.025,
    }


def _wary(scenario: Scenario, design: Design) -> Values:
    values = lists(scenario, design)
    return values | (_faded_doubts if scenario.fading else _doubts)(scenario, values)


def _doubts(scenario: Scenario, values: Values) -> Values:
    """What keeps false messages back on AWGN: in noise, in weak signals and in crowds."""
    preset, load = scenario.preset, max(scenario.load, 0.5)
    # A receiver that expects more users fits more of the noise, and what is left looks better.
    chance = _MESSAGES_IN_NOISE / math.sqrt(load)
    rise = max(_best_in_noise(scenario, chance) - values["codeword_cost"] - values["accept"], 0)
    # A weak message then needs more from its stronger symbols. But so do mixtures gain, and
    # they are many in a crowd or a long code.
    room = max(preset.parity_bits / 6 - load, 0)
    symbol_cap = values["symbol_cap"] + min(rise, room) * (1 - _length(preset))
    # Parity beyond two symbols stops most mixtures. But the score ignores how a codeword's columns
    # overlap, and with more of them that lets more noise through.
    spare = max(preset.code_length - preset.code_dimension - 2, 0) * (1 - _length(preset))
    accept = values["accept"] + max(rise - 1.25 * spare, 0)
    # Noise, or a crowd that is taken for noise, gives one codeword at a time. So where a true one
    # is sure to score well, a lone one has to.
    best = preset.code_length * symbol_cap - values["codeword_cost"]
    sure = min(_least_if_sent(scenario) - values["codeword_cost"], best / 6)
    lone = max(values["accept"] + rise + 2 * spare, sure)
    stall = min((1.02 - 0.2 * _length(preset)) * energy_at_0_db(preset), 0.19 * preset.samples)
    return {
        "accept": min(accept, 511),
        "lone_margin": min(lone - accept, 511),
        "symbol_cap": symbol_cap,
        # A long code's near misses share most columns, and take turns to win them. They all lose
        # every second turn, which should be the last.
        "score_iterations": 4 if _length(preset) else values["score_iterations"],
        # AMP stalls at about this level, be it of noise or of other users.
        "sound_energy": stall * (1 + 0.08 * spare),
        "accept_slope": accept_slope(scenario) * (1 + 0.2 * spare),
    }


def _best_in_noise(scenario: Scenario, chance: float) -> float:
    """The likelihood that any codeword reaches in noise alone, with at most this chance."""
    length, noise = scenario.preset.code_length, 1 / scenario.symbol_snr
    deviations = -NormalDist().inv_cdf(chance * 2.0**-scenario.preset.bits)
    return (deviations * math.sqrt(2 * length * noise) - length) / (noise * math.log(2))


def _least_if_sent(scenario: Scenario) -> float:
    """The likelihood that all but one in thousands of sent codewords reach."""
    nats = scenario.preset.code_length * scenario.symbol_snr
    return (nats - 3.5 * math.sqrt(2 * nats)) / math.log(2)


def energy_at_0_db(preset: Preset) -> float:
    """That of a block's noise."""
    return preset.samples * preset.code_length / preset.bits


def _length(preset: Preset) -> float:
    """From 0 for k ≤ 3 to 1 for k ≥ 7.

    Long codes fail in crowded blocks, where mixtures of users pass for codewords; short ones fail
    on weak symbols.
    """
    return min(max((preset.code_dimension - 3) / 4, 0), 1)


def accept_slope(scenario: Scenario) -> float:
    """The energy of N samples varies as √N."""
    return 20 / math.sqrt(scenario.preset.samples)


def _faded_doubts(scenario: Scenario, values: Values) -> Values:
    """An interferer or a device's leak comes from one direction, and fits any codeword there.

    The mean over the antennas understates it, by up to their number.
    """
    return {
        "sound_energy": FADED_SOUND * values["noise_floor"],
        "caution": min(math.ceil(0.75 * scenario.antennas), 7),
    }


def _affords_few_rounds(scenario: Scenario, design: Design) -> bool:
    """A short list would pay with lost messages. So would one faded branch, or a long code."""
    is_robust = scenario.branches > 1 if scenario.fading else not _length(scenario.preset)
    return is_robust and design.list_size >= 32


def _faded_noise(scenario: Scenario) -> float:
    return max(1 / scenario.branch_snr, 2**-10)


def lists(scenario: Scenario, design: Design) -> Values:
    """Tuned on AWGN. `_faded` has what differs under fading."""
    preset, load = scenario.preset, max(scenario.load, 0.5)
    length, column_cost = preset.code_length, math.log2(preset.alphabet / load)
    long_code = _length(preset)
    noise = max(1 / scenario.branch_snr, 2**-6)
    # The longer odds of a light load would hide its weak symbols. Strong signals, and codes of
    # middling length, also lose messages at the quickest value.
    careful = noise < 2**-5 or 0 < long_code < 1
    available = len(subsets(preset.code))
    values = {
        "soft": 1,
        "pass_limit": 16,
        "round_limit": 24,
        "patience": 6 if long_code else 4,
        "list_iterations": 1 + math.ceil(3 * long_code),
        "score_iterations": 3,
        "damping": 0.7,
        "noise_floor": noise * preset.samples,
        "settled_energy": noise * preset.samples + 0.52 * length,
        "column_cost": column_cost - long_code,
        "codeword_cost": min(preset.bits - math.log2(load), 511),
        "symbol_cap": column_cost + (1 - long_code),
        "claim_cap": 6,
        "outlier": 8 + 3 * scenario.branches,
        "hold": -2,
        "accept": -2.5 + 3 * long_code,
        "drop": -7 - 8 * long_code,
        "explained": 6,
        "evidence_bias": 0,
        "evidence_low": -8,
        "evidence_high": preset.symbol_bits - 1,
        "candidate": (0.7 if long_code else 0.78) * preset.bits - 8,
        "first_subsets": min(available, 2 * length),
        "first_budget": largest_budget(design, 128),
        "subsets": available,
        "budget": largest_budget(design, 4096 if long_code and available <= 2 * length else 1024),
        "faint": min(-8 + math.log2(load / 1.5), -10 if careful else -8),
    }
    return _faded(values, scenario, design) if scenario.fading else values


def _faded(unfaded: Values, scenario: Scenario, design: Design) -> Values:
    preset, branches, load = scenario.preset, scenario.branches, max(scenario.load, 0.5)
    length, column_cost = preset.code_length, math.log2(preset.alphabet / load)
    noise = _faded_noise(scenario)
    noise_floor = noise * preset.samples * branches
    # A user may be arbitrarily weak, so in low noise even a little energy deserves a pass.
    deviation = noise * math.sqrt(preset.samples * branches)
    slack = min(max(2.4 * deviation, 0.1 * branches), 0.24 * length * branches)
    # Averaging n symbols pins the channel down n times better, which a codeword pays for.
    codeword_cost = min(preset.bits - math.log2(load) + branches * math.log2(length), 511)
    # Noise fits a free channel better than the score allows for, and real users score high.
    accept = 6
    faded = {
        **unfaded,
        # Small steps leave more of a strong user, whose leaks would pass for another.
        "list_iterations": 4 if branches > 4 and noise < 2**-7 else 2,
        "score_iterations": 2,
        # With more branches than users, strong interference passes for sent columns, and larger
        # steps diverge.
        "damping": 0.5 if branches > 4 else 0.7,
        "noise_floor": noise_floor,
        "settled_energy": noise_floor + slack,
        "column_cost": column_cost,
        "codeword_cost": codeword_cost,
        "symbol_cap": column_cost + 4,
        "accept": accept,
        "drop": 0,
        "candidate": 0,
        # Any k symbols make a codeword, and one device's leaks all fit one channel. So k symbols
        # must fall short of a message however well they fit, and k + 1 must be enough.
        "support_cap": (codeword_cost + accept) / (preset.code_dimension + 0.5),
        "faint": -4,
    }
    if not _affords_few_rounds(scenario, design):
        return faded
    return {
        **faded,
        "first_budget": largest_budget(design, 400),
        # Noise that passes for sent columns keeps a block from settling. So the prior is sterner,
        # while `hold` and `faint` stay at the same likelihoods.
        "column_cost": column_cost + 1,
        "hold": faded["hold"] - 1,
        "faint": faded["faint"] - 1,
        # Mixtures of the messages' symbols crowd weak users out of the pool. Ranking those symbols
        # lower lets more leaks in, which the tighter cap then stops.
        "explained": 4,
        "support_cap": (codeword_cost + accept) / (preset.code_dimension + 0.7),
    }


def paper(scenario: Scenario, design: Design) -> Values:
    """Evidence is 0 for a column that passes the threshold and −1 for one that does not."""
    # Further parity symbols stop the false codewords that a lower threshold lets in, but only a
    # short code's search can afford the longer lists.
    preset = scenario.preset
    spare = max(preset.code_length - preset.code_dimension - 2, 0)
    threshold = -6.5 - (3.5 * min(spare, 2) if preset.code_dimension <= 3 else 0)
    # A user shares its block with `load` others on average, and errors are counted per user.
    column_cost = math.log2(preset.alphabet / (scenario.load + 1))
    return {
        **_wary(scenario, design),
        "soft": 0,
        "pass_limit": 4,
        "list_iterations": 4,
        "hold": threshold,
        "faint": NEVER,
        "column_cost": column_cost,
        "evidence_bias": column_cost + threshold + 0.5,
        "evidence_low": -1,
        "evidence_high": 0,
        "candidate": 0,
        "first_subsets": 1,
        "first_budget": MAX_BUDGET,
    }
