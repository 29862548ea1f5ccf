"""The one decoding loop: set the receiver to the level, decode, and account for every block."""

import dataclasses
from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple

from alltop_host.recordings.sent import Sent
from alltop_model.air.scenario import Scenario
from alltop_model.receiver.interface import Block, BlockResult, Receiver

from .account import Account
from .batches import Batch
from .channels import setups_for
from .levels.fit import mean_powers
from .levels.level import Level
from .levels.tracker import LevelTracker, Outcome
from .on_air import AirBlocks
from .plain import SampleError
from .receivers import Backend
from .recording import Recording
from .scoring import Score
from .verdicts import Judge, Judgement, Verdict

# A live stream is reviewed at each new loss, and otherwise each time that it has grown so much.
_FIRST_REVIEW, _GROWTH = 16.0, 2
_NOTABLE_DB, _NOTABLE_FAILURES = 3, 0.08
# With fewer messages a block, the pilots give the level too roughly.
_BUSY = 0.2


class Decoded(NamedTuple):
    block: Block
    """As the receiver was given it."""
    scenario: Scenario
    """The receiver's."""
    result: BlockResult
    verdict: Verdict
    time: float | None
    """Seconds from the recording's first sample to the block's, if the sample rate is known."""
    sent: Sent | None
    """What `transmit` says that it sent."""


