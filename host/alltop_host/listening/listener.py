"""One run over a source: set a receiver to each level, decode, and examine what comes of it."""

import dataclasses
from collections.abc import Callable, Generator
from typing import Any

from alltop_model.air.scenario import Scenario
from alltop_model.design.formats import Format
from alltop_model.receiver.interface import Block, BlockResult, Receiver

from .diagnosis.examiner import Examiner
from .levels.level import Level
from .source import Source
from .stretches import stretches
from .summary import Summary

# With no time to spare, the examiner is still given a piece of work after so many blocks.
_BLOCKS_PER_PIECE = 16


class Listener:
    """Iterating yields each block with its result. Every message comes from the backend."""

    def __init__(
        self,
        source: Source,
        open_backend: Callable[[Scenario], Receiver],
        word: Format | None = None,
    ) -> None:
        self.source, self.summary = source, Summary(source, word)
        self.level: Level | None = None
        """The latest."""
        self._open_backend = open_backend

    def __iter__(self) -> Generator[tuple[Block, BlockResult], None, None]:
        source, summary = self.source, self.summary
        examiner = Examiner(source.link, source.explain, source.is_live)
        for scenario, batches in stretches(source):
            with self._open_backend(scenario) as receiver:
                for batch in batches:
                    self.level, scaled, results = batch.level, batch.scaled, []
                    summary.add_blocks(scaled, scenario.amplitude)
                    # A receiver may read ahead. Given only what has come, it holds nothing back.
                    for block, result in zip(batch.blocks, receiver.decode(scaled), strict=True):
                        summary.add_result(result)
                        results.append(result)
                        yield block, result
                        if summary.blocks % _BLOCKS_PER_PIECE == 0:
                            source.warn(examiner.work())
                    if not examiner.is_done and (cause := source.wrong_datatype()):
                        source.warn(cause)
                        examiner.is_done = True
                    source.warn(examiner.see(batch.blocks, results, batch.level))
                    while examiner.is_busy and not source.stream.is_ready():
                        source.warn(examiner.work())
                summary.add_receiver(receiver)
        source.warn(examiner.conclude())
        if summary.blocks and not summary.messages and not source.warnings:
            source.note("no messages: the blocks look like noise alone")

    def report(self) -> dict[str, Any]:
        """What is known so far, besides the results, as entries of a JSON document."""
        entries = {"warnings": self.source.warnings} | self.source.report()
        if self.level:
            entries["level"] = {
                name: float(value) for name, value in dataclasses.asdict(self.level).items()
            }
        if self.summary.elapsed_cycles:
            entries["elapsed_cycles"] = self.summary.elapsed_cycles
        return entries
