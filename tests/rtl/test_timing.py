"""The latencies and throughputs that the RTL's docstrings state, in Amaranth's simulator."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from alltop_model import PRESETS, Design
from alltop_model.protocol.link_settings import LinkSettings
from alltop_model.protocol.packets import Command, Packet
from alltop_model.protocol.streams import block_samples, sample_bytes
from alltop_model.receiver.common.correlator.datapath import pass_path
from alltop_model.receiver.common.datapath import LEVEL_MANTISSA
from alltop_model.receiver.common.timing.iteration import ResidualTiming
from alltop_rtl.link.endpoint import Endpoint
from alltop_rtl.link.frame_writer import FrameWriter
from alltop_rtl.link.packet_queue import PacketQueue
from alltop_rtl.link.result_queue import ResultQueue
from alltop_rtl.link.sample_queue import SampleQueue
from alltop_rtl.stages.block.coherence import Coherence
from alltop_rtl.stages.block.denoiser import Denoiser
from alltop_rtl.stages.block.scorer import Scorer
from alltop_rtl.stages.common.correlator.correlator import Correlator
from alltop_rtl.stages.common.gate import Gate
from alltop_rtl.stages.common.noise_level import NoiseLevel
from alltop_rtl.stages.common.residual.residual import Residual
from alltop_rtl.stages.common.search.collector import Collector
from alltop_rtl.stages.common.search.completer import Completer
from alltop_rtl.stages.common.search.enumerator import Enumerator
from alltop_rtl.stages.common.search.matcher import Matcher
from alltop_rtl.stages.common.search.pool import Pool
from alltop_rtl.stages.common.sparse_list import SparseList

AWGN, FADING = Design.of(PRESETS["tiny"]), Design.of(PRESETS["tiny"], "rayleigh", 2)
LENGTH, PLACES = AWGN.preset.code_length, AWGN.pool_size
DIGITS = AWGN.preset.code_dimension // 2 + 1


def high_clocks(part, pulses, outputs, steady=(), clocks=200):
    """The clocks on which each output is high, if each of `pulses` is high on the clocks given."""
    found = [[] for _ in outputs]

    async def bench(context):
        for signal, value in steady:
            context.set(signal, value)
        for clock in range(clocks):
            for signal, when in pulses:
                context.set(signal, clock in when)
            for times, output in zip(found, outputs, strict=True):
                times += [clock] * bool(context.get(output))
            await context.tick()

    simulator = Simulator(part)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return found


@pytest.mark.parametrize(("design", "stated"), [(AWGN, (6, 8, 12, 25)), (FADING, (8, 15, 20, 31))])
def test_the_denoiser(design, stated):
    part, last = Denoiser(design), design.slots * design.antennas - 1
    pulses = [
        (part.statistics.valid, [last]),
        (part.observations.valid, range(last + 1 - design.antennas, last + 1)),
        (part.updates.valid, range(last + 1)),
    ]
    outputs = [part.dense.valid, part.listed.valid, part.estimates.valid, part.control.done]
    assert tuple(times[-1] - last for times in high_clocks(part, pulses, outputs)) == stated


def test_the_gate():
    part = Gate(AWGN)
    pulses, steady = [(part.codewords.valid, range(12))], [(part.messages.ready, 1)]
    assert high_clocks(part, pulses, [part.messages.valid], steady) == [[11]]


@pytest.mark.parametrize(("design", "stated"), [(AWGN, 5 + 3), (FADING, 5 + 3 + 4)])
def test_the_noise_level(design, stated):
    part = NoiseLevel(design)
    energy = [(part.energies.payload, 1 << LEVEL_MANTISSA + 3)]
    assert high_clocks(part, [(part.energies.valid, [0])], [part.status.done], energy) == [[stated]]


@pytest.mark.parametrize("design", [AWGN, FADING])
def test_the_residual(design):
    part, rows = Residual(design), -(-design.preset.samples // design.slices)
    pulses = [(part.entries.valid, [1, 2]), (part.control.emit, [100])]
    seen, emitted = high_clocks(part, pulses, [part.observations.valid, part.residuals.valid])
    assert seen[0] == 1 + ResidualTiming(design).latency
    assert seen[1] - seen[0] == max(rows, 5)
    assert emitted[0] == 100 + 9


@pytest.mark.parametrize("outlier", [False, True])
def test_the_coherence_stage(outlier):
    part, sweep = Coherence(FADING), LENGTH * FADING.antennas
    threshold = [(part.settings.outlier, 0 if outlier else 1), (part.live, 0b111)]
    (done,) = high_clocks(part, [(part.start, [0])], [part.done], threshold)
    assert done == [4 * sweep + 39 + outlier * (4 * sweep + 33)]


@pytest.mark.parametrize(("design", "live"), [(AWGN, 0), (AWGN, 1), (FADING, 0)])
def test_the_scorer(design, live):
    part, last = Scorer(design), design.slots - 1
    pulses = [(part.links.valid, range(live)), (part.likelihoods.valid, range(design.slots))]
    (verdicts,) = high_clocks(part, pulses, [part.verdicts.valid])
    assert verdicts[0] - last == 26 + (live + 1) * LENGTH + 7 * design.fading
    assert verdicts[-1] - verdicts[0] + 1 == len(verdicts) == design.slots * design.antennas


def test_the_sparse_list():
    part, size = SparseList(AWGN), AWGN.list_size
    pulses = [
        (part.verdicts.valid, [0]),
        (part.control.enumerate, [10]),
        (part.control.rank, [100]),
        (part.codewords.valid, range(300, 400)),
    ]
    # No slot holds these symbols, so every scan runs to its end.
    steady = [(part.entries.ready, 1), *((symbol, 1) for symbol in part.codewords.payload.symbols)]
    outputs = [part.updates.valid, part.entries.valid, part.readings.valid, part.codewords.ready]
    updates, entries, readings, attached = high_clocks(part, pulses, outputs, steady, 500)
    assert updates == [3]
    assert entries[-1] - entries[0] + 1 == len(entries) == AWGN.slots
    assert readings[size] - readings[0] == size + 1
    assert attached[0] + 1 == 300 + LENGTH * size // 4 + 8


def test_the_enumerator():
    part = Enumerator(AWGN)
    steady = [(length, 3) for length in part.lists.lengths] + [(part.lists.budget, 255)]
    steady += [(part.alone, 1)]
    pulses = [(part.start, [0]), (part.room, [*range(11), *range(50, 60)])]
    (tuples,) = high_clocks(part, pulses, [part.tuples.valid], steady)
    assert tuples[0] == DIGITS + 16
    assert tuples[2:] == [clock + Enumerator.LATENCY for clock in range(50, 57)]


def test_the_matcher():
    """Every tuple has the same check, so each of two probes meets all four entries."""
    part = Matcher(AWGN)
    number, steady = part.tuples.payload.number, [(part.share.counts, 1), (part.active, 1)]
    pulses = [(part.tuples.valid, [0, 1, 2, 3, 20, 21]), (part.tuples.payload.last, [3])]
    pulses += [(number[0], [1, 3]), (number[1], [2, 3]), (part.probing, range(10, 200))]
    outputs = [part.ended, part.output.pairs.valid]
    ended, pairs = high_clocks(part, pulses, outputs, [*steady, (part.output.room, 1)])
    assert (ended, pairs[0]) == ([3 + 3], 20 + 10)
    assert np.diff(pairs).tolist() == [4, 4, 4, 1, 4, 4, 4]


def test_the_collector():
    part = Collector(AWGN)
    pulses = [(lane.pairs.valid, [5, 6]) for lane in part.lanes] + [(part.end, [20])]
    (matches,) = high_clocks(part, pulses, [part.matches.valid], [(part.matches.ready, 1)])
    assert matches == [5 + 3, 6 + 3, 20 + 7, 21 + 7]


@pytest.mark.parametrize(("matchers", "steps"), [(1, 2), (2, 1)])
def test_the_completer(matchers, steps):
    part = Completer(Design.of(AWGN.preset, matchers=matchers))
    pulses, outputs = [(part.matches.valid, range(5, 49))], [part.offers.valid]
    outputs.insert(0, part.matches.valid & part.matches.ready)
    matches, offers = high_clocks(part, pulses, outputs, [(part.offers.ready, 1)])
    assert offers == [match + 12 + 4 for match in matches]
    assert set(np.diff(offers)) == {steps}


def test_the_pool():
    part, scan = Pool(AWGN), PLACES // 4 + 2 + 5
    pulses = [(part.offers.valid, range(30)), (part.control.send, [100])]
    outputs = [part.newcomers, part.offers.ready, part.control.done]
    placed, taken, done = high_clocks(part, pulses, outputs, [(part.codewords.ready, 1)])
    assert placed[0] == scan + 1
    assert taken[:2] == [0, scan]
    assert done == [101 + 2 * PLACES + 2]

    part = Pool(AWGN)
    pulses, crowded = [(part.offers.valid, range(30))], [(part.standing.live, -1)]
    crowded += [(part.offers.payload.symbols[0], 1)]
    assert high_clocks(part, pulses, [part.offers.ready], crowded) == [[0, *range(scan, 200)]]


@pytest.mark.parametrize("design", [AWGN, FADING])
def test_the_correlator(design):
    part, plan = Correlator(design), pass_path(design).plan
    samples, size = plan.samples, plan.size
    last = design.antennas * samples - 1
    pulses = [(part.residuals.valid, range(last + 1))]
    (times,) = high_clocks(part, pulses, [part.statistics.valid], [(part.freed, 1)], 8 * size)
    assert 60 <= times[0] - last - (design.antennas + 1) * size <= 130
    assert times[samples * (2 - design.fading)] - times[0] == design.antennas * (
        size + plan.overlap
    )


def test_the_links_queues():
    packets = PacketQueue(8, lossy=True)
    pulses = [(packets.sink.valid, [0, 1]), (packets.sink.payload.end, [1])]
    assert high_clocks(packets, pulses, [packets.source.valid])[0][0] == 1 + 3

    samples, block = SampleQueue(AWGN), range(block_samples(AWGN) * sample_bytes(AWGN))
    pulses = [(samples.bytes.valid, block), (samples.commit, [150])]
    (offered,) = high_clocks(
        samples, pulses, [samples.samples.valid], [(samples.gate.may_start, 1)]
    )
    assert offered[0] == 150 + 6

    results = ResultQueue(AWGN)
    pulses = [(results.results.valid, [0]), (results.results.payload.last, [0])]
    assert high_clocks(results, pulses, [results.backlog])[0][0] == 5


def test_the_frame_writer():
    part = FrameWriter(LinkSettings())
    steady = [(part.payload.valid, 1), (part.frames.ready, 1)]
    assert high_clocks(part, [], [part.frames.valid], steady)[0][:2] == [42, 44]


def test_the_endpoint():
    part, request = Endpoint(AWGN, 10**8, ""), Packet(command=Command.TEST, third=4).encode()
    port, end = part.link.request, len(request)
    pulses = [(port.valid, range(end + 1)), (port.payload.end, [end])]
    for bit, signal in enumerate(port.payload.data):
        pulses.append((signal, [clock for clock, byte in enumerate(request) if byte >> bit & 1]))
    (beats,) = high_clocks(part, pulses, [part.link.reply.valid], [(part.link.reply.ready, 1)])
    assert beats[0] == end + 59
    assert (beats[1] - beats[0], beats[-6] - beats[-7]) == (2, 5)
