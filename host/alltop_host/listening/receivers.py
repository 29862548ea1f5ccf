"""Keeps a backend's receiver set to the level, and adds up what its core and link counted."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from alltop_host.backends import open_configured
from alltop_model.air.scenario import Scenario
from alltop_model.design.configuration import Configuration
from alltop_model.design.formats import Format
from alltop_model.receiver.interface import BlockResult, Receiver, noise_energy

from .corrections import Blocks
from .levels.level import Level

# A receiver is set up again only once Eb/N0 has moved by so many dB, or the load by this factor.
_AWGN_DRIFT, _FADING_DRIFT, _LOAD_DRIFT = 0.3, 1.5, 1.6
# Rare peaks may clip at no cost.
_NOTABLE_CLIPPING = 1e-3
_NOISE_MARGIN = 1.3


class Backend:
    """`backend` is float, fixed, sim or a board's address, and `receiver` is soft or paper.

    A recording whose level is wholly stated may also be given a receiver that is open.
    """

    def __init__(self, backend: str | Receiver, receiver: str, configuration: Configuration):
        self._backend, self._kind, self._configuration = backend, receiver, configuration
        self.scenario = configuration.scenario(0, 0)
        """The receiver's, once it is set."""
        self.elapsed_cycles: int | None = 0
        """As the core counted them. None if that is not known."""
        self._link: dict[str, int | float] = {}
        self._receiver: Receiver | None = None
        self._word: Format | None = None
        self._is_guess = False
        self._blocks = self._parts = self._clipped = 0

    def decode(
        self, setup: Scenario, level: Level, blocks: Blocks, is_guess: bool
    ) -> tuple[Blocks, Iterable[BlockResult]]:
        """The blocks on the receiver's scale, and their results.

        The level `is_guess` until a device has been heard.
        """
        wanted = level.scenario(setup)
        if self._receiver is None or _differ(self.scenario, wanted) or is_guess != self._is_guess:
            self.close()
            self._is_guess = is_guess
            self.scenario, self._receiver = wanted, self._open(wanted)
        self._blocks += len(blocks)
        scaled = blocks * level.gain(self.scenario)
        if self._word:
            limit = self.scenario.amplitude * (self._word.high + 1) / self._word.one
            self._parts += 2 * scaled.size
            parts = np.ascontiguousarray(scaled).view(float)
            self._clipped += int(np.count_nonzero(np.abs(parts) > limit))
        # A receiver may read ahead. Given only what has come, it holds nothing back.
        results = self._receiver.decode(scaled)
        return scaled, list(results) if self._receiver.likes_batches else results

    def summary(self) -> Iterator[str]:
        if self._link:
            yield "link: " + ", ".join(f"{name} {value:g}" for name, value in self._link.items())
        if self._clipped > _NOTABLE_CLIPPING * self._parts:
            yield (
                f"the quantiser clipped {self._clipped / self._parts:.1%} of I and Q: check "
                f"--ebn0 and --noise-power, or widen the sample format (now {self._word})"
            )

    def _open(self, scenario: Scenario) -> Receiver:
        if isinstance(self._backend, Receiver):
            return self._backend
        configuration = self._configuration.with_value("design", "channel", scenario.channel)
        # Under fading the quantiser makes room for a loud block by itself.
        has_limit = self._backend != "float" and not scenario.fading
        self._word = configuration.design().formats.sample if has_limit else None
        if self._is_guess and configuration.mode().name == "block" and not scenario.fading:
            # The gate counts energy in columns, whose size is not known yet. The noise is.
            wary = {"settings": {"sound_energy": _NOISE_MARGIN * noise_energy(scenario)}}
            configuration = Configuration(wary).overlaid(configuration)
        return open_configured(self._backend, scenario, configuration, self._kind)

    def close(self, has_failed: bool = False) -> None:
        receiver, self._receiver = self._receiver, None
        if receiver is None:
            return
        with receiver:
            if not has_failed:
                self._add_up(receiver)
        self._blocks = 0

    def _add_up(self, receiver: Receiver) -> None:
        counters = receiver.counters() if hasattr(receiver, "counters") else {}
        cycles = counters.get("elapsed_low", 0) + (counters.get("elapsed_high", 0) << 32)
        # A board that was reset in mid-run has not counted all of it.
        is_whole = cycles and counters["blocks"] == self._blocks % 2**32
        total = self.elapsed_cycles
        self.elapsed_cycles = total + cycles if is_whole and total is not None else None
        for name, value in receiver.link_report().items():
            self._link[name] = value + self._link.get(name, 0) * isinstance(value, int)


def _differ(used: Scenario, wanted: Scenario) -> bool:
    loads = max(used.load, 0.5) / max(wanted.load, 0.5)
    drift = _FADING_DRIFT if used.fading else _AWGN_DRIFT
    is_near = abs(used.ebn0 - wanted.ebn0) <= drift and abs(math.log(loads)) <= math.log(
        _LOAD_DRIFT
    )
    return used.channel != wanted.channel or not is_near
