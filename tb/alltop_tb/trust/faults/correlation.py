"""Faults in the correlator."""

from .fault import faults_in

FAULTS = [
    *faults_in(
        "stages/fft",
        "correlator",
        ("sign", "step.turn > 0", "step.turn < 0"),
        ("address", "pointer + ram.latency", "pointer + ram.latency + 1"),
        ("saturation", "return Mux(pipe.valid, pipe.clipped, 0)", "return Const(0)"),
    ),
    *faults_in(
        "stages/correlator",
        "correlator",
        ("dropped stall", "windows.allowed.eq(order.room)", "windows.allowed.eq(1)"),
        ("sign", "power + Mux(pipe.first, 0, earlier)", "power - Mux(pipe.first, 0, earlier)"),
    ),
    *faults_in(
        "stages/windows",
        "correlator",
        ("address", "sweep.time < design.preset.samples", "sweep.time < design.preset.samples - 1"),
        ("saturation", "lane >= busy_lanes", "False"),
    ),
    *faults_in(
        "stages/windows",
        "core",
        ("sign", "p[1] - q[1]", "p[1] + q[1]"),
        ("address", "samples - pipe.time, 0)", "samples - pipe.time, 1)"),
    ),
    *faults_in(
        "stages/corners",
        "correlator",
        ("address", "time > last - self._count", "time > last - self._count + 1"),
        ("address", "Cat(pipe.source, pipe.frame[0])", "Cat(pipe.source, ~pipe.frame[0])"),
        ("address", "_FRAMES_OF_SUMS = 4", "_FRAMES_OF_SUMS = 2"),
    ),
]
