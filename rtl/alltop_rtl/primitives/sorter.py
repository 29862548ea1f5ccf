"""A systolic sorter that keeps the best of a stream, one item a clock."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .counters import Sweep
from .memory import Ram


class BarSignature(wiring.Signature):
    """What an item must beat: once the sorter is `full`, the `key` of its weakest."""

    def __init__(self, key: Shape) -> None:
        super().__init__({"full": Out(1), "key": Out(key)})


class Sorter(wiring.Component):
    """Keeps the `size` items with the highest keys; of equal keys the earlier ranks higher.

    Ports:
        push: Offers `key` and `tag`. Give at least `size` items.
        bar: Follows the pushes by 2 clocks.
        mark: After the pushes, flags the item that has `tag`.
        finish: Ends the items. `done` pulses when they are ranked and the sorter is empty again.
        rank, ranked: An item of the finished ranking, 0 for the best, until the next `finish`.

    Latency: `size` + 1 clocks from `finish` to `done`, and `LATENCY` from `rank` to `ranked`.
    Throughput: one command a clock, and none between `finish` and `done`.
    """

    LATENCY = 2

    def __init__(self, size: int, key: Shape, tag_bits: int) -> None:
        self._size = size
        super().__init__(
            {
                "push": In(1),
                "mark": In(1),
                "finish": In(1),
                "key": In(key),
                "tag": In(tag_bits),
                "bar": Out(BarSignature(key)),
                "done": Out(1),
                "rank": In(range(size)),
                "ranked": Out(data.StructLayout({"tag": tag_bits, "key": key, "marked": 1})),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, tag_bits = Module(), len(self.tag)
        # Cells only ever move towards the weak end, so each bit needs one two-way selector.
        # They leave that way too, and a RAM turns their order round.
        flush = Sweep(m, "flush", place=self._size)
        push = Signal()
        mark = Signal()
        clear = Signal(init=1)
        # Keys are kept as unsigned numbers under a leading one, so that an empty cell is 0.
        sign = Const(self.key.shape().signed << len(self.key) - 1, len(self.key))
        item = Signal(tag_bits + len(self.key) + 1, reset_less=True)
        m.d.comb += flush.start.eq(self.finish)
        m.d.sync += [
            push.eq(self.push),
            mark.eq(self.mark),
            item.eq(Cat(self.tag, self.key.as_unsigned() ^ sign, 1)),
            clear.eq(flush.valid & flush.final),
            self.done.eq(flush.valid & flush.final),
        ]

        cells = [Signal.like(item, name=f"cell{index}") for index in range(self._size)]
        moving = Signal(self._size)
        # Every cell compares itself with the item. Those that it beats move down to make room.
        beaten = Cat(item[tag_bits:] > cell[tag_bits:] for cell in cells)
        m.d.comb += moving.eq(Mux(flush.valid, -1, Mux(push, beaten, 0)))
        for index, cell in enumerate(cells):
            with m.If(moving[index]):
                m.d.sync += cell.eq(
                    Mux(moving[index - 1], cells[index - 1], item) if index else item
                )
            with m.If(clear):
                m.d.sync += cell[tag_bits:].eq(0)

        marks = Signal(self._size, reset_less=True)
        with m.If(clear):
            m.d.sync += marks.eq(0)
        with m.Elif(flush.valid):
            m.d.sync += marks.eq(marks << 1)
        with m.Elif(mark):
            m.d.sync += marks.eq(marks | Cat(cell[:tag_bits] == item[:tag_bits] for cell in cells))

        m.d.comb += [
            self.bar.full.eq(cells[-1][-1]),
            self.bar.key.eq(cells[-1][tag_bits:-1] ^ sign),
        ]
        weakest = Cat(cells[-1][:tag_bits], self.bar.key, marks[-1])
        ranked = Ram(m, "ranked", self.ranked.shape(), self._size)
        ranked.write(flush.valid, self._size - 1 - flush.place, weakest)
        ranked.read(Const(1), self.rank)
        m.d.comb += self.ranked.eq(ranked.data)
        return m
