"""Faults in the links."""

from .fault import faults_in

FAULTS = [
    *faults_in(
        "link/crc",
        "serial",
        ("CRC", "~fits | ~matches", "~fits"),
        ("CRC", "value = ~_crc_register", "value = _crc_register"),
    ),
    *faults_in(
        "link/packet_queue",
        "ethernet",
        ("dropped stall", "is_bad(beat) | spoilt | ~room", "is_bad(beat) | ~room"),
        ("address", "used < self._depth - _MARGIN", "used < self._depth + _MARGIN"),
    ),
    *faults_in(
        "link/headers",
        "ethernet",
        ("CRC", "folded[:16] + folded[16]", "folded[:16] + 0"),
    ),
    *faults_in(
        "link/frame_writer",
        "ethernet",
        ("CRC", "raised[:16] + raised[16]", "raised[:16] + 0"),
    ),
    *faults_in(
        "link/cobs",
        "serial",
        ("address", "byte != LONGEST_RUN + 1", "byte != LONGEST_RUN"),
    ),
    *faults_in(
        "link/sample_queue",
        "endpoint",
        ("tie-break", "level >= block", "level > block"),
        ("dropped stall", "block_waiting & self.gate.may_start", "block_waiting & ~reading"),
    ),
    *faults_in(
        "link/result_queue",
        "endpoint",
        ("tie-break", "distance <= self.backlog", "distance < self.backlog"),
    ),
    *faults_in(
        "link/session",
        "endpoint",
        ("sign", "newest - self.sequence", "self.sequence - newest"),
    ),
]
