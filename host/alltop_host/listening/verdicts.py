"""Judges each block by the energy that its messages leave, which the receiver reports."""

import enum
import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np
import scipy

from alltop_model.air.scenario import Scenario
from alltop_model.receiver.interface import Block, BlockResult

from .levels.fit import energy, left_over, waveforms_of
from .levels.level import Level

# What is left may miss the noise by so many standard deviations, and by this share besides.
_DEVIATIONS, _DOUBT = 3.8, 0.04
# Less than this share of the devices' energy may be any small flaw of a loud one. Fading devices
# may each be a little off in frequency, which only the network's receiver fits.
_LEAST_SHARES = {"awgn": 0.08, "rayleigh": 0.14, "network": 0.08}
# A recording has noise if so many sound blocks show this share of its level's.
_NOISE_BLOCKS, _LEAST_NOISE = 8, 0.3
# A receiver that stops early leaves this share of a block, which is no noise.
_UNCANCELLED = 0.002
# Receivers begin to fail once the devices' columns number this share of a block's samples.
_CROWDED, _MANY = 1 / 6, 10

USUAL_RISK = 0.08
"""The most that a receiver fails in, of the busy blocks, down to its operating point."""
# That point is near this Eb/N0 for 36 bits or more, plus so many dB times the square of the bits
# that a sample carries. Above it, the risk falls tenfold in so many dB.
_OPERATING_EBN0, _LOAD_DB, _TENFOLD_DB = 1.45, 3.7, 1.35
# So many blocks give the level to so many dB. Further under that point, ever fewer failures count
# as usual.
_LEVEL_BLOCKS, _MISJUDGED_DB, _TOO_WEAK_TENFOLD_DB, _TOO_WEAK_RISK = 60, 0.25, 0.35, 1e-4
# A crowd needs so many dB more than a device alone.
_CROWD_DB = 2.95
_LEAST_RISK, _LEAST_FADING_RISK, _CROWD_RISKS = 0.004, 0.04, (0.07, 0.2)
_NO_RISK = 1e-9


class Verdict(enum.StrEnum):
    SOUND = "sound"
    """Its messages leave only the noise."""
    UNEXPLAINED = "unexplained"
    OVERLOADED = "overloaded"
    """Unexplained, with the energy of more devices than the receiver can separate."""
    NEVER_LOCKED = "never_locked"


class Judgement(NamedTuple):
    verdict: Verdict
    risk: float
    """The chance that a block like it is not sound, in a recording with nothing wrong."""
    heard: int = 0
    missed: float = 0
    """The devices that it gave, and those that the energy left would make."""
    faintness: float | None = None
    """The share of the noise in an empty block that lacks it, as a noiseless recording's do."""


