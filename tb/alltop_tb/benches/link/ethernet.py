"""The Ethernet link, through its RGMII pins."""

import random
import struct
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotb.utils import get_time_from_sim_steps
from cocotbext.eth import GmiiFrame

from alltop_model.protocol.counters import LINK_COUNTERS
from alltop_model.protocol.packets import MAX_PAYLOAD, Command, Packet, self_test_pattern

from .ethernet_host import ARP, BOARD_MAC, ICMP, IP, Ether, EthernetHost
from .harness import SETTINGS
from .serial_host import SerialHost

bench = cocotb.test(timeout_time=2, timeout_unit="ms")

REQUEST = Packet(command=Command.TEST).encode()


async def expect_arp_reply(host: EthernetHost) -> None:
    arp = (await host.receive_frame())[ARP]
    assert (arp.op, arp.hwsrc, arp.psrc) == (2, BOARD_MAC, SETTINGS.ip)
    assert (arp.hwdst, arp.pdst) == (host.mac, host.ip)


@bench
async def pings_of_every_size_class(dut: Any) -> None:
    host = await EthernetHost.start(dut)
    for size in (0, 1, 17, 18, 19, 56, 1472):
        ping = ICMP(id=random.getrandbits(16), seq=size) / random.randbytes(size)
        await host.send_frame(host.to_board() / ping)
        pong = await host.receive_frame()
        assert (pong[ICMP].type, pong[IP].len) == (0, 28 + size)
        assert bytes(pong[ICMP])[4 : 8 + size] == bytes(ping)[4:]
    await host.expect_counts(pings=7)


@bench
async def checksums_whose_carries_wrap_around(dut: Any) -> None:
    """`receive_frame` checks them. Each of the two needs its last, rare carry."""
    host = await EthernetHost.start(dut)
    bare = IP(src=SETTINGS.ip, dst="10.0.0.0", id=0, flags="DF", ttl=64, chksum=0) / ICMP()
    rest = sum(struct.unpack("!10H", bytes(bare)[:20]))
    host.ip = "10.0.{}.{}".format(*divmod(0xFFFF - rest % 0x10000, 256))
    await host.send_frame(host.to_board() / ICMP(id=0xF800))
    assert (await host.receive_frame())[ICMP].id == 0xF800


@bench
async def udp_answers_whoever_asked(dut: Any) -> None:
    host = await EthernetHost.start(dut)
    for size in (0, 1, MAX_PAYLOAD):
        host.mac = (b"\x02" + random.randbytes(5)).hex(":")
        host.ip = ".".join(map(str, b"\x0a" + random.randbytes(3)))
        host.port = random.randrange(50000, 65536)
        reply = await host.ask(Command.TEST, third=size, payload=random.randbytes(size))
        assert (reply.first, reply.payload) == (size, self_test_pattern(reply.sequence, size))
    await host.send_frame(host.to_board() / host.udp(chksum=0) / REQUEST)
    assert Packet.decode(await host.receive()), "a UDP checksum is optional"


@bench
async def minimum_gaps_mixed_with_arp(dut: Any) -> None:
    host = await EthernetHost.start(dut)
    kinds = random.choices(("arp", "udp", "foreign"), k=48)
    for number, kind in enumerate(kinds):
        if kind == "udp":
            await host.send(Packet(command=Command.TEST, sequence=number).encode())
        else:
            await host.send_frame(host.who_has() if kind == "arp" else host.who_has("192.168.1.9"))
    for number, kind in enumerate(kinds):
        if kind == "arp":
            await expect_arp_reply(host)
        elif kind == "udp":
            reply = Packet.decode(await host.receive())
            assert reply
            assert reply.sequence == number
    await host.expect_counts(
        ethernet_frames=len(kinds) + 1,
        arp_requests=kinds.count("arp"),
        foreign=kinds.count("foreign"),
        ethernet_overruns=0,
    )


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def the_link_follows_the_phy_and_ignores_a_false_carrier(dut: Any) -> None:
    """It asks over the serial link, which leaves the PHY's pins to show their state."""
    await EthernetHost.start(dut)
    host = SerialHost(dut, 0)
    dut.rx_data.value = 0b1011  # 100 Mbit/s
    assert not (await host.ask(Command.IDENTIFY)).second
    dut.rx_data.value = 0b1101
    await ClockCycles(dut.ethernet_clk, 4)
    # An error without a carrier: low at the clock's rising edge, and high at its falling one.
    await Timer(1, "ns")
    false_carrier = Clock(dut.rx_control, 8, "ns", impl="gpi")
    false_carrier.start()
    await ClockCycles(dut.ethernet_clk, 4)
    dut.rx_data.value = 0b1110
    assert (await host.ask(Command.IDENTIFY)).second
    false_carrier.stop()


