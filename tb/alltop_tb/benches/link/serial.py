"""The serial link, through its pins."""

import random
from typing import Any

import cocotb
from cocotb.triggers import Timer

from alltop_model.protocol import cobs
from alltop_model.protocol.packets import (
    MAX_PAYLOAD,
    REPLY_MARK,
    Command,
    Packet,
    self_test_pattern,
)

from .serial_host import SerialHost

bench = cocotb.test(timeout_time=50, timeout_unit="ms")


@bench
@cocotb.parametrize(error=[-0.02, 0, 0.02])
async def baud_error(dut: Any, error: float) -> None:
    host = await SerialHost.start(dut, error)
    reply = await host.ask(Command.TEST, third=300, payload=bytes(range(256)))
    assert (reply.first, reply.payload) == (256, self_test_pattern(reply.sequence, 300))
    await host.expect_counts(serial_bad_bytes=0, bad_crc=0)


@bench
async def requests_back_to_back(dut: Any) -> None:
    host = await SerialHost.start(dut, 0.02)
    for sequence in range(8):
        await host.send(Packet(command=Command.TEST, sequence=sequence, third=40).encode())
    for sequence in range(8):
        reply = Packet.decode(await host.receive())
        assert reply
        assert reply.payload == self_test_pattern(sequence, 40)


@bench
async def bad_frames_are_dropped_and_counted(dut: Any) -> None:
    host = await SerialHost.start(dut)
    good = Packet(command=Command.TEST).encode()
    oversized = Packet(command=Command.TEST, payload=bytes(MAX_PAYLOAD + 1)).encode()
    for name, count, line in (
        ("bad_packets", 0, bytes(5)),
        ("bad_packets", 1, cobs.frame(b"")),
        ("bad_packets", 2, cobs.frame(good[:-1])),
        ("bad_packets", 3, cobs.frame(oversized)),
        ("bad_packets", 4, cobs.frame(Packet(mark=REPLY_MARK, command=Command.TEST).encode())),
        ("bad_crc", 1, cobs.frame(good[:-1] + bytes([good[-1] ^ 1]))),
        ("serial_bad_frames", 1, b"\x09cut\x00"),
    ):
        await host.source.write(line)
        assert await host.counter(name) == count, line[:40]
    await host.expect_counts(requests=8, bad_packets=4, bad_crc=1)


@bench
async def a_frame_longer_than_the_queue(dut: Any) -> None:
    host = await SerialHost.start(dut)
    await host.send(random.randbytes(4200))
    await host.expect_counts(serial_overruns=1, bad_packets=0)


@bench
async def a_break_and_a_glitch(dut: Any) -> None:
    host = await SerialHost.start(dut)
    for nanoseconds in (20_000, 25):
        dut.uart_rx.value = 0
        await Timer(nanoseconds, "ns")
        dut.uart_rx.value = 1
        await Timer(5, "us")
    await host.expect_counts(serial_bad_bytes=1, serial_bad_frames=0, bad_crc=0)
    await Timer(50, "us")
    assert host.sink.empty()
