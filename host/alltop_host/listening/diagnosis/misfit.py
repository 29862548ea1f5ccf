"""The small errors of timing, clock, carrier and phase that decoded blocks show."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alltop_host.listening.corrections import Corrections
from alltop_host.listening.levels.fit import Fit
from alltop_model.air.scenario import Scenario

Values = NDArray[np.float64]

# An error is believed if the blocks are so many nats likelier with it.
_SIGNIFICANT = 6
# However clean a block is, it is not trusted beyond these, in samples, radians and bins.
_DELAY_DOUBT = 0.02
_PHASE_DOUBT = 0.03
_CARRIER_DOUBT = 0.02
# Under fading each device may have an offset of its own.
_DEVICES_DOUBT = 0.15


class _Measured(NamedTuple):
    """One quantity in each block of N samples."""

    values: Values
    weights: Values
    """Inverse variances."""

    @property
    def mean(self) -> float:
        return float(np.average(self.values, weights=self.weights))

    @property
    def gain(self) -> float:
        """The nats by which the mean beats zero."""
        return self.mean**2 * float(self.weights.sum()) / 2


def misfit(fits: Mapping[int, Fit], follow_carrier: bool = False) -> Corrections:
    """What is significantly wrong with the blocks at these indices.

    With `follow_carrier`, the carrier is known to be off, and any error in it counts.
    """
    rows = [errors_in(index, fit) for index, fit in fits.items() if fit.messages]
    return believed(next(iter(fits.values())).link, rows, follow_carrier) if rows else Corrections()


def believed(link: Scenario, rows: Sequence[Values], follow_carrier: bool = False) -> Corrections:
    """The `misfit` of blocks, from what `errors_in` gave for each."""
    table = np.concatenate(rows) if rows else np.zeros(0)
    if not table.size:
        return Corrections()
    times, delay, carrier, phase, delay_error, carrier_error, phase_error = table.T
    offset, drift = _timing(times, _Measured(delay, 1 / (delay_error + _DELAY_DOUBT**2)))
    doubt = _DEVICES_DOUBT if link.fading else _CARRIER_DOUBT
    within = _Measured(carrier, 1 / (carrier_error + doubt**2))
    if link.fading:
        bins, turn = within.mean if follow_carrier or within.gain > _SIGNIFICANT else 0.0, 0.0
    else:
        phases = _Measured(phase, 1 / (phase_error + _PHASE_DOUBT**2))
        bins, turn = _carrier(times, within, phases, follow_carrier)
    return Corrections(offset, 1 + drift / link.preset.samples, carrier_offset=bins, phase=turn)


def errors_in(index: int, fit: Fit) -> Values:
    """For each block of N samples: its middle in blocks, three errors, and their variances."""
    preset = fit.link.preset
    length, shape = preset.samples, (len(fit.block), preset.joint_blocks, preset.samples)
    model = (fit.signal if fit.link.fading else fit.sent).reshape(shape)
    used = np.flatnonzero(np.abs(model).max(axis=(0, 2)))
    model, block = model[:, used], fit.block.reshape(shape)[:, used] / math.sqrt(fit.power)

    gain, _ = _along(model, block)
    model = model * gain[:, None]
    rest = block - model
    half_noise = np.mean(np.abs(rest) ** 2, axis=(0, 2)) / 2
    slope = np.fft.ifft(np.fft.fft(model) * 2j * np.pi * np.fft.fftfreq(length))
    twist = model * 2j * np.pi * (np.arange(length) - (length - 1) / 2) / length
    (delay, slope_size), (carrier, twist_size) = _along(-slope, rest), _along(twist, rest)
    middles = index * preset.joint_blocks + used + (length - 1) / 2 / length
    errors = delay.real, carrier.real, np.angle(gain)
    variances = (half_noise / size for size in (slope_size, twist_size, _along(model, block)[1]))
    return np.array([middles, *errors, *variances]).T


def _along(direction: NDArray[Any], samples: NDArray[Any]) -> tuple[NDArray[Any], Values]:
    """In each block, the multiple of `direction` that fits best, and the energy of `direction`."""
    size = np.sum(np.abs(direction) ** 2, axis=(0, 2)) + 1e-300
    return np.sum(direction.conj() * samples, axis=(0, 2)) / size, size


def _timing(times: Values, delays: _Measured) -> tuple[float, float]:
    """The delay at time 0, and its growth in a block."""
    middle = np.average(times, weights=delays.weights)
    lever = float(np.sum(delays.weights * (times - middle) ** 2))
    if len(times) > 1:
        drift = float(np.sum(delays.weights * (times - middle) * delays.values)) / lever
        if drift**2 * lever / 2 > 2 * _SIGNIFICANT:
            return float(delays.mean - drift * middle), drift
    return delays.mean if delays.gain > _SIGNIFICANT else 0.0, 0.0


def _carrier(
    times: Values, within: _Measured, phases: _Measured, follow: bool
) -> tuple[float, float]:
    """The offset in bins, and the phase at time 0 in degrees.

    The turn from block to block gives the offset finely, and the turn within one its whole bins.
    """
    phasors = phases.weights * np.exp(1j * phases.values)

    def total(bins: Values) -> NDArray[np.complex128]:
        return np.exp(-2j * np.pi * np.outer(bins, times)) @ phasors

    def likelihood(bins: Values) -> Values:
        return np.abs(total(bins)) - (bins - within.mean) ** 2 * within.weights.sum() / 2

    best, reach = within.mean, min(5 / math.sqrt(within.weights.sum()) + 0.05, 0.5)
    points = int(16 * reach * (np.ptp(times) + 1)) + 41
    for _ in range(3):
        grid = best + np.linspace(-reach, reach, points)
        best, reach, points = float(grid[likelihood(grid).argmax()]), 2 * reach / (points - 1), 41
    at_best, at_zero = likelihood(np.array([best, 0]))
    bins = best if follow or at_best - at_zero > 2 * _SIGNIFICANT else 0.0
    (turned,) = total(np.array([bins]))
    is_turned = bins or abs(turned) - turned.real > _SIGNIFICANT
    return bins, float(np.angle(turned, deg=True)) if is_turned else 0.0
