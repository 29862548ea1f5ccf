"""Holds a level while the results are sound, and finds a new one where they stop being so.

That cures a step in the gain, and devices that need a fading receiver.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from alltop_host.listening.batches import Batch
from alltop_host.listening.notes import Notes
from alltop_model.air.scenario import Scenario
from alltop_model.receiver.interface import Block, BlockResult

from .estimate import PILOTS, Estimate, estimated, tried
from .fit import left_over, mean_powers
from .level import CLEANEST_EBN0, Level, Stated, decibels

_SURE_MESSAGES, _RECENT_BLOCKS = 30, 512
# So many failures among as many busy blocks as there are pilots call for a new level. Once such a
# search has been in vain, failures are known to be usual, and it takes more.
_FAILURES, _USUAL_FAILURES = 4, 12
# A search costs a hundred decodings, so a recording that keeps failing must earn each one.
_SEARCHES, _BLOCKS_PER_SEARCH = 4, 512
# In nats: what it is worth that a block leaves just the noise, and the lead that a new level needs.
_SOUND_WORTH, _CLEAR_LEAD = 25.0, 70.0
# A later channel must beat the lead of an earlier one by this factor.
_SIMPLER_LEAD = 1.2
_NOTABLE_DB = 1.0
# After a step, nearly all of the next so many busy blocks fail.
_LASTING = 8
# From this Eb/N0 on, a device that does not fade is hardly ever lost to the noise.
_ROOMY_EBN0 = 4.0


class Outcome(NamedTuple):
    block: Block
    result: BlockResult
    is_sound: bool


class LevelTracker:
    """`setups` are the channels to choose from, the likeliest first.

    The noise power that a file states holds until the blocks speak against it.
    """

    def __init__(
        self, setups: Sequence[Scenario], stated: Stated, file_noise: float | None, notes: Notes
    ) -> None:
        self.setup, self._setups, self._notes = setups[0], setups, notes
        # What the user says; that or what the beacon says; and those with the file's noise power.
        self._by_user = self._binding = self._known = stated
        if stated.noise_power is None and file_noise:
            self._known = replace(stated, noise_power=file_noise)
            notes.note(f"noise power {file_noise:.6g}, from its metadata")
        self._estimate: Estimate | None = None
        self._recent: deque[Outcome] = deque(maxlen=PILOTS)
        self._watched: list[Outcome] = []
        self.powers = np.zeros(0)
        """Of the latest blocks at this gain."""
        self.has_cured = False
        """Whether it has followed a step, or left the AWGN receiver."""
        self._counts = deque[float](maxlen=_RECENT_BLOCKS)
        self._searches, self._enough_failures = float(_SEARCHES), _FAILURES

    @property
    def has_heard(self) -> bool:
        return self._known.is_whole or bool(self._estimate and self._estimate.messages)

    def level_for(self, batch: Batch) -> Level:
        if batch.beacon_noise is not None:
            self._binding = self._known = self._by_user.by_beacon(self.setup, batch.beacon_noise)
        known, powers = self._known, mean_powers(batch.blocks)
        self.powers = np.append(self.powers, powers)[-_RECENT_BLOCKS:]
        needs_pilots = not known.is_whole or (known.load is None and self.setup.fading)
        if self._estimate is None and needs_pilots and powers.any():
            self._estimate = estimated(batch.blocks, self.setup, known)
        level = self._estimate.level if self._estimate else Level(1, CLEANEST_EBN0, 0)
        if known.ebn0 is not None and known.noise_power is not None:
            level = replace(level, ebn0=known.ebn0, noise_power=known.noise_power)
        self.level = replace(level, load=self._load(level) if known.load is None else known.load)
        return self.level

    def change_among(self, outcomes: Sequence[Outcome]) -> int:
        """The first of these blocks that a new level suits better, or else their number."""
        joint = self.setup.preset.joint_blocks
        busy = [at for at, each in enumerate(outcomes) if each.result.messages or not each.is_sound]
        places = [0] * len(self._watched) + busy
        watched = [*self._watched, *(outcomes[at] for at in busy)]
        size, done = max(PILOTS // joint, 2), 0
        is_sure = self._known.is_whole or self._messages >= _SURE_MESSAGES
        failed = [not each.is_sound for each in watched]
        for first in np.flatnonzero(failed).tolist():
            enough = self._enough_failures * size // PILOTS if is_sure else 1
            if first < done or self._searches < 1 or sum(failed[first : first + size]) < enough:
                continue
            window = watched[first : first + size]
            if (start := self._search(window, is_sure)) is not None:
                return places[first + start]
            done, self._enough_failures = first + len(window) // 2 + 1, _USUAL_FAILURES
            self._searches -= 1
        self._watched = watched[max(done, len(watched) - size + 1) :]
        self._searches = min(self._searches + joint * len(outcomes) / _BLOCKS_PER_SEARCH, _SEARCHES)
        self._counts.extend(len(each.result.messages) / joint for each in outcomes)
        self._recent.extend(outcomes)
        return len(outcomes)

    @property
    def _messages(self) -> int:
        return self._estimate.messages if self._estimate else 0

    def _search(self, window: Sequence[Outcome], is_sure: bool) -> int | None:
        """Take up the level of the failed blocks if it is better. Returns where it starts."""
        failed = [each.block for each in window if not each.is_sound]
        trials = [
            (setup, failed)
            for setup in self._setups
            if setup != self.setup or not self._binding.is_whole
        ]
        if not is_sure and self._recent:
            # The level so far may rest on a block or two.
            trials.insert(0, (self.setup, [each.block for each in (*self._recent, *window)]))
        before = [_worth(self.setup, each.block, self.level) for each in window if trials]
        best, most = None, _CLEAR_LEAD * is_sure
        for setup, blocks in trials:
            estimate = estimated(np.array(blocks), setup, self._binding)
            if self._is_credible(setup, estimate, blocks is not failed):
                after = [_worth(setup, each.block, estimate.level) for each in window]
                start, lead = _best_run(gains := np.subtract(after, before))
                # The gain may step to and fro, but the devices stay as they are.
                lead = lead if setup == self.setup else gains[start:].sum() - _CLEAR_LEAD
                is_lasting = sum(each.is_sound for each in window[start:][:_LASTING]) <= 1
                if lead > most and (is_lasting or setup != self.setup or not is_sure):
                    best, most = (setup, estimate, start), _SIMPLER_LEAD * lead
        return best and self._change_to(*best)

    def _is_credible(self, setup: Scenario, estimate: Estimate, has_all_blocks: bool) -> bool:
        """More noise explains any energy, and so must come with devices that stand above it."""
        old, new = self.level, estimate.level
        if not estimate.messages:
            return not self.has_heard and new.noise_power < old.noise_power
        if has_all_blocks or not self.has_heard:
            return True
        rise, moved = decibels(new.noise_power / old.noise_power), new.distance(old)
        if setup != self.setup:
            return rise < _NOTABLE_DB / 2 or new.ebn0 > _ROOMY_EBN0
        # A step in the gain moves the noise, and leaves Eb/N0 as it was.
        least = min(old.ebn0 - min(moved / 3, 2), _ROOMY_EBN0)
        most = old.ebn0 + 3 if setup.fading and rise > _NOTABLE_DB else np.inf
        return moved > _NOTABLE_DB and least < new.ebn0 < most

    def _change_to(self, setup: Scenario, estimate: Estimate, start: int) -> int:
        old, new = self.level, estimate.level
        step = abs(decibels(new.noise_power / old.noise_power))
        if setup != self.setup and setup.fading:
            self.has_cured |= not self.setup.fading
            self._notes.note(
                "the devices are not all of one phase and power, or not of the stated one, so a "
                f"fading receiver decodes them (--channel {setup.channel} states it)"
            )
        elif self.has_heard and step > _NOTABLE_DB + abs(new.ebn0 - old.ebn0):
            self.has_cured = True
            self._notes.note("steps in the level were followed; a fixed gain loses less")
        self.setup, self._estimate, self._known = setup, estimate, self._binding
        self._watched, self.powers = [], np.zeros(0)
        return start

    def _load(self, level: Level) -> float:
        """Under AWGN the energy counts the devices, also those that were not found."""
        preset = self.setup.preset
        if self.setup.fading or not self.has_heard:
            return float(np.mean(self._counts)) if len(self._counts) >= PILOTS else level.load
        device = level.amplitude(preset) ** 2 * preset.code_length / preset.samples
        # Zeros are idle blocks only where there is no noise.
        is_dropout = (self.powers == 0) & self.powers.any() & (level.ebn0 < CLEANEST_EBN0 - 1)
        loads = (self.powers[~is_dropout] - level.noise_power) / device
        # Another signal may be far louder than any crowd.
        return max(float(loads[loads <= 3 * max(np.median(loads), 0) + 5].mean()), 0)


def _worth(setup: Scenario, block: Block, level: Level) -> float:
    """The nats that the float model's messages explain at this level."""
    if not block.any():
        return 0.0
    fit = tried(setup, block, level)
    ratio, margin = left_over(fit.power, fit.result) / level.noise_power, 1 + 5 / block.size**0.5
    is_noise = ratio < margin and (ratio * margin > 1 or level.ebn0 > CLEANEST_EBN0 - 1)
    return max(fit.surplus, 0) + _SOUND_WORTH * is_noise


def _best_run(gains: np.ndarray) -> tuple[int, float]:
    """The start of the run with the greatest sum, and that sum."""
    totals = np.append(0, np.cumsum(gains))
    stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
    start = int(totals[: stop + 1].argmin())
    return min(start, len(gains) - 1), float(totals[stop] - totals[start])
