"""Takes faults from bench to bench, until one detects them."""

import multiprocessing
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from types import CodeType
from typing import Any

from amaranth.hdl import UnusedElaboratable

from alltop_model.support.progress import say
from alltop_tb.trust.faults import Fault

from .mutants import RTL, Mutant, mutated_source
from .planting import SELECTOR, Planter, import_rtl_through
from .verdicts import verdict_of

# A design whose Verilog is in the cache, or that holds no fault, is never converted.
warnings.simplefilter("ignore", UnusedElaboratable)


def try_mutants(
    every: Sequence[Mutant], wanted: Sequence[Mutant]
) -> Iterator[tuple[Mutant, str | None]]:
    """Each of the `wanted` that is hardware in some design, and how a bench failed on it, if any.

    `every` is planted whichever are wanted, so that all runs share their builds. This must come
    before any import of the RTL.
    """
    planter = Planter(every)
    import_rtl_through(planter.compiled)
    from .benches import all_benches

    benches, pending = list(all_benches()), list(wanted)
    numbers = {mutant: number for number, mutant in enumerate(every, 1)}
    tried: dict[Mutant, str | None] = {}
    reached: dict[Mutant, list[int]] = {mutant: [] for mutant in wanted}
    for place, bench in enumerate(benches):
        due = [m for m in pending if not m.fault or bench.is_called(m.fault.bench)]
        if not any(bench.may_hold(mutant.file) for mutant in due):
            continue
        planter.elaborate(part := bench.component())
        for mutant in planter.reached.intersection(due):
            reached[mutant].append(place)
        if held := {mutant: numbers[mutant] for mutant in due if mutant in planter.planted}:
            say(f"Trying {len(held)} faults on the bench of {bench}.")
            plan = repr([(numbers[mutant], mutant.changes) for mutant in planter.planted])
            verilog = bench.verilog(part, plan) + SELECTOR
            for mutant, failure in bench.failures(verilog, held).items():
                tried[mutant] = failure or tried.get(mutant)
                if verdict_of(failure).is_detection:
                    pending.remove(mutant)
                    yield mutant, failure
    for mutant in pending:
        if mutant in tried:
            yield mutant, tried[mutant]
        elif fault := mutant.fault:
            named = [place for place, bench in enumerate(benches) if bench.is_called(fault.bench)]
            yield mutant, _try_alone(fault, reached[mutant] or named)


def _try_alone(fault: Fault, places: Sequence[int]) -> str | None:
    """A fault that changes the design's structure needs a build, and so a process, of its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_first_failure, fault, places).result()


def _first_failure(fault: Fault, places: Sequence[int]) -> str | None:
    def compiled(file: str, source: str, namespace: dict[str, Any]) -> CodeType:
        return compile(mutated_source(fault) if file == fault.file else source, RTL / file, "exec")

    import_rtl_through(compiled)
    from .benches import all_benches

    benches = list(all_benches())
    failures = (
        bench.failure(bench.verilog(bench.component(), repr(fault)))
        for bench in (benches[place] for place in places)
    )
    return next(filter(None, failures), None)
