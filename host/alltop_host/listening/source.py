"""What plain recordings and a radio's captures have in common: they give blocks, in batches."""

import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from alltop_host.recordings.sent import SentFile, sent_path
from alltop_host.recordings.stream import SampleStream
from alltop_model.air.scenario import Scenario
from alltop_model.errors import InputError
from alltop_model.receiver.interface import Block
from alltop_model.support.progress import say

from .corrections import Blocks
from .diagnosis import wording
from .diagnosis.sample_type import likelier_datatype
from .diagnosis.window import Window
from .interpolation import Chunk
from .levels.level import Stated

BATCH_SAMPLES = 1 << 15
_OPENING_SAMPLES = 1 << 12
# Longer than a receiver takes to start.
_NOTABLE_LAG_SECONDS = 2.0


class Batch(NamedTuple):
    """Blocks that are decoded without waiting for more: on a live stream, those that have come."""

    blocks: Blocks
    stated: Stated
    """What is known of their level."""


class Source:
    """`link` gives the preset and the channel. Notes and warnings also go to standard error."""

    total: int | None = None
    """The number of blocks, if it is known beforehand."""
    truth: SentFile | None = None
    """What was sent, if that is known by the first batch. It serves only for scoring."""
    is_quiet = False

    def __init__(self, stream: SampleStream, link: Scenario, stated: Stated) -> None:
        self.stream, self.link, self.stated = stream, link, stated
        self.warnings: list[str] = []
        self.on_chunk: Callable[[Chunk], None] = lambda chunk: None
        """Is shown the samples as they are read."""
        self._opening = np.zeros((link.antennas, 0), complex)
        self._judged_length = 0

    @property
    def is_live(self) -> bool:
        return self.stream.samples is None

    def batches(self) -> Iterator[Batch]:
        raise NotImplementedError

    def explain(self, window: Window) -> str | None:
        """The warning for blocks whose results look wrong, if they deserve one."""
        raise NotImplementedError

    def report(self) -> dict[str, Any]:
        """What it measured, as entries of a JSON document."""
        return {}

    def measurements(self) -> list[str]:
        """The same for a person."""
        return []

    def note(self, text: str) -> None:
        if not self.is_quiet:
            say(f"{self.stream.name}: {text}")

    def warn(self, *texts: str | None) -> None:
        for text in texts:
            if text and text not in self.warnings:
                self.warnings.append(text)
                self.note(f"warning: {text}")

    def _chunks(self) -> Iterator[Chunk]:
        rate = self.stream.sample_rate
        for chunk in self._paced(rate) if self.is_live and rate else self.stream:
            self._keep_opening(chunk)
            self.on_chunk(chunk)
            yield chunk
        self.warn(*self.stream.notes)

    def _paced(self, rate: float) -> Iterator[Chunk]:
        """A pipe holds its writer up, which a radio cannot bear. Say so as the lag doubles."""
        lag, notable = 0.0, _NOTABLE_LAG_SECONDS
        for chunk in self.stream:
            taken = time.monotonic()
            yield chunk
            lag = max(lag + time.monotonic() - taken - chunk.shape[1] / rate, 0)
            if lag > notable and self.stream.is_ready():
                notable = 2 * lag
                self.note(
                    f"decoding is {lag:.0f} s behind the sample rate; nothing is dropped here, "
                    "but a radio that cannot wait loses samples"
                )

    def _keep_opening(self, chunk: Chunk) -> None:
        if (room := _OPENING_SAMPLES - self._opening.shape[1]) > 0:
            self._opening = np.hstack([self._opening, chunk[:, :room]])

    def wrong_datatype(self) -> str | None:
        """A warning, given once. It needs no symptom: some wrong types lose only a few messages."""
        given, length = self.stream.datatype, self._opening.shape[1]
        if not given or length == self._judged_length:
            return None
        self._judged_length, likely = length, likelier_datatype(self._opening, given)
        return wording.datatype(given, likely) if likely else None

    def _sent(self, first: int, count: int, opening: Block) -> SentFile | None:
        """The file that `transmit` saved, if it belongs to a recording that starts so."""
        path = sent_path(Path(self.stream.name))
        if self.is_live or not path.exists():
            return None
        truth = SentFile(path, first, count)
        try:
            truth.check(self.link.preset, opening)
        except InputError as error:
            say(f"not scoring against {path}: {error}")
            return None
        return truth


def gathered(batches: Iterable[Blocks]) -> Iterator[Blocks]:
    """Join small batches, so that a file's first level rests on many blocks."""
    held: list[Blocks] = []
    for blocks in batches:
        held.append(blocks)
        if sum(each[:, 0].size for each in held) >= BATCH_SAMPLES - blocks.shape[2]:
            yield np.concatenate(held)
            held = []
    if held:
        yield np.concatenate(held)
