"""How the noise level τ turns a column's statistic into a log-likelihood ratio."""

import math

from alltop_model.design.description import Design

_LOUDEST_SNR = 64


def level(design: Design, noise: float) -> tuple[float, float, float]:
    """(slope, offset, shrink): the LLR in bits is slope·statistic − offset.

    Under fading, shrink·r is the MMSE estimate of a column that is known to be sent.
    """
    sharpness = 1 / (noise * math.log(2))
    if not design.fading:
        return 2 * sharpness, sharpness, 1.0
    snr = max(1 / noise, _loud_snr(noise, design.branches))
    shrink = snr / (1 + snr)
    return sharpness * shrink, design.branches * math.log2(1 + snr), shrink


def _loud_snr(noise: float, branches: int) -> float:
    """The power, over τ, of the columns to look for when τ is too high for nominal devices.

    Only a far louder device raises τ so much, and its leaks into other columns would pass for
    nominal ones. The bar falls as it is cancelled, so devices decode from the loudest down.
    """
    most_nominal = max(branches / 4 - 1, 1)
    return min(noise / most_nominal, _LOUDEST_SNR**0.25) ** 4
