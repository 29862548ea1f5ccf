"""Faults in the links."""

from .fault import faults_in

FAULTS = [
    *faults_in(
        "link/crc",
        "serial",
        ("CRC", "~fits | ~matches", "~fits"),
        ("CRC", "value = ~_crc_register", "value = _crc_register"),
    ),
]
