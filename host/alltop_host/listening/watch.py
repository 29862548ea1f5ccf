"""Watches the samples as they were recorded, for what only they can show."""

import time
from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from alltop_host.front_end.resampler import Chunk
from alltop_host.recordings.samples import CHUNK_SAMPLES
from alltop_host.recordings.stream import SampleStream

from .notes import Notes

WINDOW_SAMPLES = 1 << 20
# Rare peaks may clip at no cost.
_NOTABLE_CLIPPING, _PIECE_PARTS = 0.01, 4096
# Longer than a receiver takes to start.
_NOTABLE_LAG_SECONDS = 2.0


class Watch:
    """Iterating yields the stream's chunks."""

    def __init__(self, stream: SampleStream, notes: Notes) -> None:
        self.samples = 0
        """Read so far, from each antenna."""
        self.on_chunk: Callable[[Chunk], None] = lambda chunk: None
        self._stream, self._notes = stream, notes
        self._recent: deque[Chunk] = deque()
        self._kept = self._parts = self._clipped = 0
        self._first_clipped: int | None = None
        self._first_nan: int | None = None
        self._has_i = self._has_q = False

    def __iter__(self) -> Iterator[Chunk]:
        stream, lag, notable = self._stream, 0.0, _NOTABLE_LAG_SECONDS
        for chunk in stream:
            self._see(chunk)
            self.on_chunk(chunk)
            taken = time.monotonic()
            yield chunk
            # A pipe holds its writer up, which a radio cannot bear. Say so as the lag doubles.
            if stream.sample_rate and not stream.samples:
                lag = max(lag + time.monotonic() - taken - chunk.shape[1] / stream.sample_rate, 0)
                if lag > notable and stream.is_ready():
                    notable = 2 * lag
                    self._notes.note(
                        f"decoding is {lag:.0f} s behind the sample rate; nothing is dropped here, "
                        "but a radio that cannot wait loses samples",
                        "lag",
                    )

    @property
    def clipping(self) -> float:
        """The share of I and Q that stand at the end of their range."""
        return self._clipped / max(self._parts, 1)

    def warnings(self, when: Callable[[float], str]) -> dict[str, str]:
        """By topic. `when` words the place of a sample."""
        found = {note: note for note in self._stream.notes}
        if self._first_clipped is not None:
            found["clipping"] = (
                f"clipping: {self.clipping:.1%} of I and Q stand at the end of their range, "
                f"from {when(self._first_clipped)} on"
            )
        if self._first_nan is not None:
            found["nan"] = f"some samples are NaN or infinite, from {when(self._first_nan)} on"
        if self.samples and not self._has_q:
            real = "every Q is zero, so the data looks real-valued"
            found["zeros"] = real if self._has_i else "every sample is zero"
        return found

    def window(self, at_loudest: bool) -> Chunk:
        """A file's first samples, or those from where it is first loud. A stream has its latest."""
        if not (file := self._stream.samples):
            return np.hstack([*self._recent] or [np.zeros((1, 0), complex)])
        first, antennas = 0, len(file.read(0, 1))
        if at_loudest:
            with np.errstate(all="ignore"):
                powers = np.nan_to_num([np.mean(np.abs(chunk) ** 2) for chunk in file.chunks()])
            first = int(np.argmax(powers >= 0.75 * powers.max())) * CHUNK_SAMPLES
        return file.read(first, min(first + WINDOW_SAMPLES // antennas, file.length))

    def _see(self, chunk: Chunk) -> None:
        parts = np.ascontiguousarray(chunk.T, complex).view(float).ravel()
        if self._first_nan is None and not (is_finite := np.isfinite(parts)).all():
            self._first_nan = self.samples + int(is_finite.argmin()) // (2 * len(chunk))
        # The limit may change with the gain, so each piece has its own.
        for start in range(0, parts.size, _PIECE_PARTS):
            piece = parts[start : start + _PIECE_PARTS]
            clipped = _piled_up(piece) + _piled_up(-piece)
            if self._first_clipped is None and clipped > _NOTABLE_CLIPPING * piece.size + 8:
                self._first_clipped = self.samples + start // (2 * len(chunk))
            self._clipped += clipped
        self._has_i = self._has_i or bool(chunk.real.any())
        self._has_q = self._has_q or bool(chunk.imag.any())
        self._parts += parts.size
        self.samples += chunk.shape[1]
        if not self._stream.samples:
            self._recent.append(chunk)
            self._kept += chunk.shape[1]
            while (self._kept - self._recent[0].shape[1]) * len(chunk) >= WINDOW_SAMPLES:
                self._kept -= self._recent.popleft().shape[1]


def _piled_up(parts: np.ndarray) -> int:
    """How many have the largest value, if that is far more than have the next.

    So it need not know the converter's range, which floats and wide words do not show.
    """
    is_top = parts == (top := parts.max(initial=0))
    if not top or (count := int(np.count_nonzero(is_top))) < 2:
        return 0
    below = parts[~is_top]
    return count if count > 2 * np.count_nonzero(below == below.max(initial=0)) > 0 else 0
