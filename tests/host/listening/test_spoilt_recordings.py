"""Recordings spoilt at random, in kind, strength and place, against their clean twins."""

import re

import numpy as np
import pytest

from alltop_host.cli.main import main

RATE = 300_000


def noise(rng, length):
    return rng.standard_normal(2 * length).view(complex) / np.sqrt(2)


def tone(rng, length):
    return np.exp(2j * np.pi * rng.uniform(-0.25, 0.25) * np.arange(length))


def keyed(rng, length):
    steps = np.repeat(rng.choice([-0.03, 0.03], length), rng.integers(10, 100))[:length]
    return np.exp(2j * np.pi * np.cumsum(steps)) * tone(rng, length)


def between(rng, least, most):
    return np.exp(rng.uniform(np.log(least), np.log(most)))


def delayed(samples, delay):
    turns = np.exp(-2j * np.pi * delay * np.fft.fftfreq(len(samples)))
    return np.fft.ifft(np.fft.fft(samples) * turns)


def clipped(samples, limit):
    return samples.view(float).clip(-limit, limit).view(complex)


# Each takes a part of a recording whose whole has a mean power of 1.
SPOILERS = {
    "noise": lambda rng, x: x + between(rng, 0.5, 10) * noise(rng, len(x)),
    "a tone": lambda rng, x: x + between(rng, 0.2, 30) * tone(rng, len(x)),
    "another radio": lambda rng, x: x + between(rng, 0.5, 20) * keyed(rng, len(x)),
    "clicks": lambda rng, x: x + 40 * noise(rng, len(x)) * (rng.random(len(x)) < 0.002),
    "gain": lambda rng, x: x * between(rng, 0.03, 30),
    "zeros": lambda rng, x: 0 * x,
    "phase": lambda rng, x: x * np.exp(1j * rng.uniform(-np.pi, np.pi)),
    "carrier": lambda rng, x: x * np.exp(1j * between(rng, 1e-5, 0.1) * np.arange(len(x))),
    "timing": lambda rng, x: delayed(x, between(rng, 0.2, 60)),
    "lost samples": lambda rng, x: x[round(between(rng, 1, 300)) :],
    "clipping": lambda rng, x: clipped(x, between(rng, 0.1, 1.5)),
    "an image": lambda rng, x: x + between(rng, 0.1, 1) * x.conj(),
    "an echo": lambda rng, x: x + between(rng, 0.2, 1) * np.roll(x, rng.integers(1, 30)),
    "swapped": lambda rng, x: 1j * x.conj(),
}


def transmitted(path, link, *options):
    assert main(["transmit", "-o", str(path), *" ".join([link, *options]).split()]) == 0
    sent = path.with_name(f"{path.name}.sent.jsonl")
    messages = set(re.findall(r'"([0-9a-f]+)"', sent.read_text().partition("\n")[2]))
    sent.unlink()
    return messages


def advised(options, warning):
    """The options with those that a warning names, and without those that it rules out."""
    without, with_ = re.search(
        "decode(?: without (.*?))?(?: and)?(?: with (.*))?$", warning
    ).groups("")
    kept = [part for part in re.split(" (?=--)", options) if part.split()[0] not in without.split()]
    return " ".join([*kept, with_])


def check_spoilt(decode, tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "clean.cf32"
    link = "--preset b36" + f" --on-air --sample-rate {RATE}" * (seed % 2)
    level = f"--ebn0 {rng.uniform(4, 14):.1f} --load {rng.uniform(0.7, 2.5):.1f}"
    sent = transmitted(path, link, level, f"--blocks 201 --seed {seed}")
    options = link + f" {level}" * (rng.random() < 0.3)
    clean = decode(path, options)
    assert not clean.warnings

    samples = np.fromfile(path, np.complex64).astype(complex)
    samples /= samples.std()
    kind = list(SPOILERS)[seed // 2 % len(SPOILERS)]
    size = len(samples) if rng.random() < 0.3 else round(len(samples) * between(rng, 0.04, 0.9))
    start = rng.choice([0, len(samples) - size, *rng.integers(0, len(samples) - size + 1, 2)])
    before, part, after = np.split(samples, [start, start + size])
    samples = np.concatenate([before, SPOILERS[kind](rng, part.copy()), after])[None]

    spoilt = decode(samples, options)
    found, about = len(spoilt.messages & sent), f"{kind}, {size} samples from {start}, {level}"
    # Devices that are drowned from start to end cannot be told from an empty channel.
    is_told = spoilt.warnings or (kind == "noise" and "noise alone" in spoilt.notes)
    assert is_told or found >= len(clean.messages & sent) - 0.05 * len(sent), about
    for warning in filter(lambda warning: ": decode with" in warning, spoilt.warnings):
        assert len(decode(samples, advised(options, warning)).messages & sent) >= found, warning


@pytest.mark.parametrize(
    "seed",
    [
        seed
        if seed in (0, 3, 7, 8, 11, 12, 15, 16, 19, 20, 27, 31092, 31116, 32124, 35020)
        else pytest.param(seed, marks=pytest.mark.slow)
        for seed in [*range(112), 28010, 28038, 31038, 31092, 31116, 31132, 32081, 32124, 35020]
    ],
)
def test_no_loss_is_silent_and_no_advice_does_harm(decode, tmp_path, seed):
    check_spoilt(decode, tmp_path, seed)


TYPES = ["cf32", "cf64", "ci32", "ci24", "ci16", "ci16_be", "ci8", "cu32", "cu16", "cu8"]
# The link, and a load with the Eb/N0 of its operating point.
POINTS = [
    ("--preset b36", 1.5, 1.8),
    (f"--preset b36 --on-air --sample-rate {RATE}", 1.5, 2.0),
    ("--preset b36", 3, 3.8),
    ("--preset b98", 1.3, 2.0),
    ("--preset b36 --antennas 4", 6, 0.9),
    ("--preset b36 --channel rayleigh", 1.5, 12),
    (f"--preset b36 --antennas 2 --on-air --sample-rate {RATE}", 3, 8),
]


def check_sound(decode, tmp_path, seed):
    rng, path = np.random.default_rng(seed), tmp_path / "sound.bin"
    link, load, ebn0 = POINTS[seed % len(POINTS)]
    link += f" --datatype {TYPES[seed % len(TYPES)]}"
    level = f"--ebn0 {ebn0 + rng.choice([0, 0, 1, 3, 8, 20])} --load {load}"
    transmitted(path, link, level, f"--blocks {rng.choice([8, 30, 77, 201])} --seed {seed}")
    assert decode(path, link, level * (rng.random() < 0.3)).warnings == [], f"{link} {level}"


@pytest.mark.parametrize(
    "seed",
    [
        seed if seed < 10 else pytest.param(seed, marks=pytest.mark.slow)
        for seed in [*range(200), 31067]
    ],
)
def test_a_sound_recording_draws_no_warning(decode, tmp_path, seed):
    check_sound(decode, tmp_path, seed)
