"""How well a set of messages explains a block. A least-squares fit needs no level."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alltop_model.air.channel import waveforms
from alltop_model.air.dictionary import dictionary
from alltop_model.air.scenario import Scenario
from alltop_model.receiver.interface import Block, BlockResult

NOTHING = BlockResult(())

# Noise gives the best of all messages a surplus of s nats with odds of about e^−s.
_CHANCE_SURPLUS, _CONVINCING_SURPLUS = 5, 6
# Noise gives so many strong columns a sample: one bar suits a weak crowd, and one a loud few.
_STRONG_COLUMNS = (0.02, 1e-5)
_MOST_UNHEARD, _FAINTEST = 0.8, 1e-4


@dataclass(frozen=True)
class Fit:
    result: BlockResult
    power: float
    noise: float
    """The block's mean power, and what the messages leave of it."""
    column_powers: NDArray[np.float64]
    """For each message, the squared amplitude of a column. On AWGN they share one."""
    surplus: float
    """The nats that the messages explain, less those that it takes to name them."""

    @classmethod
    def of(cls, setup: Scenario, block: Block, result: BlockResult = NOTHING) -> "Fit":
        """The block may not be all zeros. Of `setup`, only the preset and the channel count."""
        preset, power, count = setup.preset, energy(block) / block.size, len(result.messages)
        noise, powers = _least_squares(setup, block, result) if count else (power, np.zeros(0))
        # The floor keeps the logarithms of a noiseless recording finite.
        noise = max(noise, 1e-9 * power)
        naming = count * (preset.bits + preset.user_bits) * math.log(2)
        if setup.fading:
            taps = setup.multipath.taps
            snr = powers * preset.code_length / taps / noise
            # `noise` already allows one nat for each gain.
            naming += setup.antennas * taps * float(np.maximum(np.log1p(snr) - 1, 0).sum())
        return cls(result, power, noise, powers, block.size * math.log(power / noise) - naming)


def waveforms_of(setup: Scenario, result: BlockResult) -> NDArray[np.complex128]:
    """A row for each tap of each message, of which there must be one."""
    pairs = zip(result.messages, result.users or (0,) * len(result.messages), strict=True)
    return np.concatenate([waveforms(setup, message, user) for message, user in pairs])


def _least_squares(setup: Scenario, block: Block, result: BlockResult) -> tuple[float, np.ndarray]:
    """The power that is left, and the columns' powers."""
    count = len(result.messages)
    if result.measurements:
        # A receiver that has fitted each device's delay and echoes is taken at its word.
        shares = np.array([each.energy for each in result.measurements]) / result.input_energy
        powers = shares * energy(block) / (setup.antennas * setup.preset.code_length)
        return left_over(energy(block) / block.size, result), powers
    basis = waveforms_of(setup, result)
    if setup.fading:
        # The normal equations are many times quicker for a frame's hundreds of messages.
        gains = np.linalg.lstsq(basis.conj() @ basis.T, basis.conj() @ block.T)[0]
        powers = (np.abs(gains) ** 2).reshape(count, -1).sum(axis=1) / setup.antennas
        return energy(block - gains.T @ basis) / max(block.size - gains.size, 1), powers
    sent = basis.sum(axis=0)
    gain = max(float(np.vdot(sent, block).real), 0) / energy(sent)
    return energy(block - gain * sent) / (block.size - 1), np.full(count, gain**2)


def unheard_share(setup: Scenario, block: Block, fit: Fit) -> float:
    """The share of what AWGN messages leave of a frame that lies in columns, and so is no noise.

    It is 0 unless their energy is well above what noise gives the strongest columns.
    """
    if fit.noise < _FAINTEST * fit.power:
        return 0.0
    left = block.copy()
    for message, power in zip(fit.result.messages, fit.column_powers, strict=True):
        left -= math.sqrt(power) * waveforms(setup, message)
    length = setup.preset.samples
    powers = np.abs(gabor_planes(left, length)[:, 0]) ** 2
    powers /= np.maximum(powers.mean(axis=1, keepdims=True), _FAINTEST)
    most = 0.0
    for rate in _STRONG_COLUMNS:
        strong = math.log(length / rate)
        share = float(powers[powers > strong].sum()) / block.size - rate * (strong + 1)
        if share > 4 * (strong + 1) * math.sqrt(rate / block.size):
            most = max(most, share)
    return min(most, _MOST_UNHEARD)


def convincing(fits: Iterable[Fit]) -> bool:
    """Whether there are messages among them that noise would not have given."""
    return sum(max(fit.surplus - _CHANCE_SURPLUS, 0) for fit in fits) > _CONVINCING_SURPLUS


def left_over(power: float, result: BlockResult) -> float:
    """What its messages leave of a block's power, by the receiver's own account."""
    # Where AMP overshoots, its residual holds more than came in.
    is_less = result.residual_energy < result.input_energy
    return power * result.residual_energy / result.input_energy if is_less else power


def energy(samples: NDArray[np.inexact]) -> float:
    return float(np.vdot(samples, samples).real)


def mean_powers(blocks: NDArray[np.complex128]) -> NDArray[np.float64]:
    """Of each of the blocks, which are shaped (count, antennas, samples)."""
    return np.mean(blocks.real**2 + blocks.imag**2, axis=(1, 2))


def gabor_planes(block: Block, length: int) -> NDArray[np.complex128]:
    """Each N samples' correlations with all N² columns, of which every preset uses a part.

    They are shaped (blocks of N samples, antennas, N²), for a block of mean power 1.
    """
    rows = block.reshape(len(block), -1, length).swapaxes(0, 1)
    rows = rows / (math.sqrt(energy(block) / block.size) or 1)
    return dictionary(length, length**2).correlate(rows.astype(np.complex64))