class Judge:
    """Blocks come in order, and all at one gain."""

    def __init__(self) -> None:
        self._noises: deque[float] = deque(maxlen=2 * _NOISE_BLOCKS)
        self._explained, self._messages, self._is_known = 0.0, 0, False

    def prepare(self, setup: Scenario, level: Level, powers: np.ndarray, is_known: bool) -> None:
        """For a batch at this level, among blocks of these mean `powers`.

        Devices can be counted by their energy only if their amplitude `is_known`.
        """
        preset, size = setup.preset, setup.antennas * setup.preset.joint_samples
        self._setup, self._is_known = setup, is_known
        # Noise that drowns the devices explains nothing. It may well be other devices.
        drowning = 1 if setup.fading else 10 ** (min(level.ebn0, 0) / 10)
        self._noise = level.noise_power * drowning
        self._most_left = self._noise * math.exp(_DOUBT + _DEVIATIONS / math.sqrt(size))
        self._surely_noise = self._noise * math.exp(_DOUBT / 2 + 2 / math.sqrt(size))
        self._amplitude = level.amplitude(preset)
        self._least_share = _LEAST_SHARES[setup.channel]
        self._faint = 0.85 * scipy.special.gammaincinv(size, 1e-7) / size
        self._least_left = self._least()
        self._device = self._amplitude**2 * preset.code_length / preset.joint_samples
        self._crowd = _CROWDED * preset.joint_samples / preset.code_length * setup.antennas**0.5
        self._usual_excess = max(float(np.median(powers)) - self._noise, 0)
        self._risk, self._crowd_risk = _risks(setup, level, len(powers))

    def judged(self, power: float, result: BlockResult, block: Block | None = None) -> Judgement:
        """`power` is the block's mean, on the level's scale. So are its samples, if given."""
        left, count = left_over(power, result), len(result.messages)
        excess = left - self._noise
        if left < self._least_left:
            return Judgement(Verdict.UNEXPLAINED, _NO_RISK)
        if left > self._most_left and excess > self._least_share * (power - self._noise):
            left = self._measured(block, result)
            if left > self._surely_noise:
                return self._failure(count, excess)
        if power or self._noises:
            self._noises.append(left - _UNCANCELLED * power)
        self._explained += power - left
        self._messages += count
        if len(self._noises) == _NOISE_BLOCKS:
            self._least_left = self._least()
        risk = self._risk if count < self._crowd else self._crowd_risk
        is_faint = not count and left < self._faint * self._noise
        faintness = left / self._noise if is_faint else None
        return Judgement(Verdict.SOUND, risk * bool(count), count, 0, faintness)

    @property
    def is_too_weak(self) -> bool:
        """Whether the level lies so far under the operating point that no failure is usual."""
        return self._is_known and self._risk < _LEAST_RISK / 4

    @property
    def least_faintness(self) -> float:
        """Of the noise, that a sound block has. It is 0 until the latest ones show any noise."""
        return self._least() / self._noise

    def _measured(self, block: Block | None, result: BlockResult) -> float:
        """What AWGN messages really leave. Among weak devices, AMP counts some noise twice."""
        setup = self._setup
        if block is None or not result.messages or setup.fading or setup.preset.joint_blocks > 1:
            return math.inf
        sent = self._amplitude * waveforms_of(setup, result).sum(axis=0)
        return energy(block - sent) / block.size

    def _failure(self, messages: int, excess: float) -> Judgement:
        # Under fading the level is that of the weakest devices, and most are louder.
        is_measured = self._setup.fading and self._messages and self._explained > 0
        device = self._explained / self._messages if is_measured else self._device
        devices, usual, crowd = messages + excess / device, self._usual_excess / device, self._crowd
        # A frame of many devices that stalls is a loss worth telling, whatever its cause.
        is_stalled = self._setup.preset.joint_blocks > 1 and devices > _MANY
        is_foreign = devices > 3 * usual + max(2 * crowd, _MANY) and not self._setup.fading
        if is_stalled or is_foreign:
            return Judgement(Verdict.UNEXPLAINED, _NO_RISK)
        # It is a crowd only if the usual traffic would draw one of that size now and then.
        least, most = max(crowd, 2 * crowd - usual), usual + 4 * math.sqrt(usual + 1) + 2
        is_overload = self._is_known and least <= devices <= most
        verdict = Verdict.OVERLOADED if is_overload else Verdict.UNEXPLAINED
        risk = self._risk if devices < crowd else self._crowd_risk
        return Judgement(verdict, risk, messages, max(min(devices, most) - messages, 0))

    def _least(self) -> float:
        """Where even the noise is missing, so is the signal. But some recordings have no noise."""
        shown = median(self._noises) if len(self._noises) >= _NOISE_BLOCKS else 0
        return self._faint * min(shown, self._noise) * (shown > _LEAST_NOISE * self._noise)


def _risks(setup: Scenario, level: Level, blocks: int) -> tuple[float, float]:
    """The chances of failure in a sound recording: with few devices, and with a crowd."""
    preset = setup.preset
    alone = level.ebn0 - _OPERATING_EBN0 - max(7.5 * math.log10(36 / preset.bits), 0)
    # A code of low rate bears a load as further antennas do.
    room = setup.antennas * max(preset.code_length - 2 * preset.code_dimension + 2, 1)
    margin = alone - _LOAD_DB * (preset.bits * level.load / preset.samples / room) ** 2
    few, crowd = (
        USUAL_RISK * 10 ** (-db / _TENFOLD_DB) for db in (max(margin, 0), alone - _CROWD_DB)
    )
    few = max(few, _LEAST_FADING_RISK if setup.fading else _LEAST_RISK)
    # Fading, hopping and sourced access have operating points of their own.
    is_plain = not (setup.fading or preset.needs_aligned_devices)
    shortfall = -margin - _MISJUDGED_DB * max(36 / preset.bits, 1)
    if shortfall > 0 and blocks >= _LEVEL_BLOCKS and is_plain:
        few = max(few / 2 * 10 ** (-shortfall / _TOO_WEAK_TENFOLD_DB), _TOO_WEAK_RISK)
    return few, min(max(crowd, _CROWD_RISKS[0]), _CROWD_RISKS[1])
