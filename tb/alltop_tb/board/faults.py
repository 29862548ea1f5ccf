"""Spoils a share of the packets on a wire."""

import random
from collections import Counter
from collections.abc import Callable
from typing import Protocol

from alltop_model.support.checks import require_number

FAULTS = ("dropped", "duplicated", "reordered", "corrupted")

Deliver = Callable[[bytes], object]


class Wire(Protocol):
    def carry(self, packet: bytes, deliver: Deliver) -> None: ...


class FaultyWire:
    """Each packet meets one of the four faults with probability `rate`. `counts` tallies them."""

    def __init__(self, rate: float, seed: int) -> None:
        require_number("the fault rate", rate, 0, 1)
        self.rate = rate
        self.counts: Counter[str] = Counter()
        self._random = random.Random(seed)
        self._overtaken: list[tuple[bytes, Deliver]] = []

    def carry(self, packet: bytes, deliver: Deliver) -> None:
        unlucky = packet and self._random.random() < self.rate
        fault = self._random.choice(FAULTS) if unlucky else "sound"
        self.counts[fault] += 1
        if fault == "reordered":
            self._overtaken.append((packet, deliver))
            return
        if fault == "corrupted":
            flipped = 1 << self._random.randrange(8 * len(packet))
            packet = (int.from_bytes(packet) ^ flipped).to_bytes(len(packet))
        for _ in range({"dropped": 0, "duplicated": 2}.get(fault, 1)):
            deliver(packet)
        while self._overtaken:
            late, deliver_late = self._overtaken.pop()
            deliver_late(late)
