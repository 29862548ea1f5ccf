"""The models' speed, beside plain dense AMP."""

import pkgutil
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np

from alltop_model.air.dictionary import dictionary
from alltop_model.receiver.fixed import FixedReceiver
from alltop_model.receiver.floating import FloatReceiver
from alltop_model.receiver.interface import Block

from .commands import cost_of
from .workload import WORKLOAD, Figure, blocks_of, ratio

_TURNS = 40
_FRAME = 201
_COMMAND_TURNS, _COMMAND_FRAMES = 12, 100
_BUSIEST = {
    "FFT kernel": "kernels.transform:_transform",
    "float observation kernel": "receiver.common.residual.floating:_observe",
    "float subtraction kernel": "receiver.common.residual.floating:_update",
    "fixed observation kernel": "receiver.common.residual.fixed:_observe",
    "fixed subtraction kernel": "receiver.common.residual.fixed:_update",
    "list refresh kernel": "receiver.common.sparse_list:_refresh",
}


def dense_amp(block: Block) -> Any:
    """The baseline: ten damped iterations on every column, by NumPy and scipy.fft in double."""
    preset = WORKLOAD.preset
    frame, odds = (
        dictionary(preset.samples, preset.columns),
        np.log(preset.alphabet / WORKLOAD.load),
    )
    received = residual = block[0] / WORKLOAD.amplitude
    estimate, onsager = np.zeros(preset.columns), 0.0
    for _ in range(10):
        noise = np.vdot(residual, residual).real / preset.samples
        observation = frame.correlate(residual).real + estimate
        posterior = 1 / (1 + np.exp(odds - (2 * observation - 1) / noise))
        estimate += 0.7 * (posterior - estimate)
        onsager += 0.7 * ((posterior * (1 - posterior)).sum() / noise / preset.samples - onsager)
        residual = received - frame.synthesise(estimate) + onsager * residual
    return estimate


def _cpu_seconds_each(decode: Callable[[Block], Any], blocks: list[Block]) -> float:
    started = time.process_time()
    for block in blocks:
        decode(block)
    return (time.process_time() - started) / len(blocks)


def _warm_up(block: Block) -> None:
    # Until a large array has been freed, glibc maps each of the baseline's temporaries afresh. That
    # slows it by a third, which would flatter the models.
    np.ones(1 << 21)
    dense_amp(block)


def model_speeds() -> Iterator[Figure]:
    """In short turns, so that all three meet the same machine however its speed drifts."""
    blocks = blocks_of(WORKLOAD, _TURNS * _FRAME)
    _warm_up(blocks[0])
    runs = {
        "baseline": (dense_amp, 8),
        "float": (FloatReceiver(WORKLOAD).decode_block, _FRAME),
        "fixed": (FixedReceiver(WORKLOAD).decode_block, _FRAME),
    }
    for decode, _ in runs.values():
        _cpu_seconds_each(decode, blocks[:5])
    seconds = [
        [
            _cpu_seconds_each(decode, blocks[start : start + count])
            for decode, count in runs.values()
        ]
        for start in range(0, len(blocks), _FRAME)
    ]
    turns = dict(zip(runs, np.transpose(seconds), strict=True))
    for name, spent in turns.items():
        yield ratio(f"{name} speed", np.ones(_TURNS), spent, "blocks per CPU second")
    for name in ("float", "fixed"):
        yield ratio(f"{name} against the baseline", turns["baseline"], turns[name], "times")


def decode_speeds() -> Iterator[Figure]:
    """`alltop decode`, told only the preset. What it takes for one frame is its start-up."""
    blocks = blocks_of(WORKLOAD, (_COMMAND_FRAMES + 1) * _FRAME)
    _warm_up(blocks[0])
    with tempfile.TemporaryDirectory(prefix="alltop-bench-") as folder:
        short, long = Path(folder, "short.npy"), Path(folder, "long.npy")
        np.save(short, np.hstack(blocks[:_FRAME]))
        np.save(long, np.hstack(blocks))

        def cpu_seconds(path: Path, backend: str) -> float:
            options = "--preset", WORKLOAD.preset.name, "--backend", backend
            return cost_of("decode", str(path), *options).cpu_seconds

        def turn(backend: str) -> tuple[float, float]:
            before = _cpu_seconds_each(dense_amp, blocks[:40])
            spent = cpu_seconds(long, backend) - cpu_seconds(short, backend)
            after = _cpu_seconds_each(dense_amp, blocks[:40])
            return (before + after) / 2, spent / (len(blocks) - _FRAME)

        for backend in ("float", "fixed"):
            cpu_seconds(short, backend)
            baseline, spent = np.transpose([turn(backend) for _ in range(_COMMAND_TURNS)])
            yield ratio(f"decode {backend} against the baseline", baseline, spent, "times")


def vector_use() -> Iterator[Figure]:
    """Compiles the busiest kernels afresh, because one from the cache cannot be disassembled."""
    for model in (FloatReceiver, FixedReceiver):
        list(model(WORKLOAD).decode(blocks_of(WORKLOAD, 1)))
    for name, place in _BUSIEST.items():
        kernel = pkgutil.resolve_name(f"alltop_model.{place}")
        fresh: Any = numba.jit(**kernel.targetoptions)(kernel.py_func)
        signature = kernel.signatures[0]
        fresh.compile(signature)
        # x86 registers wider than a scalar's, or Arm's with four elements.
        found = re.findall(r"^.*(?:%[yz]mm|\.4s).*$", fresh.inspect_asm(signature), re.MULTILINE)
        yield Figure(name, len(found), "vector instructions")
