"""Consecutive blocks with their results, and the symptoms that show without more decoding."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from alltop_host.listening.corrections import Blocks, Corrections
from alltop_host.listening.interpolation import Chunk
from alltop_host.listening.levels.fit import Fit, energy, mean_powers
from alltop_host.listening.levels.level import Level
from alltop_host.listening.levels.tracker import audible, spread
from alltop_model.air.scenario import Scenario
from alltop_model.receiver.interface import BlockResult

from .checkup import Checkup, busy, evenly
from .excerpt import Excerpt, tried_count
from .misfit import Values, believed, errors_in
from .refinement import tidied
from .spectrum import Tone, tones

_CHECKED_BLOCKS = 40
_QUIET_BLOCKS = 16
# A tone with less than this share of the noise's power costs under 0.15 dB.
_FAINT_TONE = 0.03
_FEWEST_AFTER_A_CHANGE = 4


@dataclass(frozen=True)
class Window:
    link: Scenario
    first: int
    """The number of its first block in the recording."""
    blocks: Blocks
    results: Sequence[BlockResult]
    level: Level
    """At which they were decoded."""
    follows_sound_blocks: bool
    _fitted: dict[int, Fit] = field(default_factory=dict, init=False)
    _errors: dict[int, Values] = field(default_factory=dict, init=False)

    def groundwork(self) -> Iterator[object]:
        """Work out ahead what `is_suspect` needs, in pieces that are mostly under a millisecond."""
        if not self._busy:
            return
        yield from map(self._fit, (*self._busy, *self._quiet))
        yield from (fit.leaves_columns for fit in self.checkup.inspected)
        yield self.tones
        yield from self._each_error()

    @cached_property
    def samples(self) -> Chunk:
        return self.blocks.swapaxes(0, 1).reshape(self.link.antennas, -1)

    @cached_property
    def _powers(self) -> NDArray[np.float64]:
        return mean_powers(self.blocks)

    def _fit(self, index: int) -> Fit:
        if index not in self._fitted:
            self._fitted[index] = Fit.of(self.link, self.blocks[index], self.results[index])
        return self._fitted[index]

    def _each_error(self) -> Iterator[Values]:
        for index, fit in self._fits.items():
            if fit.messages:
                if index not in self._errors:
                    self._errors[index] = errors_in(index, fit)
                yield self._errors[index]

    @cached_property
    def _busy(self) -> list[int]:
        preset = self.link.preset
        indices = busy(self._powers, self.blocks[0].size, tried_count(preset))
        return evenly(indices, max(_CHECKED_BLOCKS // preset.joint_blocks, 4))

    @cached_property
    def _quiet(self) -> list[int]:
        count = _QUIET_BLOCKS // self.link.preset.joint_blocks
        return sorted(set(spread(audible(self._powers), self._powers, count)) - set(self._busy))

    @cached_property
    def _fits(self) -> dict[int, Fit]:
        return {index: self._fit(index) for index in self._busy}

    @cached_property
    def checkup(self) -> Checkup:
        return Checkup(list(self._fits.values()), [self._fit(index) for index in self._quiet])

    @cached_property
    def is_suspect(self) -> bool:
        if not self._fits:
            return False
        if self.tones or self.change or self.doubts_level or not self.checkup.is_clean:
            return True
        misfit = believed(self.link, list(self._each_error()))
        return tidied(misfit, self.link.preset, len(self.blocks)) != Corrections()

    @cached_property
    def doubts_level(self) -> bool:
        """Whether energy is left, and the messages are not as strong as the receiver was told."""
        powers = [fit.column_powers[0] for fit in self.checkup.fits if fit.surplus > 0]
        if self.link.fading or not powers or not self.checkup.unexplained:
            return False
        return not 0.5 < np.median(powers) / self.level.amplitude(self.link.preset) ** 2 < 2

    @cached_property
    def tones(self) -> list[Tone]:
        """The spectrum's lines, but for those that repeated messages make."""
        times, found = np.arange(self.blocks.shape[2]), []
        for tone in tones(self.samples, _FAINT_TONE * self.checkup.noise):
            waves = {index: tone.at(index * len(times) + times) for index in self._fits}
            left = sum(np.vdot(waves[at], fit.block - fit.signal) for at, fit in self._fits.items())
            if np.abs(left) > 0.5 * sum(map(energy, waves.values())):
                found.append(tone)
        return found

    @cached_property
    def change(self) -> int:
        """The block from which on nothing is explained, though earlier ones were; else 0."""
        checkup = self.checkup
        good = [
            at
            for at, fit in self._fits.items()
            if fit.surplus > 0 and not checkup.leaves_energy(fit)
        ]
        before = [at for at in self._fits if good and at <= good[-1]]
        after = [fit for at, fit in self._fits.items() if good and at > good[-1]]
        if (
            len(good) < max(0.7 * len(before), 2)
            or sum(map(checkup.leaves_energy, after)) < _FEWEST_AFTER_A_CHANGE
        ):
            return 0
        later = (at for at in audible(self._powers).tolist() if at > good[-1])
        return next(at for at in later if checkup.leaves_energy(self._fit(at)))

    def excerpt(self, since: int = 0) -> Excerpt:
        """From a block on, and without the tones."""
        samples = self.samples
        for tone in self.tones:
            samples = samples - tone.at(np.arange(samples.shape[1]))
        return Excerpt(samples[:, since * self.blocks.shape[2] :])
