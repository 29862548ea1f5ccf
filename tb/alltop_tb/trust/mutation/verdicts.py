"""What a bench's failure says about a planted fault."""

import enum
import re


class Verdict(enum.Enum):
    CAUGHT = "caught by a bench"
    """One of its checks failed."""
    HUNG = "stopped by a watchdog"
    """A bench waited in vain for as many clocks as it is allowed."""
    EQUIVALENT = "argued to be equivalent"
    UNDECIDED = "UNDECIDED"
    """The simulator or the bench crashed, or ran out of real time. That shows nothing."""
    SURVIVED = "SURVIVED"

    @property
    def is_detection(self) -> bool:
        return self in (Verdict.CAUGHT, Verdict.HUNG)


def verdict_of(failure: str | None) -> Verdict:
    """From the message with which `run_bench` failed, if it did."""
    if failure is None:
        return Verdict.SURVIVED
    in_a_test = re.fullmatch(r"\S+: (.*)", failure, re.DOTALL)
    if not in_a_test:
        return Verdict.UNDECIDED
    if re.match(r"SimTimeoutError|no \w+ in \d+ clocks", in_a_test[1]):
        return Verdict.HUNG
    # A CheckError is a check too: that of the parser of result words.
    raised = re.match(r"(?!CheckError)\w*(Error|Exception|Failure)\b", in_a_test[1])
    return Verdict.UNDECIDED if raised else Verdict.CAUGHT
