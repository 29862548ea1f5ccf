"""Counts the false messages that `decode` prints when it is told no level, and under interference.

python docs/results/decode/false_messages.py
"""

import json
import tempfile
from pathlib import Path

import numpy as np

from alltop_host import Listener, Recording
from alltop_host.front_end.resampler import resample
from alltop_model import PRESETS, Configuration, Devices, Scenario, transmit
from alltop_model.air.waveform import SAMPLE_RATE, modulate

B36, RATE, SEED = PRESETS["b36"], 400_000, 69000
# Frames are added until so many messages are printed.
MESSAGES, FRAMES = 500, 10


def noise(rng, count):
    return rng.standard_normal(2 * count).view(complex) / np.sqrt(2)


def keyed(rng, count):
    """Bursts of frequency-shift keying, for a fifth of the time."""
    hertz = np.repeat(rng.choice([-20e3, 20e3], count), 40)[:count]
    return np.exp(2j * np.pi * np.cumsum(hertz) / RATE) * (np.arange(count) // 6000 % 5 == 2)


# Each takes a capture with a mean power of 1.
INTERFERERS = {
    "tone": lambda rng, x: x + 2 * np.exp(2j * np.pi * 40.3e3 / RATE * np.arange(x.size)),
    "bursts": lambda rng, x: x + 5 * keyed(rng, x.size),
    "jammer": lambda rng, x: x + 6 * noise(rng, x.size) * (np.arange(x.size) > x.size / 2),
    "gain": lambda rng, x: x * np.where(np.arange(x.size) // 8000 % 2, 0.5, 1),
    "clipping": lambda rng, x: x.view(float).clip(-0.66, 0.66).view(complex),
    "q-equals-i": lambda rng, x: x.real * (1 + 1j),
}


def measure(path, name, scenario, spoil=None, frames=FRAMES):
    configuration = Configuration().with_preset("b36")
    configuration = configuration.with_value("design", "antennas", scenario.antennas)
    counts = dict.fromkeys(("frames", "sent", "printed", "false", "warned"), 0)
    while counts["printed"] < MESSAGES and counts["frames"] < frames:
        rng = np.random.default_rng(seed := SEED + counts["frames"])
        sent = list(transmit(scenario, B36.blocks_per_frame, seed))
        samples, options = np.hstack([block.samples for block in sent]), {}
        if spoil:
            symbols = modulate(scenario, [block.samples for block in sent], rng)
            samples = np.hstack(list(resample(symbols, 1, SAMPLE_RATE, RATE)))[0]
            samples = spoil(rng, samples / samples.std())[None]
            options = {"on_air": True, "sample_rate": RATE}
        np.ascontiguousarray(samples.T, np.complex64).tofile(path)
        recording = Recording(path, configuration, tell=None, **options)
        printed = [each for decoded in Listener(recording) for each in decoded.result.messages]
        truth = {message for block in sent for message in block.messages}
        counts["frames"] += 1
        counts["sent"] += len(truth)
        counts["printed"] += len(printed)
        counts["false"] += sum(message not in truth for message in printed)
        counts["warned"] += bool(recording.notes.warnings)
    share = counts["false"] / max(counts["printed"], 1)
    print(name, counts, flush=True)
    return {"case": name, **counts, "false_share": share}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rx.cf32")
        levels = [
            measure(path, f"load {load}, {ebn0} dB", Scenario(B36, ebn0, load))
            for load in (0.5, 1.5, 4, 8, 20)
            for ebn0 in (0, 2, 6, 25)
        ]
        cases = [
            measure(path, name, Scenario(B36, 6, 1.5), spoil) for name, spoil in INTERFERERS.items()
        ]
        unequal = Scenario(B36, 3, 4, "rayleigh", 4, devices=Devices(30, 0.25))
        cases.append(measure(path, "unequal", unequal))
        cases.append(measure(path, "noise", Scenario(B36, 0, 0), frames=50))
    totals = {
        key: sum(each[key] for each in levels) for key in ("frames", "sent", "printed", "false")
    }
    worst = max(each["false_share"] for each in levels)
    result = {
        "format": 1,
        "command": "python docs/results/decode/false_messages.py",
        "seed": SEED,
        "worst_false_share": worst,
        "cases": [{"case": "levels", **totals}, *cases],
        "levels": levels,
    }
    Path(__file__).with_suffix(".json").write_text(json.dumps(result, indent=1) + "\n")
