"""The coverage points that do not run in the measured designs, each with its reason."""

from typing import NamedTuple


class Excuse(NamedTuple):
    """For exactly one point."""

    name: str
    """`module:signal`, as `make coverage` prints it."""
    branch: str
    reason: str


_DENOISER = "denoiser.posterior_pipeline"
_WIDE_DERIVATIVE = "A derivative's word is a bit wider than it needs."
_CAPPED_SUM = "The Onsager sum is capped before it is averaged."
_UNUSED_POSITION = "No subset puts that position at that digit of the search."
_FEW_MATCHES = "Matches are fewer than the limit; under fading this runs."

_ON_AWGN = [
    Excuse(f"{_DENOISER}:onsager_steepness2", "cond_then", "A steepness is never negative."),
    Excuse(f"{_DENOISER}:onsager_derivative2", "cond_then", _WIDE_DERIVATIVE),
    Excuse(f"{_DENOISER}:derivatives_mean2", "cond_then", _CAPPED_SUM),
    Excuse("list_decoder:sizes", "case", _UNUSED_POSITION),
    Excuse("list_decoder.completer:allowance", "if", _FEW_MATCHES),
    Excuse("list_decoder.completer:fsm_state", "if", _FEW_MATCHES),
    Excuse("list_decoder.completer:cut", "if", _FEW_MATCHES),
    Excuse("list_decoder.completer:fetching", "if", _FEW_MATCHES),
    Excuse(
        "scorer.claim_pipeline:claim_cost3",
        "cond_else",
        "With no misfit a cost at most equals its floor, and then both branches give the same.",
    ),
]

_COHERENCE = "scorer.coherence"
_WEIGHTED = "An estimate times a probability fits an estimate."
_POSITIVE_LLRS = "The difference of two positive LLRs fits an LLR."
_MEAN = "1/7 and 1/6 round down, so a mean cannot grow."

_UNDER_FADING = [
    Excuse("denoiser.likelihood_pipeline:likelihood_llr1", "cond_then", _POSITIVE_LLRS),
    Excuse(f"{_DENOISER}:posterior_shrunk2", "cond_then", "A product of probabilities is one too."),
    Excuse(f"{_DENOISER}:estimate_mean3", "cond_then", _WEIGHTED),
    Excuse(f"{_DENOISER}:estimate_mean4", "cond_then", _WEIGHTED),
    Excuse(f"{_DENOISER}:onsager_derivative2", "cond_then", _WIDE_DERIVATIVE),
    Excuse(f"{_DENOISER}:derivatives_mean2", "cond_then", _CAPPED_SUM),
    Excuse(f"{_COHERENCE}.average_pipeline:gain_gain3", "cond_then", _MEAN),
    Excuse(f"{_COHERENCE}.average_pipeline:gain_gain4", "cond_then", _MEAN),
    Excuse(f"{_COHERENCE}.compare_pipeline:distance_llr1", "cond_then", _POSITIVE_LLRS),
    Excuse("list_decoder:sizes", "case", _UNUSED_POSITION),
    Excuse("list_decoder:sizes", "case", _UNUSED_POSITION),
    Excuse("list_decoder:sizes", "case", _UNUSED_POSITION),
    Excuse("list_decoder:sizes", "case", _UNUSED_POSITION),
]

_ETHERNET = "links.system.ethernet"
_NEVER_FULL = "While the PHY's clock runs, the line empties this queue faster than we fill it."
_LOSSLESS = "A lossless queue takes a beat only when it has room."

_IN_THE_LINKS = [
    Excuse(f"{_ETHERNET}.mac.appender:source__valid", "else", _NEVER_FULL),
    Excuse(f"{_ETHERNET}.mac.outgoing:beats", "else", _NEVER_FULL),
    Excuse(f"{_ETHERNET}.mac.outgoing:written", "else", _LOSSLESS),
    Excuse(f"{_ETHERNET}.mac.outgoing:spoilt", "else", _LOSSLESS),
    Excuse(f"{_ETHERNET}.writer:position", "else", "The headers end before the padding does."),
    Excuse(f"{_ETHERNET}.writer:position", "else", "Padding is sent only before its end."),
]

EXCUSES: dict[str, list[Excuse]] = {
    "awgn": _ON_AWGN,
    "fading": _UNDER_FADING,
    "multipath": [],
    "hopping": [],
    "sourced": [],
    "sourced-multipath": [],
    "links": _IN_THE_LINKS,
}
"""For each part of `make coverage`."""
