"""Nested counters."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value


class Counter:
    """Digits that count together, the last named fastest, and wrap to zero together.

        place = Counter(m, "place", valid, slot=8, antenna=2)

    moves on after each clock with `valid`. `place.slot` is a digit, `place.last("slot")` says that
    it is at its end, and `place.final` that all are. A digit with one value has no bits.
    """

    def __init__(self, m: Module, name: str, advance: Value, **limits: int) -> None:
        self._digits: dict[str, Value] = {}
        self._last: dict[str, Value] = {}
        carry = advance
        for digit, limit in reversed(limits.items()):
            if limit == 1:
                self._digits[digit], self._last[digit] = Const(0, 0), Const(1)
                continue
            count = self._digits[digit] = Signal(range(limit), name=f"{name}_{digit}")
            last = self._last[digit] = Signal(name=f"{name}_last_{digit}")
            with m.If(carry):
                # Comparing one count early makes `last` a register, so no carry waits for it.
                m.d.sync += [count.eq(count + 1), last.eq(count == limit - 2)]
                with m.If(last):
                    m.d.sync += count.eq(0)
            carry = carry & last
        self.final = Cat(self._last.values()).all()

    def __getattr__(self, digit: str) -> Any:
        if digit.startswith("_") or digit not in self._digits:
            raise AttributeError(digit)
        return self._digits[digit]

    def last(self, digit: str) -> Value:
        return self._last[digit]


class Sweep(Counter):
    """A counter that runs through once for each `start`, on the clocks that `when` allows.

    It is `running` from the clock after `start`, and its digits count on the clocks with `valid`.
    """

    def __init__(self, m: Module, name: str, when: Value | int = 1, **limits: int) -> None:
        self.start = Signal(name=f"{name}_start")
        self.running = Signal(name=f"{name}_running")
        self.valid = self.running & when
        super().__init__(m, name, self.valid, **limits)
        with m.If(self.valid & self.final):
            m.d.sync += self.running.eq(0)
        with m.If(self.start):
            m.d.sync += self.running.eq(1)

    def stop(self, m: Module, when: Value) -> None:
        """Make the clock with `when` the last of a run."""
        with m.If(self.running & when):
            parts = self.running, *self._digits.values(), *self._last.values()
            m.d.sync += [part.eq(0) for part in parts if isinstance(part, Signal)]
