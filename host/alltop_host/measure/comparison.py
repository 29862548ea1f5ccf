"""Runs a backend beside the fixed-point and float models, on the same blocks."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field

from alltop_host.backends import open_receiver
from alltop_model.air.metrics import Messages, Tally, score
from alltop_model.air.scenario import Scenario
from alltop_model.design.description import Design
from alltop_model.design.settings import AnySettings
from alltop_model.receiver.interface import Block, BlockResult, Receiver
from alltop_model.support.progress import progress

MODELS = ("float", "fixed")

Trial = tuple[Block, Messages | None]
"""A block, and what was sent in it if that is known. No receiver sees the latter."""


@dataclass
class Comparison:
    """Grows block by block, so a backend that fails leaves the results so far."""

    backend: str
    blocks: int = 0
    decoded: dict[str, int] = field(default_factory=dict)
    tallies: dict[str, Tally] = field(default_factory=dict)
    """Empty if what was sent is unknown."""
    mismatches: int = 0
    """Blocks in which hardware and the fixed-point model differ in anything but cycles."""
    first_mismatch: str | None = None
    float_differences: int = 0
    """Blocks in which float and fixed point find different messages; a few are normal."""
    cycles: list[int] = field(default_factory=list)
    limited: int = 0
    """Blocks in which the backend ran into a limit."""
    saturations: int = 0
    seconds: float = 0.0
    """Time spent waiting for the backend."""
    link: dict[str, int | float] = field(default_factory=dict)

    @property
    def is_hardware(self) -> bool:
        return self.backend not in MODELS

    def run(
        self,
        scenario: Scenario,
        design: Design,
        settings: AnySettings,
        trials: Iterable[Trial],
        count: int,
    ) -> None:
        pending: deque[Trial] = deque()

        def blocks() -> Iterator[Block]:
            for trial in trials:
                pending.append(trial)
                yield trial[0]

        with ExitStack() as stack:
            receivers = {
                name: stack.enter_context(open_receiver(name, scenario, design, settings))
                for name in dict.fromkeys((*MODELS, self.backend))
            }
            tested = receivers[self.backend]
            stack.callback(lambda: self.link.update(tested.link_report()))
            for result in progress(self._timed(tested.decode(blocks())), count):
                block, sent = pending.popleft()
                results = {
                    name: result if receiver is tested else next(receiver.decode([block]))
                    for name, receiver in receivers.items()
                }
                self._add(results, sent)
                if self.is_hardware and result != results["fixed"]:
                    self._add_mismatch(tested, block, results["fixed"], result)
                self.blocks += 1

    def _timed(self, results: Iterator[BlockResult]) -> Iterator[BlockResult]:
        started = time.perf_counter()
        for result in results:
            self.seconds += time.perf_counter() - started
            yield result
            started = time.perf_counter()

    def _add(self, results: dict[str, BlockResult], sent: Messages | None) -> None:
        for name, result in results.items():
            self.decoded[name] = self.decoded.get(name, 0) + len(result.messages)
            if sent is not None:
                tally = score(sent, result)
                self.tallies[name] = self.tallies.get(name, Tally()) + tally
        agreement = score(results["float"], results["fixed"])
        self.float_differences += bool(agreement.missed or agreement.false)
        tested = results[self.backend]
        self.limited += bool(tested.status)
        self.saturations += tested.saturations
        if tested.cycles is not None:
            self.cycles.append(tested.cycles)

    def _add_mismatch(
        self, tested: Receiver, block: Block, expected: BlockResult, actual: BlockResult
    ) -> None:
        self.mismatches += 1
        if self.first_mismatch is None:
            locate = getattr(tested, "locate_mismatch", lambda block: None)
            cause = locate(block) or f"model {expected}, hardware {actual}"
            self.first_mismatch = f"block {self.blocks}, {cause}"
