"""A radio's capture, through the front end. Its beacon gives the amplitude and the noise."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from alltop_host.front_end.findings import AirBlock, Findings, Lock
from alltop_host.front_end.front_end import FrontEnd
from alltop_host.recordings.stream import SampleStream
from alltop_model.air.scenario import Scenario
from alltop_model.support.checks import require_whole

from .diagnosis.beacon import Tuning
from .diagnosis.causes import level_cause, no_lock_cause, on_air_cause
from .diagnosis.window import Window
from .interpolation import Chunk
from .levels.fit import energy
from .levels.level import CLEANEST_EBN0, Stated, ebn0_of, symbol_snr
from .source import BATCH_SAMPLES, Batch, Source

_EXCERPT_SAMPLES = 1 << 20
_EXCERPT_SECONDS = 0.5
# A live stream that has had no lock for so many excerpts is examined while it still runs.
_PATIENCE = 3
_FAINT = 0.2
_ALL_LINES = 2**62


class OnAirSource(Source):
    """`offset` samples are skipped."""

    def __init__(
        self, stream: SampleStream, link: Scenario, stated: Stated, tuning: Tuning, offset: int = 0
    ) -> None:
        super().__init__(stream, link, stated)
        require_whole("--offset", offset, 0, 2**62)
        self.tuning, self.offset = tuning, offset
        self._front_end = FrontEnd(link.preset, link.antennas, *tuning[1:])
        size = min(_EXCERPT_SAMPLES // link.antennas, _EXCERPT_SECONDS * tuning.sample_rate)
        self._loudest = _Loudest(int(size))

    @property
    def findings(self) -> Findings:
        return self._front_end.findings

    def batches(self) -> Iterator[Batch]:
        preset, findings = self.link.preset, self.findings
        held: list[AirBlock] = []
        for count, block in enumerate(self._front_end.blocks(self._watched_chunks()), 1):
            if count == 1 and block.place == 0 and (sent := self._sent(0, 1, block.samples)):
                self.truth = dataclasses.replace(sent, count=_ALL_LINES)
            elif block.lock:
                self.truth = None
            held.append(block)
            # The front end counts a run of blocks before it hands them over.
            is_last_ready = preset.joint_blocks > 1 or count == findings.blocks
            if (self.is_live and is_last_ready) or len(
                held
            ) * preset.joint_samples >= BATCH_SAMPLES:
                yield self._batch(held)
                held = []
        if held:
            yield self._batch(held)
        self._conclude()

    def explain(self, window: Window) -> str | None:
        # A beacon with neither devices nor noise leaves only the front end's own faint errors.
        if max(map(energy, window.blocks)) < _FAINT * self.link.preset.code_length:
            return None
        advice = ["without --ebn0"] * (self.stated.ebn0 is not None)
        return level_cause(window, advice) or on_air_cause(window)

    def report(self) -> dict[str, Any]:
        findings = self.findings
        counts = {
            name: getattr(findings, name) for name in ("samples", "blocks", "lock_count", "slips")
        }
        locks = [self._described(lock) for lock in findings.locks]
        return {"front_end": {"sample_rate": self.tuning.sample_rate, **counts, "locks": locks}}

    def measurements(self) -> list[str]:
        findings, count = self.findings, self.findings.lock_count
        if not count:
            return []
        lock = max(findings.locks, key=lambda lock: lock.blocks)
        measured = [f"carrier {lock.carrier_offset:+,.0f} Hz"]
        measured += [] if lock.clock_ppm is None else [f"clock {lock.clock_ppm:+.1f} ppm"]
        measured += [f"beacon {lock.beacon_snr:.1f} dB", f"DC {abs(lock.dc):.2g}"]
        measured += ["spectrum mirrored"] * lock.swapped
        length = f"{findings.blocks} blocks in {findings.samples / self.tuning.sample_rate:.3f} s"
        locks = f"{count} locks; in the longest" if count > 1 else "one lock"
        return [f"{length}, {locks}: {', '.join(measured)}"]

    def _described(self, lock: Lock) -> dict[str, Any]:
        return {
            "start": int(lock.start) + self.offset,
            "stop": int(lock.stop) + self.offset,
            "blocks": lock.blocks,
            "carrier_offset": float(lock.carrier_offset),
            "clock_ppm": None if lock.clock_ppm is None else float(lock.clock_ppm),
            "swapped": bool(lock.swapped),
            "dc": [float(lock.dc.real), float(lock.dc.imag)],
            "beacon_snr": lock.beacon_snr,
        }

    def _batch(self, blocks: list[AirBlock]) -> Batch:
        preset, ebn0 = self.link.preset, self.stated.ebn0
        if ebn0 is None:
            noise_power = float(np.mean([block.noise_power for block in blocks]))
            ebn0 = min(ebn0_of(preset, 1, max(noise_power, 1e-12)), CLEANEST_EBN0)
        known = Stated(ebn0, self.stated.load, 1 / symbol_snr(preset, ebn0))
        return Batch(np.array([block.samples for block in blocks]), known)

    def _watched_chunks(self) -> Iterator[Chunk]:
        skip, is_examined, slips = self.offset, not self.is_live, 0
        for chunk in self._chunks():
            # A live stream may never reach the end, where the warning comes.
            if self.is_live and self.findings.slips > slips:
                slips, seconds = (
                    self.findings.slips,
                    self.findings.samples / self.tuning.sample_rate,
                )
                self.note(f"samples were lost shortly before {seconds:.2f} s; lock was regained")
            chunk, skip = chunk[:, skip:], max(skip - chunk.shape[1], 0)
            if self.findings.lock_count:
                self._loudest.clear()
            elif chunk.size:
                self._loudest.add(chunk)
                if not is_examined and self._loudest.count >= _PATIENCE:
                    is_examined = True
                    self._examine_silence("no beacon so far")
            if chunk.size:
                yield chunk

    def _examine_silence(self, symptom: str) -> None:
        samples = self._loudest.samples
        cause = self.wrong_datatype()
        if not cause and samples.size:
            cause = (
                no_lock_cause(samples, self.link, self.tuning)
                if samples.any()
                else "every sample is zero"
            )
        self.warn(cause)
        if not cause:
            self.note(f"{symptom}: the samples look like noise alone")

    def _conclude(self) -> None:
        findings = self.findings
        if not findings.locks and not (self.is_live and self.warnings):
            self._examine_silence("no beacon")
        for line in self.measurements():
            self.note(line)
        if findings.slips:
            times = "once" if findings.slips == 1 else f"{findings.slips} times"
            self.warn(
                f"the timing jumped {times} and lock was regained: samples were lost, "
                "so record at a lower --sample-rate or to a faster disk"
            )


class _Loudest:
    """Keeps the stream's loudest stretch of `size` samples, where a transmitter is likeliest."""

    def __init__(self, size: int) -> None:
        self._size, self.count = size, 0
        self.clear()

    def clear(self) -> None:
        self._best: list[Chunk] = []
        self._latest: list[Chunk] = []
        self._most, self._energy, self._length = -math.inf, 0.0, 0

    def add(self, chunk: Chunk) -> None:
        self._latest.append(chunk)
        self._length += chunk.shape[1]
        with np.errstate(all="ignore"):
            self._energy += energy(chunk)
        if self._length >= self._size:
            if not self._energy / self._length <= self._most:
                self._best, self._most = self._latest, self._energy / self._length
            self._latest, self._energy, self._length = [], 0.0, 0
            self.count += 1

    @property
    def samples(self) -> Chunk:
        is_louder = self._energy > self._most * self._size
        return np.hstack((self._latest if is_louder else self._best) or [np.zeros((1, 0), complex)])
