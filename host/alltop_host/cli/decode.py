"""`alltop decode`: the messages in a recording, printed block by block as they are found."""

import itertools
import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from alltop_host.backends import open_configured
from alltop_host.listening.listener import Listener
from alltop_host.recordings.sent import block_entry
from alltop_model.air.presets import Preset
from alltop_model.air.scenario import Scenario
from alltop_model.receiver.interface import BlockResult, Receiver
from alltop_model.support.progress import progress, say

from .options import add_receiver_options, configuration_from
from .source_options import FILE_HELP, add_source_options, open_source

Entry = dict[str, Any]


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=FILE_HELP)
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_source_options(parser)
    add_receiver_options(parser)


def run(options: Namespace) -> None:
    configuration, backend = configuration_from(options), options.backend
    source = open_source(options, configuration, backend)

    def open_backend(scenario: Scenario) -> Receiver:
        return open_configured(backend, scenario, configuration, options.receiver)

    word = None if backend == "float" else configuration.design().formats.sample
    listener = Listener(source, open_backend, word)
    with closing(iter(listener)) as decoded:
        # Lines that appear on a terminal are their own progress, and a bar would run into them.
        barless = source.is_live or (sys.stdout.isatty() and not options.json)
        results = decoded if barless else progress(decoded, source.total)
        entries = (_entry(source.link.preset, result) for _, result in results)
        if options.json:
            _print_json(entries, listener.report)
        else:
            _print_text(entries)
    for line in listener.summary.lines():
        say(line)


def _entry(preset: Preset, result: BlockResult) -> Entry:
    entry = block_entry(preset, result)
    entry["limits"] = [str(limit.name).lower() for limit in result.status]
    return entry if result.cycles is None else entry | {"cycles": result.cycles}


def _print_text(entries: Iterable[Entry]) -> None:
    for index, entry in enumerate(entries):
        messages = entry["messages"]
        if "users" in entry:
            messages = map("user {} {}".format, entry["users"], messages)
        text = (", " if "users" in entry else " ").join(messages)
        print(f"block {index}: {text or '-'}", flush=True)


def _print_json(entries: Iterator[Entry], report: Callable[[], Entry]) -> None:
    """Once begun, the document is closed whatever happens, so a failure keeps the blocks before it.

    Each line is whole when it is printed, for programs that read a live stream line by line.
    """
    first = list(itertools.islice(entries, 1))
    print('{"format": 1, "blocks": [')
    complete = False
    try:
        for index, entry in enumerate(itertools.chain(first, entries)):
            print("," * bool(index) + json.dumps(entry), flush=True)
        complete = True
    finally:
        print("],", json.dumps({"complete": complete} | report())[1:], flush=True)
