"""Finds a level from nothing, by decoding a few pilot blocks with the float model.

Energy alone cannot tell: a block with one device looks like a quieter one with two. The noise comes
from what the messages leave, and the amplitude from the messages, which are never printed.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from alltop_host.listening.corrections import Blocks
from alltop_model.air.scenario import Scenario
from alltop_model.design.description import Design
from alltop_model.design.modes import mode_of
from alltop_model.design.settings import Settings
from alltop_model.receiver.interface import Block, Receiver

from .fit import Fit, convincing, gabor_planes, mean_powers, unheard_share
from .level import CLEANEST_EBN0, Level, Stated, ebn0_of, symbol_snr

PILOTS = 32
# A blind search costs several decodings, and is made until so many messages are heard.
_SEARCHES, _SEARCHED_MESSAGES = 10, 8
_ROUNDS = 4
# Blocks this far below the loudest are zeros or a filter's dying tail, not noise.
_SILENCE = 1e-20
# For a blind search: high enough that the receiver never takes a device for noise and stops.
_BLIND_EBN0 = 12
# A sent column's power over that of the strongest ones, which noise and other devices have lifted.
_AWGN_SHARES, _FADING_SHARES = (0.75, 0.5, 0.33, 1.1), (0.3, 0.03)
# Until a message is heard: low enough for weak devices, and high enough that noise gives none.
_UNHEARD_EBN0 = 5.0
# By so many dB a recording must beat a stated Eb/N0 before that stops the receiver too early.
_NOTABLE_HEADROOM = 3
# The quietest pilots that stand for the noise, and the weakest devices, as shares of all.
_QUIET_SHARE, _WEAK_SHARE = 0.15, 0.1
# Devices count as unequal if their mean is so many times what the weak ones suggest.
_UNEQUAL = 6
# Messages with a surplus of so few nats may owe so many standard deviations to the noise.
_BARELY_HEARD, _LUCK = 20, 3


class Estimate(NamedTuple):
    level: Level
    messages: int
    """Those that it rests on. None count, unless they are more than noise would give."""


def estimated(blocks: Blocks, setup: Scenario, stated: Stated) -> Estimate:
    pilots = blocks[_chosen(mean_powers(blocks), max(PILOTS // setup.preset.joint_blocks, 2))]
    fits = [Fit.of(setup, block) for block in pilots]
    for at, block in enumerate(pilots[: _SEARCHES * (not stated.is_whole)]):
        if _estimate(fits, setup, stated).messages < _SEARCHED_MESSAGES:
            fits[at] = searched(setup, block)
    estimate = _estimate(fits, setup, stated)
    for _ in range(_ROUNDS * bool(estimate.messages or stated.is_whole)):
        level = estimate.level
        # Weak devices may have passed for noise, so a pilot is decoded again unless it is quiet.
        for at, block in enumerate(pilots):
            if fits[at].noise > level.noise_power * (1 + 1 / math.sqrt(block.size)):
                fits[at] = max(fits[at], tried(setup, block, level), key=lambda fit: fit.surplus)
        estimate = _estimate(fits, setup, stated)
        if estimate.level.distance(level) < 0.2:
            break
    if setup.fading or setup.preset.joint_blocks == 1 or stated.noise_power or not fits:
        return estimate
    # No frame is idle, so devices that went unheard would pass for noise, and their loss unnoticed.
    quietest = min(range(len(fits)), key=lambda at: fits[at].noise)
    return _estimate(fits, setup, stated, unheard_share(setup, pilots[quietest], fits[quietest]))


def audible(powers: np.ndarray) -> np.ndarray:
    return np.flatnonzero(powers > _SILENCE * powers.max(initial=0))


def tried(setup: Scenario, block: Block, level: Level) -> Fit:
    if mode_of(setup.preset, setup.channel).needs_level:
        return _decoded(setup, block, level)
    return searched(setup, block)


def _decoded(setup: Scenario, block: Block, level: Level) -> Fit:
    # Few distinct receivers, so that they can be kept.
    load = 2.0 ** round(math.log2(max(level.load, 0.5)))
    scenario = Level(1, round(level.ebn0), load).scenario(setup)
    (result,) = _receiver(scenario).decode([block * level.gain(scenario)])
    return Fit.of(setup, block, result)


def searched(setup: Scenario, block: Block) -> Fit:
    """The best of the levels that the block's strongest columns suggest."""
    return _searched(setup, block.astype(complex).tobytes())


@lru_cache(maxsize=8)
def _searched(setup: Scenario, samples: bytes) -> Fit:
    """A frame that stalls is asked about again and again, and takes seconds each time."""
    block = np.frombuffer(samples, complex).reshape(setup.antennas, -1)
    preset, best = setup.preset, Fit.of(setup, block)
    if not mode_of(preset, setup.channel).needs_level:
        return _decoded(setup, block, Level(best.power, _BLIND_EBN0, 0))
    strengths = np.mean(np.abs(gabor_planes(block, preset.samples)) ** 2, axis=1)
    strongest = float(np.partition(strengths, -preset.code_length)[:, -preset.code_length :].mean())
    for share in _FADING_SHARES if setup.fading else _AWGN_SHARES:
        devices = preset.samples / (preset.code_length * share * strongest)
        noise_power = best.power * share * strongest / symbol_snr(preset, _BLIND_EBN0)
        fit = tried(setup, block, Level(noise_power, _BLIND_EBN0, min(devices / 2, 4)))
        if convincing([best]) and fit.surplus <= best.surplus:
            break
        best = max(best, fit, key=lambda fit: fit.surplus)
    return best


