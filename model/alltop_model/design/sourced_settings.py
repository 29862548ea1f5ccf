"""The settings of the float backend's sourced receiver. The core's are `VisitSettings`."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from alltop_model.support.checks import require_choice, require_number, require_whole

from .tuning import RECEIVERS


@dataclass(frozen=True)
class SourcedSettings:
    soft: int = 1
    """1 if a user's symbols share one channel; 0 if each fades by itself, as in the paper."""
    pass_limit: int = 24
    """Most AMP iterations."""
    damping: float = 1.0
    """Share of a new estimate that replaces the old."""
    patterns: int = 1024
    """About how many codewords the Reed–Solomon decoder tries for a user."""
    confidence: float = 0.5
    """Posterior of user and message together from which they are reported."""

    def __post_init__(self) -> None:
        require_whole("soft", self.soft, 0, 1)
        require_whole("pass_limit", self.pass_limit, 1, 255)
        require_number("damping", self.damping, 0.01, 1)
        require_whole("patterns", self.patterns, 1, 1 << 24)
        require_number("confidence", self.confidence, 0, 1)

    @classmethod
    def of(cls, receiver: str = "soft", **changes: Any) -> "SourcedSettings":
        require_choice("receiver", receiver, RECEIVERS)
        for name in changes:
            require_choice("setting of the float sourced receiver", name, SETTING_NAMES)
        return cls(**{"soft": int(receiver == "soft")} | changes)


SETTING_NAMES = tuple(field.name for field in dataclasses.fields(SourcedSettings))
