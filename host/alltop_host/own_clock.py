"""A gateway that is the network's clock, and so has no beacon to search for or follow."""

import math
from collections.abc import Generator, Iterator
from os import PathLike
from typing import Any

import numpy as np

from alltop_model.air.payload import payload_of
from alltop_model.air.presets import Preset
from alltop_model.design.configuration import Configuration
from alltop_model.design.description import Design
from alltop_model.errors import InputError
from alltop_model.gateway.capture import converter_words
from alltop_model.gateway.datapath import CONVERTER, DECIMATOR_DELAY, datapath
from alltop_model.gateway.models import FixedGateway, FloatGateway
from alltop_model.gateway.reports import Report
from alltop_model.kernels.jit import Array
from alltop_model.support.progress import say

from .gateway import Gateway, Packet, Source, packet_fields
from .listening.account import Account
from .listening.levels.level import NETWORK_EBN0, Level
from .listening.notes import Notes, Tell
from .listening.verdicts import Judge
from .listening.watch import Watch
from .recordings.samples import Layout
from .recordings.stream import SampleStream, open_stream

_BACKENDS = ("float", "fixed", "sim")


class OwnClockGateway(Gateway):
    """The input must begin with a frame, and be on the beacon's clock and carrier.

    With `fixed` or `sim` the host only passes a converter's words on, and reads the reports.
    """

    def __init__(
        self,
        preset: Preset | Configuration,
        sample_rate: float | None = None,
        antennas: int | None = None,
        backend: str = "float",
        *,
        tell: Tell | None = say,
    ) -> None:
        super().__init__(preset, sample_rate, antennas, backend, tell=tell)
        if backend not in _BACKENDS:
            raise InputError(
                f"no board has a converter: use {', '.join(_BACKENDS)} on its own clock"
            )
        self._rate = sample_rate or self.configuration.section("gateway").get("sample_rate")
        self.configuration.as_gateway(self._rate).design()
        self._blocks = self._packets = 0
        self._noise_steps = 0.0

    def packets(
        self, source: Source, layout: Layout | None = None
    ) -> Generator[Packet, None, None]:
        if isinstance(source, str | PathLike):
            usual = Layout(self.scenario.antennas, self.scenario.preset.samples)
            stream = open_stream(str(source), layout or usual)
        else:
            stream = self._stream(source)
        if not (rate := self._rate or stream.sample_rate):
            raise InputError(f"{stream.name} does not state its sample rate: give --sample-rate")
        configuration, notes = self.configuration.as_gateway(rate), Notes(stream.name, self._tell)
        design, self._blocks, self._packets = configuration.design(), 0, 0
        gateway = self._backend_type()(design, configuration.settings(datapath(design).scenario))
        is_repeatable = stream.samples is not None or isinstance(source, np.ndarray)
        scale = _scale_of(stream, is_repeatable, notes)
        ledger = _Ledger(design, Watch(stream, notes), notes)
        for report in gateway.reports(_words(ledger.watch, scale, design, notes)):
            ledger.enter(report)
            self._count(design, report)
            yield from packets_of(design, report)
        ledger.review()
        if not self._blocks:
            raise InputError(f"{stream.name} ends before its first block does")
        if not self._packets:
            notes.warn(
                "no packet was found: on its own clock, the input must begin with a frame, and be "
                "on the beacon's clock and carrier"
            )

    def summary(self) -> list[str]:
        return [
            f"{self._packets} packets in {self._blocks} blocks; "
            f"the noise in I and in Q is {self._noise_steps:.1f} steps, root mean square"
        ]

    def _backend_type(self) -> Any:
        if self._backend == "sim":
            from alltop_tb.sim.gateway import SimulatedGateway

            return SimulatedGateway
        return FixedGateway if self._backend == "fixed" else FloatGateway

    def _count(self, design: Design, report: Report) -> None:
        path = datapath(design)
        power = report.noise_energy(design) * 4**report.exponent / path.noise_gain
        self._noise_steps = math.sqrt(power * path.oversampling / 2)
        self._blocks += 1
        self._packets += len(report.result.messages)


class _Ledger:
    """Judges the reports as a `Listener` does its blocks, by the gateway's own noise meter."""

    def __init__(self, design: Design, watch: Watch, notes: Notes) -> None:
        self._design, self._path, self.watch, self._notes = design, datapath(design), watch, notes
        self._rate = self._path.sizes.sample_rate
        first, second = self._path.waveform.block_time(np.arange(2))
        self._account, self._judge = Account((second - first) * self._rate, False), Judge()

    def enter(self, report: Report) -> None:
        gain = 4**report.exponent
        power = report.result.input_energy * gain
        level = Level(report.noise_energy(self._design) * gain, NETWORK_EBN0, 1)
        self._judge.prepare(self._path.scenario, level, np.array([power]), is_known=False)
        start = _time_of(self._design, report) * self._rate
        self._account.enter(self._judge.judged(power, report.result), start)
        if self._account.has_news:
            self.review()

    def review(self) -> None:
        warnings = self.watch.warnings(self._when) | self._account.warnings(self._when)
        for topic, text in warnings.items():
            self._notes.warn(text, topic)

    def _when(self, *samples: float) -> str:
        return " to ".join(f"{each / self._rate:.3f}" for each in samples) + " s"


def _words(watch: Watch, scale: float, design: Design, notes: Notes) -> Iterator[Array]:
    words = None
    for chunk in watch:
        steps = scale * np.nan_to_num(chunk, posinf=0, neginf=0)
        if np.abs([steps.real, steps.imag]).max(initial=0) > -CONVERTER.low:
            notes.warn("its samples pass full scale and are clipped, so packets may be lost")
        yield (words := converter_words(steps))
    if words is not None:
        # The filter looks ahead, so the last block needs a few words beyond its own.
        yield words[:, -1:].repeat(DECIMATOR_DELAY * datapath(design).oversampling, axis=1)


def _scale_of(stream: SampleStream, is_repeatable: bool, notes: Notes) -> float:
    """What turns the stream's values into a converter's words. Those that are words stay so."""
    datatype = stream.datatype
    if datatype and datatype.kind != "f" and datatype.bits <= CONVERTER.width:
        return datatype.full_scale
    if not is_repeatable:
        notes.note(f"its samples are rounded to {CONVERTER.width} bits, with 1 as full scale")
        return -CONVERTER.low
    peak, is_whole = 0.0, True
    for chunk in stream:
        parts = np.nan_to_num([chunk.real, chunk.imag], posinf=0, neginf=0)
        peak, is_whole = max(peak, np.abs(parts).max()), is_whole and not (parts % 1).any()
    if is_whole and peak <= -CONVERTER.low:
        return 1
    notes.note(f"its samples are no converter's words, and are scaled to {CONVERTER.width} bits")
    return (CONVERTER.high - 1) / peak


def _time_of(design: Design, report: Report) -> float:
    path, number = datapath(design), report.frame * design.preset.blocks_per_frame + report.block
    return (
        float(path.waveform.block_time(np.array(number)))
        + path.sizes.latency / path.sizes.sample_rate
    )


def packets_of(design: Design, report: Report) -> Iterator[Packet]:
    preset, result = design.preset, report.result
    time, noise = _time_of(design, report), report.noise_energy(design) / preset.samples
    for message, measured in zip(result.messages, result.measurements, strict=True):
        fields = packet_fields(preset, measured, measured.energy / preset.bits / noise)
        yield Packet(payload_of(preset, message), time, *fields)
