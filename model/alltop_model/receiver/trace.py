"""The intermediates of every stage and iteration of one block."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alltop_model.design.description import Design


def stage_fields(design: Design) -> dict[str, tuple[str, ...]]:
    """The columns of each stage's records. The RTL has a trace port with these names."""
    value = ("real", "imag") if design.fading else ("real",)
    symbols = tuple(f"symbol{position}" for position in range(design.preset.code_length))
    fields = {
        "level": ("energy", "slope", "offset"),
        "correlator": ("statistic",),
        "sparse_list": ("column",),
        "residual": value,
        "scorer": ("llr", "cost"),
        "denoiser": value,
        "onsager": ("coefficient",),
        "ranking": ("symbol", "evidence"),
        "list_decoder": ("score", *symbols),
        "pool": ("index", "slot"),
    }
    if design.preset.sourced:
        fading = {"aligner": ("statistic",), "gains": value} if design.fading else {}
        return {
            **{stage: fields[stage] for stage in ("level", "correlator", "residual")},
            "keys": ("key",),
            "roster": ("user",),
            "user_lists": ("symbol", "weight"),
            "sections": ("odds", "score", *symbols),
            "weights": ("weight",),
            **fading,
        }
    if design.preset.hopping:
        # A frame's passes have tens of millions of statistics. Its lists show what came of them.
        del fields["correlator"]
        fields["scorer"] = ("index", "score")
        fields["beliefs"] = ("loud", "quiet")
        fields["headers"] = ("prefix", "header", "budget")
    return fields


def port_stages(design: Design) -> dict[str, str]:
    """The stage that each trace port shows. Ports that share a clock are in the records' order."""
    ports = {stage: stage for stage in stage_fields(design)}
    return ports | {f"correlator{index}": "correlator" for index in range(1, design.breadth)}


@dataclass(frozen=True)
class Record:
    stage: str
    iteration: int
    """AMP iterations, or visits to sourced users, finished when the stage ran."""
    values: NDArray[Any]
    """One row per output, one column per field of the stage."""


class Trace(list[Record]):
    """Records in the order the stages ran. The fixed-point model's hold raw words."""

    def add(self, stage: str, iteration: int, *fields: ArrayLike) -> None:
        self.append(Record(stage, iteration, np.column_stack(fields)))

    def of(self, stage: str) -> list[Record]:
        return [record for record in self if record.stage == stage]