@bench
async def replies_keep_the_gap(dut: Any) -> None:
    """A short reply is ready while a long one is still on the wire."""
    host = await EthernetHost.start(dut)
    await host.send_frame(host.to_board() / ICMP() / bytes(1000))
    await host.send_frame(host.who_has())
    await host.receive_frame()
    first_end = host.last_burst.sim_time_end
    await expect_arp_reply(host)
    assert get_time_from_sim_steps(host.last_burst.sim_time_start - first_end, "ns") == 12 * 8


@bench
async def a_flood_is_shed_and_counted(dut: Any) -> None:
    """Some of the frames that lose bytes in their middle find room again before their end."""
    host = await EthernetHost.start(dut)
    sizes = [random.randrange(500, 900) for _ in range(24)]
    for number, size in enumerate(sizes):
        await host.send_frame(host.to_board() / ICMP(seq=number) / (bytes([number]) * size))
    await host.source.wait()
    await Timer(150, "us")
    pongs = [await host.receive_frame() for _ in range(host.sink.count())]
    assert 4 <= len(pongs) < 20
    assert all(pong.load == bytes([pong.seq]) * sizes[pong.seq] for pong in pongs)
    await host.expect_counts(ethernet_overruns=len(sizes) - len(pongs))


def bad_frames(host: EthernetHost) -> list[tuple[str, Any]]:
    """Each with the one counter that it should move."""
    ip, udp = host.to_board, host.udp
    good = bytes(ip() / udp() / REQUEST)
    wrong_fcs, wrong_preamble, marked = (GmiiFrame.from_payload(good) for _ in range(3))
    wrong_fcs.data[-1] ^= 0x80
    wrong_preamble.data[2] = 0x57
    marked.error = [index == 30 for index in range(len(marked.data))]
    stranger = ip() / udp() / REQUEST
    stranger.dst = "02:00:00:00:00:99"
    return [
        ("ethernet_errors", wrong_fcs),
        ("ethernet_errors", wrong_preamble),
        ("ethernet_errors", marked),
        ("ethernet_errors", GmiiFrame(b"\x55" * 4)),
        ("ethernet_bad_sizes", GmiiFrame.from_raw_payload(b"")),
        ("ethernet_bad_sizes", GmiiFrame.from_payload(bytes(host.who_has()), min_len=59)),
        ("ethernet_bad_sizes", ip() / ICMP() / bytes(1473)),
        ("ethernet_bad_sizes", ip() / udp() / bytes(4200)),
        ("foreign", stranger),
        ("foreign", ip(dst="192.168.1.51") / udp() / REQUEST),
        ("foreign", ip() / udp(dport=SETTINGS.port + 1) / REQUEST),
        ("foreign", ip(proto=6) / bytes(udp(len=36, chksum=0) / REQUEST)),
        ("foreign", ip() / ICMP(type="echo-reply")),
        ("foreign", Ether(src=host.mac, dst=BOARD_MAC, type=0x86DD) / good[14:]),
        ("foreign", host.who_has("192.168.1.51")),
        ("foreign", bytes(host.who_has())[:21] + b"\x02" + bytes(host.who_has())[22:]),
        ("fragments", ip(flags="MF") / udp() / REQUEST),
        ("fragments", ip(frag=185, proto=17) / REQUEST),
        ("bad_checksums", ip(chksum=0x1234) / udp() / REQUEST),
        ("bad_checksums", ip() / udp(chksum=0x1234) / REQUEST),
        ("bad_checksums", ip() / ICMP(chksum=0x1234) / b"ping"),
        ("bad_headers", ip(options=b"\x01\x01\x01\x01") / udp() / REQUEST),
        ("bad_headers", ip() / udp(len=35) / REQUEST),
        ("bad_headers", ip(len=20) / ICMP()),
        ("bad_headers", good[:-1]),
        ("bad_headers", ip(len=500) / ICMP() / b"ping"),
        ("bad_packets", ip() / udp()),
        ("bad_packets", ip() / udp() / REQUEST[:-1]),
        ("bad_packets", ip() / udp() / bytes(1472)),
        ("bad_crc", ip() / udp() / (REQUEST[:9] + b"\xff" + REQUEST[10:])),
        ("bad_crc", ip() / udp() / (b"X" + REQUEST[1:])),
    ]


@bench
async def bad_frames_are_dropped_and_counted(dut: Any) -> None:
    host = await EthernetHost.start(dut)
    expected = dict.fromkeys(LINK_COUNTERS.keys() - {"requests", "ethernet_frames"}, 0)
    for number, (name, frame) in enumerate(bad_frames(host)):
        await host.send_frame(frame)
        expected[name] += 1
        assert await host.counter(name) == expected[name], f"frame {number}, for {name}"
    await host.expect_counts(**dict(sorted(expected.items())))
    await Timer(10, "us")
    assert host.sink.empty()
