"""`alltop compare`: a backend against the fixed-point and float models, on the same blocks."""

import itertools
import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from alltop_host.backends import require_mode
from alltop_host.listening.source import Source
from alltop_host.listening.stretches import Levelled, stretches
from alltop_host.measure.comparison import Comparison, Trial
from alltop_model.air.channel import transmit
from alltop_model.air.scenario import Scenario
from alltop_model.errors import CheckError, InputError

from . import options as common
from .source_options import add_source_options, open_source

Stretch = tuple[Scenario, Iterable[Trial]]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, nargs="?", metavar="FILE", help="a recording (default: simulated blocks)"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    common.add_simulation_options(parser)
    add_source_options(parser)
    common.add_receiver_options(parser)


def run(options: Namespace) -> None:
    configuration = common.configuration_from(options)
    link = configuration.scenario(0, 0)
    require_mode(options.backend, link)
    if link.float_mode:
        raise InputError(f"the fixed backend lacks {link.float_mode}, so nothing compares")
    count: int | None = common.blocks_from(options, link)
    if options.file is None:
        parts = _simulated(options)
    else:
        source = open_source(options, configuration, options.backend)
        most = None if options.blocks is None else count
        parts, count = (
            _recorded(source, most),
            min(filter(None, (most, source.total)), default=None),
        )
    comparison, complete = Comparison(options.backend), False
    try:
        for scenario, trials in parts:
            settings = configuration.settings(scenario, options.receiver)
            left = count and count - comparison.blocks
            comparison.run(scenario, configuration.design(), settings, trials, left or 0)
        complete = True
    finally:
        if comparison.blocks:
            document = _document(comparison, complete)
            print(json.dumps(document, indent=2) if options.json else _text(document))
    if not comparison.blocks:
        raise CheckError(f"{options.file} gave no blocks to compare")
    if comparison.mismatches:
        origin = options.file or f"seed {options.seed}"
        raise CheckError(f"mismatch in {comparison.first_mismatch} ({origin})")


def _simulated(options: Namespace) -> Iterator[Stretch]:
    if options.on_air:
        raise InputError("--on-air needs a FILE: simulated blocks are plain")
    scenario = common.scenario_from(options)
    blocks = transmit(scenario, common.blocks_from(options, scenario), options.seed)
    yield scenario, ((block.samples, block) for block in blocks)


def _recorded(source: Source, most: int | None) -> Iterator[Stretch]:
    """At most so many blocks. Only a file of plain blocks is scored."""
    sent = iter(source.truth or ())
    done = 0

    def trials(batches: Iterable[Levelled]) -> Iterator[Trial]:
        nonlocal done
        for block in itertools.chain.from_iterable(batch.scaled for batch in batches):
            done += 1
            yield block, next(sent, None)
            if done == most:
                return

    for scenario, batches in stretches(source):
        yield scenario, trials(batches)
        if done == most:
            return


def _document(comparison: Comparison, complete: bool) -> dict[str, Any]:
    receivers: dict[str, dict] = {name: {"decoded": n} for name, n in comparison.decoded.items()}
    for name, tally in comparison.tallies.items():
        measures = ("sent", "found", "false", "pupe", "false_alarms")
        receivers[name] |= {measure: getattr(tally, measure) for measure in measures}
    cycles = comparison.cycles and {
        "mean": float(np.mean(comparison.cycles)),
        "p99": float(np.percentile(comparison.cycles, 99)),
        "max": max(comparison.cycles),
    }
    return {
        "format": 1,
        "backend": comparison.backend,
        "blocks": comparison.blocks,
        "complete": complete,
        "receivers": receivers,
        "mismatches": comparison.mismatches if comparison.is_hardware else None,
        "first_mismatch": comparison.first_mismatch,
        "float_differences": comparison.float_differences,
        "cycles": cycles or None,
        "limited_blocks": comparison.limited,
        "saturations": comparison.saturations,
        "blocks_per_second": comparison.blocks / comparison.seconds,
        "link": comparison.link,
    }


def _text(document: dict[str, Any]) -> str:
    rows = {"RTL (sim)" if name == "sim" else name: r for name, r in document["receivers"].items()}
    width = max(map(len, rows))
    if "sent" in rows["float"]:
        lines = [f"{'':{width}}    sent   found   false    PUPE  false alarms"]
        layout = "{sent:8}{found:8}{false:8}{pupe:8.4f}{false_alarms:14.4f}"
    else:
        lines, layout = [f"{'':{width}} decoded"], "{decoded:8}"
    lines += [f"{name:{width}}{layout.format(**row)}" for name, row in rows.items()]
    lines += ["", f"blocks: {document['blocks']}" + " (stopped early)" * (not document["complete"])]
    if document["mismatches"] is not None:
        lines.append(f"mismatches against the fixed-point model: {document['mismatches']}")
    lines.append(f"blocks where float and fixed point differ: {document['float_differences']}")
    if document["cycles"]:
        cycles = "mean {mean:,.0f}, 99th percentile {p99:,.0f}, most {max:,}"
        lines.append(f"cycles per block: {cycles.format(**document['cycles'])}")
    lines.append(f"blocks that met a limit: {document['limited_blocks']}")
    lines.append(f"saturations: {document['saturations']}")
    lines.append(f"throughput: {document['blocks_per_second']:.1f} blocks/s")
    lines += [f"{name.replace('_', ' ')}: {value:g}" for name, value in document["link"].items()]
    return "\n".join(lines)
