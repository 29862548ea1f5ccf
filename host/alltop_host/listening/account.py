"""One account of every block, and the warnings that follow from it."""

import math
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import scipy

from .verdicts import USUAL_RISK, Judgement, Verdict

# Blocks have failed too often if a sound recording's would do so with less than this chance.
_CHANCE = 5e-4
# A fault spoils most blocks while it lasts. So many nats for one make it sure, however brief.
_SPOILT_SHARE, _SURE_FAULT = 0.7, 14
# After a cure, a loss of this share of the devices is told, if it is of so many.
_CURED_SHARE, _CURED_DEVICES = 0.03, 8
# A filter may put so many blocks of zeros ahead of a recording.
_PADDING_BLOCKS, _KEPT_FAINT = 2, 100_000
# Failures with up to so many blocks between them make one stretch.
_NEAR = 12
_KEPT_STRETCHES, _NAMED_STRETCHES = 100, 3

_MEANINGS = {
    Verdict.UNEXPLAINED: "unexplained: the messages do not account for the energy, as with "
    "another signal, devices that are too weak or too many, or a fault in the recording",
    Verdict.OVERLOADED: "overloaded: more devices sent at once than the receiver can separate",
    Verdict.NEVER_LOCKED: "never locked: the beacon was lost or not found, so nothing was decoded",
}
_STALLED = "stalled: the receiver stopped with energy left, as when devices are too weak or many"


@dataclass
class Stretch:
    """Failed blocks that lie close together."""

    start: float
    stop: float
    """Samples of the recording."""
    blocks: int


class Account:
    """`block_samples` is the length of a block in the recording. A hopping frame counts as one."""

    def __init__(self, block_samples: float, is_framed: bool) -> None:
        self.counts = Counter(dict.fromkeys(Verdict, 0))
        self.stretches: dict[Verdict, list[Stretch]] = {verdict: [] for verdict in _MEANINGS}
        """The longest of each kind, and the latest."""
        self.block_samples, self._is_framed = block_samples, is_framed
        self.was_cured = False
        """Then its losses may be the cure's, however usual they are for the new receiver."""
        self._risks = self._evidence = self._heard = self._missed = 0.0
        self._busy = self._told_failures = 0
        self._has_fault = False
        self._faint: deque[tuple[float, float]] = deque(maxlen=_KEPT_FAINT)

    def enter(self, judgement: Judgement, start: float, blocks: int = 1) -> None:
        verdict, risk, heard, missed, faintness = judgement
        self._heard, self._missed = self._heard + heard, self._missed + missed
        self.counts[verdict] += blocks
        self._risks, self._busy = self._risks + risk, self._busy + bool(risk)
        if faintness is not None:
            self._faint.append((start, faintness))
        if verdict is Verdict.SOUND:
            self._evidence = max(self._evidence + math.log(1 - _SPOILT_SHARE) * bool(risk), 0)
            return
        self._evidence += math.log(_SPOILT_SHARE / risk) if risk else 0
        self._has_fault |= self._evidence > _SURE_FAULT
        stretches, stop = self.stretches[verdict], start + blocks * self.block_samples
        if stretches and start - stretches[-1].stop <= _NEAR * self.block_samples:
            stretches[-1].stop = stop
            stretches[-1].blocks += blocks
            return
        if len(stretches) == _KEPT_STRETCHES:
            stretches.remove(min(stretches, key=lambda stretch: stretch.blocks))
        stretches.append(Stretch(start, stop, blocks))

    def revise(self, least_faintness: float) -> None:
        """The recording has proved to have noise, so the blocks that lacked it were not idle."""
        starts = [start for start, faintness in self._faint if faintness < least_faintness]
        self._faint.clear()
        if (blocks := len(starts)) > _PADDING_BLOCKS:
            self.counts.update({Verdict.SOUND: -blocks, Verdict.UNEXPLAINED: blocks})
            stretch = Stretch(starts[0], starts[-1] + self.block_samples, blocks)
            self.stretches[Verdict.UNEXPLAINED].insert(0, stretch)
            self._has_fault = True

    def write_off(self, verdict: Verdict, start: float, stop: float) -> None:
        """Nothing was heard in samples that are more than noise, so no block of them is sound."""
        blocks = self.counts.total() or max(round((stop - start) / self.block_samples), 1)
        self.counts = Counter(dict.fromkeys(Verdict, 0) | {verdict: blocks})
        self.stretches = {each: [] for each in _MEANINGS} | {
            verdict: [Stretch(start, stop, blocks)]
        }
        self._has_fault = True

    @property
    def failed(self) -> int:
        return self.counts.total() - self.counts[Verdict.SOUND]

    @property
    def losses(self) -> list[Verdict]:
        """The kinds of failure that went beyond what the operating point accounts for."""
        decoded = [Verdict.UNEXPLAINED, Verdict.OVERLOADED]
        failed = sum(self.counts[verdict] for verdict in decoded)
        expected = min(self._risks, USUAL_RISK * self._busy)
        is_frequent = failed > expected and scipy.special.pdtrc(failed - 1, expected) < _CHANCE
        is_costly = self._missed > max(_CURED_SHARE * (self._heard + self._missed), _CURED_DEVICES)
        is_loss = self._has_fault or is_frequent or (self.was_cured and is_costly)
        # The lesser kind may be only the usual failures.
        kinds = [kind for kind in decoded if is_loss and 4 * self.counts[kind] >= failed > 0]
        return kinds + [Verdict.NEVER_LOCKED] * bool(self.counts[Verdict.NEVER_LOCKED])

    @property
    def has_news(self) -> bool:
        """Whether there is a loss that `warnings` has not told of, or that has since doubled."""
        return self.failed > 2 * self._told_failures and bool(self.losses)

    def report(self) -> dict[str, Any]:
        stretches = [
            {
                "kind": kind,
                "start": round(each.start),
                "stop": round(each.stop),
                "blocks": each.blocks,
            }
            for kind in self.losses
            for each in self.stretches[kind]
        ]
        return {str(kind): count for kind, count in self.counts.items()} | {"losses": stretches}

    def warnings(self, when: Callable[[float, float], str]) -> dict[str, str]:
        """By topic. `when` words the place of some samples."""
        self._told_failures = self.failed * bool(self.losses)
        return {verdict: self._warning(verdict, when) for verdict in self.losses}

    def _warning(self, verdict: Verdict, when: Callable[[float, float], str]) -> str:
        count, total, stretches = self.counts[verdict], self.counts.total(), self.stretches[verdict]
        longest = sorted(stretches, key=lambda stretch: -stretch.blocks)[:_NAMED_STRETCHES]
        named = [
            each for each in stretches if each in longest and 5 * each.blocks >= longest[0].blocks
        ]
        places = ", ".join(when(stretch.start, stretch.stop) for stretch in named)
        if rest := count - sum(stretch.blocks for stretch in named):
            places += f", and {rest} elsewhere"
        unit = "frames" if self._is_framed else "blocks"
        is_stalled = self._is_framed and verdict is not Verdict.NEVER_LOCKED
        meaning = _STALLED if is_stalled else _MEANINGS[verdict]
        return f"{count} of {total} {unit} ({places}) {meaning}"
