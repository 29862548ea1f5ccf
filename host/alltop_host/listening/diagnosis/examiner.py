"""Watches blocks and their results go by, and looks for a cause if they do not add up."""

from collections.abc import Callable, Iterator

import numpy as np

from alltop_host.listening.corrections import Blocks
from alltop_host.listening.levels.level import Level
from alltop_model.air.scenario import Scenario
from alltop_model.receiver.interface import BlockResult

from .window import Window

WINDOW_SAMPLES = 1 << 19
_FEWEST_BLOCKS = 2
# A live stream is not kept waiting for a full window, but examined each time it has grown so much.
_FIRST_LOOK = 16
_GROWTH = 4


class Examiner:
    """`explain` gives the warning for a suspect window, if it has one. The first ends the watch.

    A window takes as long to examine as a board takes for a hundred blocks. So `see` only begins
    on it, and `work` goes on piece by piece, while the stream keeps moving.
    """

    def __init__(self, link: Scenario, explain: Callable[[Window], str | None], live: bool) -> None:
        self.is_done = False
        self._link, self._explain = link, explain
        block_size = link.antennas * link.preset.joint_samples
        self._size = max(WINDOW_SAMPLES // block_size, _FEWEST_BLOCKS)
        self._next_look = -(-_FIRST_LOOK // link.preset.joint_blocks) if live else self._size
        self._batches: list[Blocks] = []
        self._results: list[BlockResult] = []
        self._level: Level | None = None
        self._first = self._examined = self._fruitless = self._rest = 0
        self._was_sound = False
        self._window: Window | None = None
        self._groundwork: Iterator[object] = iter(())

    @property
    def is_busy(self) -> bool:
        return self._window is not None and not self.is_done

    def see(self, blocks: Blocks, results: list[BlockResult], level: Level) -> str | None:
        if self.is_done:
            return None
        self._batches.append(blocks)
        self._results += results
        self._level = level
        if len(self._results) < (self._size if self.is_busy else min(self._next_look, self._size)):
            return None
        self._next_look = _GROWTH * len(self._results)
        warning = self._judge()
        self._begin()
        if len(self._results) >= self._size:
            self._first += len(self._results)
            self._batches, self._results, self._examined = [], [], 0
        return warning

    def work(self) -> str | None:
        """Do one piece of the examination, if one is under way."""
        if not self.is_busy or next(self._groundwork, None) is not None:
            return None
        return self._judge()

    def conclude(self) -> str | None:
        """Examine whatever has not been yet."""
        warning = self._judge()
        self._begin()
        return warning or self._judge()

    def _begin(self) -> None:
        if self.is_done or self._level is None or len(self._results) == self._examined:
            return
        self._examined, blocks = len(self._results), np.concatenate(self._batches)
        self._batches = [blocks]
        self._window = Window(
            self._link, self._first, blocks, self._results.copy(), self._level, self._was_sound
        )
        self._groundwork = self._window.groundwork()

    def _judge(self) -> str | None:
        window, self._window, self._groundwork = self._window, None, iter(())
        if window is None or self.is_done:
            return None
        if not window.is_suspect:
            self._was_sound |= len(window.blocks) >= self._size and bool(window.checkup.fits)
            return None
        # Endless noise is searched ever more rarely, unless something has come out of it.
        self._rest -= 1
        if self._rest >= 0 and not window.checkup.is_failing:
            return None
        warning = self._explain(window)
        self._fruitless += 1
        self._rest, self.is_done = 2**self._fruitless - 1, warning is not None
        return warning
