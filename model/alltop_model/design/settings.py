"""Run-time settings: the receiver's registers in natural units."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Self

from alltop_model.air.scenario import Scenario
from alltop_model.support.checks import require_choice, require_number, require_whole

from .description import Design
from .subsets import MAX_BUDGET
from .tuning import NEVER, tuned_values

_NO_CAP = 511

_RANGES: dict[str, Any] = {
    "flag": (0, 1),
    "count": (1, 255),
    "budget": (0, MAX_BUDGET),
    "probability": (0.01, 1),
    "amplitude": (0, 1.42),
    "llr": (-512, 511),
    "evidence": (-16, 15),
    "score": (-512, 511),
    "energy": (0, 1e9),
}


def _setting(unit: str, meaning: str, default: Any = dataclasses.MISSING) -> Any:
    return field(default=default, metadata={"unit": unit, "meaning": meaning})


def _late_setting(unit: str, meaning: str) -> Any:
    """Its address follows those of a subclass's own settings. It does nothing at its default."""
    return field(default=0, metadata={"unit": unit, "meaning": meaning, "late": True})


@dataclass(frozen=True)
class _Registers:
    """Each field is a register. Released addresses must not move: add new ones at the end."""

    @classmethod
    def by_address(cls) -> list[dataclasses.Field]:
        return sorted(dataclasses.fields(cls), key=lambda setting: "late" in setting.metadata)

    def __post_init__(self) -> None:
        for setting in dataclasses.fields(self):
            require = require_whole if setting.type is int else require_number
            require(setting.name, getattr(self, setting.name), *_RANGES[setting.metadata["unit"]])

    def changed(self, **changes: float) -> Self:
        for name in changes:
            require_choice("setting", name, vars(self))
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True)
class Settings(_Registers):
    """Likelihoods are in bits; energies are in units of one sent column's."""

    soft: int = _setting("flag", "1 for the soft receiver, 0 for the paper's")
    pass_limit: int = _setting("count", "Most full passes; the paper receiver runs them all")
    round_limit: int = _setting("count", "Most searches")
    patience: int = _setting("count", "Rounds in a row without a new message that end a block")
    list_iterations: int = _setting("count", "AMP iterations on the list after a full pass")
    score_iterations: int = _setting("count", "AMP iterations on the list after a search")
    damping: float = _setting("probability", "Share of a new estimate that replaces the old")
    noise_floor: float = _setting("energy", "Least residual energy assumed; carries Eb/N0")
    settled_energy: float = _setting("energy", "A block ends when less than this is unexplained")
    column_cost: float = _setting("llr", "Prior odds against a column; carries the load")
    codeword_cost: float = _setting("llr", "Prior odds against a codeword")
    symbol_cap: float = _setting("llr", "Most that a strong symbol adds to a codeword's score")
    claim_cap: float = _setting("llr", "Most odds that a codeword lends to one of its columns")
    outlier: float = _setting("llr", "Misfit that keeps a symbol out of the channel estimate")
    hold: float = _setting("llr", "Posterior odds that keep a column listed through a pass")
    accept: float = _setting("llr", "Score from which a codeword is a message")
    drop: float = _setting("llr", "Score below which a codeword leaves the pool")
    explained: float = _setting("llr", "Most likelihood that the search sees in a message's column")
    evidence_bias: float = _setting("llr", "Likelihood that counts as evidence 0")
    evidence_low: float = _setting("evidence", "Least evidence; such a symbol is not enumerated")
    evidence_high: float = _setting("evidence", "Most evidence")
    candidate: float = _setting("score", "Summed evidence from which a codeword enters the pool")
    first_subsets: int = _setting("count", "Position subsets in the first search")
    first_budget: int = _setting("budget", "Rank budget of the first search")
    subsets: int = _setting("count", "Position subsets in later searches")
    budget: int = _setting("budget", "Rank budget of later searches")
    support_cap: float = _setting("llr", "Most that a symbol adds, with its channel's fit", _NO_CAP)
    faint: float = _setting("llr", "Posterior odds below which a column counts as empty", NEVER)
    always_pass: int = _late_setting("flag", "1 to make a pass even after a new message")
    prune_early: int = _late_setting("flag", "1 to apply `drop` in every iteration after a search")
    stalled_energy: float = _late_setting(
        "energy", "A fruitless round that moves the energy by less than this ends a block"
    )

    def changed(self, **changes: float) -> Self:
        result = super().changed(**changes)
        before, after = (each.codeword_cost + each.accept for each in (self, result))
        if "support_cap" in changes or not 0 < before < after:
            return result
        # The cap rises with the bar, or no codeword could clear it.
        support_cap = min(self.support_cap * after / before, _NO_CAP)
        return dataclasses.replace(result, support_cap=support_cap)

    @classmethod
    def tuned(cls, scenario: Scenario, design: Design, receiver: str = "soft") -> "AnySettings":
        return settings_type(design)(**tuned_values(scenario, design, receiver))


@dataclass(frozen=True, kw_only=True)
class HoppingSettings(Settings):
    """A frame's costs are for one missing user, and fall by log₂ of how many are missing.

    It has no use for `soft`, `settled_energy`, `symbol_cap`, `outlier`, and `faint` or later ones.
    """

    loud: float = _setting("amplitude", "Amplitude of the loud power class")
    quiet: float = _setting("amplitude", "Amplitude of the quiet power class")
    users: int = _setting("count", "Users expected in each power class of a frame")
    least_users: int = _setting("count", "Fewest users of a class that are taken to be missing")
    header_cost: float = _setting("llr", "Prior odds against a header in a block that may hold it")
    header_floor: float = _setting("llr", "Least key of a header that is searched")
    header_sure: float = _setting("llr", "Key from which a header gets the whole budget")
    exchanges: int = _setting("count", "Exchanges of beliefs with the pool before each iteration")
    harvest: int = _setting("count", "New messages that let the next search go without a pass")
    widest_budget: int = _setting("budget", "Each round of less adds 1 to `budget`, up to this")


@dataclass(frozen=True)
class VisitSettings(_Registers):
    """The core's settings for sourced access, in the units of `Settings`."""

    pass_limit: int = _setting("count", "Most full passes, each followed by a round of visits")
    newcomers: int = _setting("count", "Most users visited in a round, besides the active ones")
    patience: int = _setting("count", "Newcomers found silent that end a round")
    starts: int = _setting("count", "Under fading, the sections from which a channel is sought")
    noise_floor: float = _setting("energy", "Least residual energy assumed; carries Eb/N0")
    settled_energy: float = _setting("energy", "A block ends when a round changes less than this")
    codeword_cost: float = _setting("llr", "Prior odds against a user's symbols; carries the load")
    drop: float = _setting("llr", "Odds below which a user without a message counts as silent")
    hold: float = _setting("llr", "Least log-probability of a column that is cancelled")
    accept: float = _setting("llr", "Score from which a codeword is a message")


AnySettings = Settings | VisitSettings


def settings_type(design: Design) -> type[AnySettings]:
    if design.preset.sourced:
        return VisitSettings
    return HoppingSettings if design.preset.hopping else Settings
