"""The core's speed, beside that of one CPU core on the same blocks.

A block's cycles vary tenfold, so a good mean takes thousands of blocks, and the RTL simulates ten
a second. So the fixed-point model counts them all, and the RTL's count of the first corrects it.
"""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from alltop_fpga.boards import find_board
from alltop_model.air.presets import ALL_PRESETS
from alltop_model.air.scenario import Multipath, Scenario
from alltop_model.design.configuration import Configuration
from alltop_model.design.description import Design
from alltop_model.errors import CheckError
from alltop_model.kernels.jit import Array
from alltop_model.receiver.fixed import FixedReceiver
from alltop_model.receiver.floating import FloatReceiver
from alltop_model.receiver.interface import Block, BlockResult
from alltop_model.support.progress import progress
from alltop_tb.sim.receiver import SimReceiver

from .workload import CYCLES_BETWEEN_BLOCKS, WORKLOAD, Figure, blocks_of, ratio

CARRIER_RATE = 180_000
"""Samples a second on a live carrier."""
_TURNS = 20


@dataclass(frozen=True)
class CoreCase:
    """With hopping, read frames for blocks."""

    name: str
    scenario: Scenario
    simulated: int
    """Blocks through the RTL."""
    modelled: int
    """Blocks through both models, those included."""
    board: str = "ecpix5"
    """It has the design and the clock that a build for this board starts with."""

    def figures(self) -> Iterator[Figure]:
        for figure in self._measure():
            yield figure._replace(name=f"{self.name}: {figure.name}")

    def _measure(self) -> Iterator[Figure]:
        scenario, (design, clock) = self.scenario, self._hardware()
        unit = "frame" if scenario.preset.joint_blocks > 1 else "block"
        blocks, model = blocks_of(scenario, self.modelled), FixedReceiver(scenario, design)
        expected = list(progress(model.decode(blocks), self.modelled, unit))
        with SimReceiver(scenario, design, model.settings) as core:
            started = time.process_time()
            results = list(progress(core.decode(blocks[: self.simulated]), self.simulated, unit))
            seconds = time.process_time() - started
        if results != expected[: self.simulated]:
            raise CheckError(f"{self.name}: the RTL differs from the model; run `alltop compare`")

        modelled = _cycles(expected)
        scale = ratio("count against estimate", _cycles(results), modelled[: len(results)], "times")
        cycles = modelled * scale.value
        mean = _also_unsure(ratio("mean", cycles, np.ones(len(cycles)), f"cycles a {unit}"), scale)
        yield Figure("blocks in RTL", self.simulated, f"{unit}s")
        yield Figure("blocks in the model", self.modelled, f"{unit}s")
        yield from (scale, mean, Figure("99th percentile", np.percentile(cycles, 99), "cycles"))
        yield from _phases(expected, unit)
        yield Figure("sim backend", self.simulated / seconds, f"{unit}s per CPU second")
        needed = CARRIER_RATE / scenario.preset.joint_samples / 1e6
        yield Figure("live carrier", needed * mean.value, "MHz needed", *needed * _ends(mean))
        yield Figure("clock", clock / 1e6, "MHz")
        rates = clock / _ends(mean)[::-1]
        yield Figure("rate", clock / mean.value, f"{unit}s a second at that clock", *rates)

        turns = np.array_split(np.arange(len(blocks)), min(_TURNS, len(blocks)))
        on_cpu = _float_seconds(scenario, [[blocks[index] for index in turn] for turn in turns])
        on_core = np.array([cycles[turn].sum() / clock for turn in turns])
        counts = np.array([len(turn) for turn in turns])
        yield ratio("one CPU core", counts, on_cpu, f"{unit}s a second in the float model")
        yield _also_unsure(ratio("core against CPU", on_cpu, on_core, "times"), scale)

    def _hardware(self) -> tuple[Design, float]:
        """The design, and its clock in Hz."""
        board = find_board(self.board)
        design = board.design(Configuration.of_scenario(self.scenario))
        return design, board.first_clock(design)


def _cycles(results: Sequence[BlockResult]) -> Array:
    return np.array([result.cycles for result in results]) + CYCLES_BETWEEN_BLOCKS


def _phases(results: Sequence[BlockResult], unit: str) -> Iterator[Figure]:
    yield Figure("full passes", sum(each.passes for each in results) / len(results), f"a {unit}")
    spent = np.sum([result.phases for result in results if result.phases], axis=0)
    for phase, cycles in zip(("pass", "iteration", "search"), spent, strict=False):
        yield Figure(f"{phase} phase", 100 * cycles / spent.sum(), "% of cycles")


def _float_seconds(scenario: Scenario, turns: list[list[Block]]) -> Array:
    """The CPU time of each turn. The float model has the default sizes, whatever the core's."""
    model, times = FloatReceiver(scenario), []
    model.decode_block(turns[0][0])  # This loads the kernels.
    for turn in turns:
        started = time.process_time()
        for block in turn:
            model.decode_block(block)
        times.append(time.process_time() - started)
    return np.array(times)


def _ends(figure: Figure) -> Array:
    return np.array([figure.low, figure.high], float)


def _also_unsure(figure: Figure, factor: Figure) -> Figure:
    """Widen its interval by that of an independent `factor` in it."""
    shares = (np.ptp(_ends(each)) / 2 / each.value for each in (figure, factor))
    margin = figure.value * np.hypot(*shares)
    return figure._replace(low=figure.value - margin, high=figure.value + margin)


def _scenario(preset: str, *arguments: Any, **options: Any) -> Scenario:
    return Scenario(ALL_PRESETS[preset], *arguments, **options)


_TAPPED = _scenario("b36-taps", 5, 1, "rayleigh", 2, multipath=Multipath.of(4))
_HOPPING = _scenario("h100", 1.2, 100 / ALL_PRESETS["h100"].blocks_per_frame)
CORE_CASES = {
    "b36": CoreCase("b36", WORKLOAD, 60, 12_000),
    "b36-2db": CoreCase("b36, 2 dB", _scenario("b36", 2, 1.5), 100, 24_000),
    "b36-25f": CoreCase(
        "b36 on the 25F", _scenario("b36", 2.3, 1.5), 60, 12_000, board="ulx3s_25f"
    ),
    "b98": CoreCase("b98", _scenario("b98", 2.6, 150 / 77), 40, 12_000),
    "antennas": CoreCase("b36, 4 antennas", _scenario("b36", 2.2, 6, "rayleigh", 4), 20, 12_000),
    "network": CoreCase("b36, network", _scenario("b36", 3, 4, "network", 4), 20, 2000),
    "h100": CoreCase("h100", _HOPPING, 2, 30),
    "taps": CoreCase("b36-taps, 2 antennas, 4 taps", _TAPPED, 15, 2000),
    "sourced": CoreCase(
        "s35-q128, 4 antennas", _scenario("s35-q128", 0.8, 6, "rayleigh", 4), 8, 400
    ),
    "sourced-code": CoreCase("s36-rs", _scenario("s36-rs", 2.6, 3), 15, 600),
}
