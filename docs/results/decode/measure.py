"""Decodes sound recordings with nothing stated and with the truth, and counts errors and warnings.

python docs/results/decode/measure.py [FIRST_SEED [SHARE_OF_FILES]] > sound.json
"""

import contextlib
import io
import json
import sys
import tempfile
from collections import Counter
from pathlib import Path

from alltop_host.cli.main import main

# The link, what is sent, the blocks in a file, and the files.
CASES = {
    "b36": ("--preset b36", "--ebn0 1.9 --users 300", 201, 15),
    "b36-short": ("--preset b36", "--ebn0 1.9 --users 300", 8, 40),
    "b36-single": ("--preset b36", "--ebn0 1.9 --users 300", 1, 40),
    "b36-crowded": ("--preset b36", "--ebn0 3.7 --users 600", 60, 8),
    "b36-clean": ("--preset b36", "--ebn0 30 --load 3", 24, 8),
    "b98": ("--preset b98", "--ebn0 1.9 --users 100", 40, 5),
    "one-antenna": ("--preset b36 --channel rayleigh", "--ebn0 12 --load 1.5", 40, 10),
    "four-antennas": ("--preset b36 --antennas 4", "--ebn0 0.8 --load 6", 24, 6),
    "unequal": ("--preset b36 --antennas 4", "--ebn0 3 --load 4 --power-spread 30", 24, 6),
    "offsets": ("--preset b36 --antennas 4", "--ebn0 12 --load 4 --device-offset 0.25", 24, 3),
    "multipath": ("--preset b36-taps --taps 4", "--ebn0 6 --load 2", 20, 2),
    "sourced": ("--preset s36-rs", "--ebn0 1.7 --load 3", 16, 2),
    "hopping": ("--preset h100", "--ebn0 0.9 --users 100", 38, 1),
    "noise": ("--preset b36", "--ebn0 1.7 --load 0", 24, 10),
}


def run(*arguments):
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(io.StringIO()):
        assert not main([word for argument in arguments for word in str(argument).split()])
    return output.getvalue()


def measure(link, sent, blocks, seeds, path):
    counts = Counter()
    stated = " ".join(sent.split()[:4])
    for seed in seeds:
        run("transmit", link, sent, "--blocks", blocks, "--seed", seed, "-o", path)
        lines = Path(f"{path}.sent.jsonl").read_text(encoding="utf-8").splitlines()[1:]
        truth = [set(json.loads(line)["messages"]) for line in lines]
        counts["sent"] += sum(map(len, truth))
        for name, options in (("stated", f"{stated} --noise-power 1"), ("estimated", "")):
            document = json.loads(run("decode", path, link, options, "--json"))
            for wanted, block in zip(truth, document["blocks"], strict=True):
                counts[f"{name}_missed"] += len(wanted - set(block["messages"]))
                counts[f"{name}_false"] += len(set(block["messages"]) - wanted)
            counts["runs"] += 1
            counts["warned"] += bool(document["warnings"])
            for warning in document["warnings"]:
                print(f"{link} {sent}, seed {seed}, {name}: {warning}", file=sys.stderr)
    return dict(counts)


if __name__ == "__main__":
    first, share = int([*sys.argv[1:], 69000][0]), float([*sys.argv[2:], 1][0])
    cases = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (link, sent, blocks, files) in CASES.items():
            seeds = range(first, first + max(round(share * files), 1))
            counts = measure(link, sent, blocks, seeds, Path(folder, "rx.npy"))
            about = {"case": name, "options": f"{link} {sent}", "blocks": blocks}
            cases.append(about | {"files": len(seeds)} | counts)
            print(cases[-1], file=sys.stderr)
    totals = {key: sum(case[key] for case in cases) for key in ("files", "runs", "warned")}
    command = "python docs/results/decode/measure.py > docs/results/decode/sound.json"
    print(
        json.dumps(
            {"format": 1, "command": command, "seed": first, **totals, "cases": cases}, indent=1
        )
    )
