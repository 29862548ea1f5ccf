"""Faults in the list decoder and the pool."""

from .fault import faults_in

FAULTS = [
    *faults_in(
        "stages/odometer",
        "list_decoder",
        ("address", "rank + 2 < size", "rank + 2 <= size"),
        ("address", "self._limit - 2)", "self._limit - 3)"),
    ),
    *faults_in(
        "stages/list_decoder",
        "list_decoder",
        ("address", "pipe.entry < Mux(", "pipe.entry <= Mux("),
        ("dropped stall", "queue.level < Const(_QUEUE_DEPTH - pipe.depth - 2)", "1"),
    ),
    *faults_in(
        "stages/completer",
        "list_decoder",
        ("tie-break", ">= self.threshold", "> self.threshold"),
        ("dropped stall", "self.offers.ready | ~worthy", "1"),
    ),
    *faults_in(
        "stages/pool",
        "pool",
        ("tie-break", "pipe.worth < lowest", "pipe.worth <= lowest"),
        ("sign", "Cat(score[:-1], ~score[-1])", "score.as_unsigned()"),
        ("dropped stall", "with m.If(out.ready):", "with m.If(1):"),
    ),
]
