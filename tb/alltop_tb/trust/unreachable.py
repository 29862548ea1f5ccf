"""The coverage points that no input can reach in the two measured designs, and why.

A pattern matches `module:signal`, and gives how many such points there are.
"""

_UNUSED_POSITION = "No subset puts that position at that digit of the search."
_ALWAYS = {
    r"denoiser.*:onsager_derivative\d+": (1, "A derivative's word is a bit wider than it needs."),
    r"denoiser.*:derivatives_mean\d+": (1, "The Onsager sum is capped before it is averaged."),
}

ON_AWGN = _ALWAYS | {
    "correlator:offset0": (1, "With one antenna, every frame also ends a group."),
    r"denoiser.*:onsager_steepness\d+": (1, "A steepness is never negative."),
    "list_decoder:sizes": (1, _UNUSED_POSITION),
    r"list_decoder\.completer:.*": (4, "Matches are fewer than the limit; under fading they run."),
    "schedule:.*": (3, "The correlator idles before the list does; under fading they run."),
}

UNDER_FADING = _ALWAYS | {
    r"denoiser.*:posterior_shrunk\d+": (1, "A product of two probabilities is one too."),
    r"denoiser.*:estimate_mean\d+": (2, "An estimate times a probability fits an estimate."),
    r".*:(likelihood|distance)_llr\d+": (2, "The difference of two positive LLRs fits an LLR."),
    r"scorer\.coherence.*:gain_gain\d+": (2, "1/7 and 1/6 round down, so a mean cannot grow."),
    "list_decoder:sizes": (4, _UNUSED_POSITION),
}
