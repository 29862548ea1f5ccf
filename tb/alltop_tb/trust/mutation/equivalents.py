"""The sampled faults that no input can reveal, by name, each with its argument.

`make mutate` fails if one of these is caught after all, or is no longer in the sample.
"""

EQUIVALENTS: dict[str, str] = {
    "084f7c87": "The outcome OK is 0.",
    "05740960": "A codeword enters its queue before its score does, and the two leave together.",
    "02c40ad9": "From a power of two, its counter takes as many steps to wrap as to fall to 0.",
    "03d63058": "An unclaimed slot has the ceiling for both its best and its second claim.",
}