class Listener:
    """Iterating yields each block as it is decoded. Every message comes from the backend.

    `diagnose` is called outside the loop with what has been decoded, and returns any advice.
    `setups` are the channels to choose from, if not those that suit the backend.
    """

    def __init__(
        self,
        recording: Recording,
        backend: str | Receiver = "float",
        receiver: str = "soft",
        diagnose: "Callable[[Listener], str | None] | None" = None,
        setups: list[Scenario] | None = None,
    ) -> None:
        self.recording = recording
        self.backend = Backend(backend, receiver, recording.configuration)
        if isinstance(backend, str):
            setups = setups or setups_for(recording, backend, receiver)
        self.setups = setups or [recording.setup]
        is_framed = recording.setup.preset.joint_blocks > 1
        self.account = Account(recording.source.block_samples, is_framed)
        self.blocks = self.messages = 0
        self.level: Level | None = None
        """The latest."""
        self.score: Score | None = None
        self.tracker = LevelTracker(
            self.setups, recording.stated, recording.stream.noise_power, recording.notes
        )
        self._judge, self._diagnose = Judge(), diagnose
        self._next_review = _FIRST_REVIEW
        self._told_level: Level | None = None

    def __iter__(self) -> Generator[Decoded, None, None]:
        try:
            for item in self.recording.batches():
                if isinstance(item, Batch):
                    yield from self._decoded(item)
                elif item.blocks:
                    self.account.enter(Judgement(Verdict.NEVER_LOCKED, 0), *item)
                if self.recording.is_live:
                    self._review_live()
            self.backend.close()
        except SampleError as error:
            advice = self._diagnose and self._diagnose(self)
            raise SampleError(f"{error}; {advice}" if advice else str(error)) from None
        finally:
            self.backend.close(has_failed=True)
        if self.score:
            self.score.close()
        self._review(may_diagnose=True)

    def _decoded(self, batch: Batch) -> Iterator[Decoded]:
        tracker, can_change = self.tracker, True
        if not self.blocks and batch.numbers[0] == 0:
            self.score = Score.of(self.recording, batch.blocks[0])
        while len(batch.blocks):
            level = self.level = tracker.level_for(batch)
            scaled, results = self.backend.decode(
                tracker.setup, level, batch.blocks, not tracker.has_heard
            )
            powers = mean_powers(batch.blocks)
            self._judge.prepare(tracker.setup, level, tracker.powers, tracker.has_heard)
            outcomes, judgements, done = [], [], 0
            for at, result in enumerate(results):
                judgements.append(self._judge.judged(powers[at], result, batch.blocks[at]))
                is_sound = judgements[at].verdict is Verdict.SOUND
                outcomes.append(Outcome(batch.blocks[at], result, is_sound))
                # From the first failure on, results wait: another level may do better.
                if is_sound and done == at:
                    yield self._entered(batch, at, scaled[at], result, judgements[at])
                    done += 1
            change = max(tracker.change_among(outcomes), done)
            self.account.was_cured = tracker.has_cured
            # Only the first round may start over from the first block, so the loop ends.
            change, can_change = max(change, not can_change), False
            for at in range(done, change):
                yield self._entered(batch, at, scaled[at], outcomes[at].result, judgements[at])
            if least := self._judge.least_faintness:
                self.account.revise(least)
            if change == len(outcomes):
                self._note_level(level)
            else:
                self._judge = Judge()
            batch = batch.since(change)

    def _entered(
        self, batch: Batch, at: int, block: Block, result: BlockResult, judgement: Judgement
    ) -> Decoded:
        start, rate = float(batch.starts[at]), self.recording.stream.sample_rate
        self.account.enter(judgement, start)
        self.blocks += 1
        self.messages += len(result.messages)
        sent = self.score.add(int(batch.numbers[at]), result) if self.score else None
        time = start / rate if rate else None
        return Decoded(block, self.backend.scenario, result, judgement.verdict, time, sent)

    @property
    def setup(self) -> Scenario:
        """The preset, and the channel that it now decodes for."""
        return self.tracker.setup

    @property
    def is_hearing(self) -> bool:
        """Whether there are more messages than chance would give."""
        return self.messages > self.blocks / 1000

    def _review_live(self) -> None:
        """Warn of a loss at once, and again whenever it or the stream has doubled."""
        length = self.recording.watch.samples / self.recording.source.block_samples
        if length >= self._next_review:
            self._next_review = _GROWTH * length
            # Diagnosis holds the stream up, which does no harm only if little comes of it.
            self._review(may_diagnose=2 * self.account.failed > length or not self.is_hearing)
        elif self.account.has_news:
            self._review(may_diagnose=False)

    def _review(self, may_diagnose: bool) -> None:
        recording, account = self.recording, self.account
        advice = self._diagnose(self) if self._diagnose and may_diagnose else None
        warnings = recording.watch.warnings(recording.when) | account.warnings(recording.when)
        if self.level and self._is_too_weak():
            warnings["weak"] = (
                f"at Eb/N0 {self.level.ebn0:.1f} dB and load {self.level.load:.2g} the devices are "
                "too weak: expect to lose a tenth or more, also in blocks that pass for sound"
            )
        if advice:
            warnings["advice"], self._diagnose = advice, None
        for topic, text in warnings.items():
            recording.notes.warn(text, topic)

    def _is_too_weak(self) -> bool:
        """A weak device alone leaves too little energy to be missed, so only the level tells."""
        if losses := self.account.losses:
            return losses == [Verdict.UNEXPLAINED] and self._judge.is_too_weak
        is_measured = self.recording.stated.ebn0 is None and self.messages > _BUSY * self.blocks
        return is_measured and self._judge.is_too_weak

    def _note_level(self, level: Level) -> None:
        """What was estimated, at first and whenever it has moved far."""
        recording, told, has_heard = self.recording, self._told_level, self.tracker.has_heard
        if told and level.distance(told) < _NOTABLE_DB:
            return
        self._told_level, stated = level, recording.stated
        is_scaled = stated.noise_power or recording.stream.noise_power or recording.options.on_air
        found = {
            f"Eb/N0 {level.ebn0:.1f} dB": has_heard and stated.ebn0 != level.ebn0,
            f"load {level.load:.2g}": has_heard and stated.load is None,
            f"noise power {level.noise_power:.4g}": not is_scaled,
        }
        # A network's receiver is set by no level, and its beacon says nothing of the devices.
        if any(found.values()) and self.setup.channel != "network":
            words = ", ".join(filter(found.get, found))
            recording.notes.note(f"{words}, estimated from the recording", "level")

    def summary(self) -> Iterator[str]:
        """Lines for a person, once all is decoded."""
        blocks = self.blocks * self.recording.setup.preset.joint_blocks
        yield f"{self.messages} messages in {blocks} blocks"
        failed = self.account.failed
        if not self.account.losses and failed > max(_NOTABLE_FAILURES * self.blocks, 4):
            yield f"{failed} of the blocks hold more energy than their messages explain"
        if self.score:
            tally = self.score.tally
            yield (
                f"of {tally.sent} sent: {tally.found} found, {tally.false} false "
                f"(PUPE {tally.pupe:.4f}, false alarms {tally.false_alarms:.4f})"
            )
            if self.setup.preset.user_bits:
                yield (
                    f"{tally.missed_users} missed users, {tally.false_users} false users, "
                    f"{tally.wrong_messages} wrong messages"
                )
        yield from self.backend.summary()

    def report(self) -> dict[str, Any]:
        """What is known so far, besides the results, as entries of a JSON document."""
        recording = self.recording
        entries: dict[str, Any] = {
            "warnings": recording.notes.warnings,
            "notes": recording.notes.notes,
            "account": self.account.report() | {"clipping": recording.watch.clipping},
            "channel": self.setup.channel,
        }
        if isinstance(recording.source, AirBlocks):
            entries["front_end"] = recording.source.report()
        if self.level:
            level = dataclasses.asdict(self.level)
            entries["level"] = {name: float(value) for name, value in level.items()}
        if self.backend.elapsed_cycles:
            entries["elapsed_cycles"] = self.backend.elapsed_cycles
        return entries
