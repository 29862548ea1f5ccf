"""A chosen fault replaces one piece of text in the RTL's source."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    kind: str
    file: str
    right: str
    wrong: str
    bench: str
    """The bench that should catch it: a stage's, or a link's."""


def faults_in(file: str, bench: str, *faults: tuple[str, str, str]) -> list[Fault]:
    return [Fault(kind, f"{file}.py", right, wrong, bench) for kind, right, wrong in faults]