@lru_cache(maxsize=6)
def _receiver(scenario: Scenario) -> Receiver:
    """The level is a guess, so it is not to withhold messages for the energy that is left."""
    from alltop_model.receiver.floating import FloatReceiver

    settings = Settings.tuned(scenario, design := Design.for_scenario(scenario))
    trusting = dict.fromkeys(vars(settings).keys() & {"accept_slope", "caution", "lone_margin"}, 0)
    return FloatReceiver(scenario, design, settings.changed(**trusting))


def _chosen(powers: np.ndarray, count: int) -> list[int]:
    """Blocks from the quietest to the loudest, with the likeliest to decode first.

    Those are the middling ones, or the loudest if few are busy, or the quietest in an overload.
    """
    indices = audible(powers)
    ranked = indices[np.argsort(powers[indices], kind="stable")]
    ranked = ranked[np.linspace(0, len(ranked) - 1, min(count, len(ranked))).round().astype(int)]
    shares = (0.6, 0, 1, 0.1, 0.3) if ranked.size else ()
    leaders = [ranked[round(share * (len(ranked) - 1))] for share in shares]
    return list(dict.fromkeys([*leaders, *ranked[::-1]]))


def _estimate(fits: Sequence[Fit], setup: Scenario, stated: Stated, unheard: float = 0) -> Estimate:
    """Fill in what is not stated. The `unheard` share of what the messages leave is no noise."""
    preset, ebn0 = setup.preset, stated.ebn0
    noise, quiet = _noise(fits, setup)
    heard = [fit for fit in quiet if fit.result.messages]
    heard = heard if convincing(heard) else [fit for fit in fits if convincing([fit])]
    powers = np.concatenate([[], *(fit.column_powers for fit in heard)])
    noise = stated.noise_power or noise * (1 - unheard)
    if heard and not stated.is_whole:
        column_power = (
            _weakest_mean(powers, setup)
            if setup.fading
            else _least_power(heard, setup, 1 - len(quiet) / len(fits))
        )
        if stated.noise_power is None:
            noise = max(noise, column_power / symbol_snr(preset, CLEANEST_EBN0))
        found = ebn0_of(preset, column_power, noise)
        # A few messages give the amplitude only roughly.
        doubt = 1 if len(powers) >= _SEARCHED_MESSAGES else 2 * _NOTABLE_HEADROOM
        # Told of more noise than there is, a receiver stops before it has found everyone.
        if ebn0 is None or (found > ebn0 + _NOTABLE_HEADROOM and not setup.fading):
            ebn0 = found
        elif not setup.fading and abs(found - ebn0) > doubt:
            # The amplitude matters more than the noise.
            noise = column_power / symbol_snr(preset, ebn0)
    messages = sum(len(fit.result.messages) for fit in fits) * bool(heard)
    load = messages / max(len(fits), 1) / preset.joint_blocks
    return Estimate(Level(noise, _UNHEARD_EBN0 if ebn0 is None else ebn0, load), len(powers))


def _noise(fits: Sequence[Fit], setup: Scenario) -> tuple[float, list[Fit]]:
    """The noise power, and the pilots that leave no more.

    In an overload those are few, and the ones with messages show which.
    """
    if not fits:
        return 1.0, []
    margin = math.exp(0.02 + 2 / math.sqrt(setup.antennas * setup.preset.joint_samples))
    heard = [fit.noise for fit in fits if convincing([fit])] or [1e300]
    noise = min(np.quantile([fit.noise for fit in fits], _QUIET_SHARE), np.quantile(heard, 0.25))
    for _ in range(3):
        quiet = [fit for fit in fits if fit.noise <= margin * noise]
        noise = float(np.median([fit.noise for fit in quiet]))
    return noise, quiet


def _least_power(heard: Sequence[Fit], setup: Scenario, crowded: float) -> float:
    """The power of a column on AWGN, less what luck may have added to it.

    Of a weak crowd, only those are heard whom the noise has lifted. Taken for their equals, the
    others would seem few and clear, and their mixtures would be believed. `crowded` is the share
    of the pilots that leave more than the noise.
    """
    amplitudes = np.concatenate([fit.column_powers for fit in heard]) ** 0.5
    noise, surplus = np.mean([fit.noise for fit in heard]), sum(fit.surplus for fit in heard)
    deviation = math.sqrt(noise / (2 * setup.preset.code_length * amplitudes.size))
    luck = _LUCK * min(2 * crowded, 1) * _BARELY_HEARD / max(surplus, _BARELY_HEARD)
    return float(amplitudes.mean() - luck * deviation) ** 2


def _weakest_mean(powers: np.ndarray, setup: Scenario) -> float:
    """The mean power of a column, among the weakest of the fading devices."""
    # Equal devices would put this quantile at a known share of their mean.
    branches = setup.antennas * setup.multipath.taps
    share = scipy.special.gammaincinv(branches, _WEAK_SHARE) / branches
    weak, mean = float(np.quantile(powers, _WEAK_SHARE)), float(powers.mean())
    return weak if mean > _UNEQUAL * weak / share else min(mean, weak / share)
