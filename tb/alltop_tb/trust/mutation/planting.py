"""Plants many faults in one design, each behind a multiplexer, so that one build serves them all.

The RTL is rewritten as it is imported: `a + b` becomes `choose(7, a + b, lambda: a - b)`. Where
that is hardware, it gives `a - b` while the selector holds 7. Each instance of a line gets the
fault, as it would from an edit.
"""

import ast
import sys
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from amaranth.hdl import Fragment, Instance, Mux, Signal, Value
from amaranth.hdl._ast import Assign  # Amaranth has no public name for it.
from amaranth.lib import wiring

from .mutants import RTL, Change, Mutant, Span, span_of

SELECTOR_FILE = "fault.hex"
"""A simulation reads from it which fault to have, counting from 1, or 0 for none."""

SELECTOR = f"""
module alltop_selector(output [15:0] number);
  reg [15:0] numbers [0:0];
  initial $readmemh("{SELECTOR_FILE}", numbers);
  assign number = numbers[0];
endmodule
"""

_CHOOSE = "alltop_choose"


class Planter:
    """Fault n is `mutants[n - 1]`."""

    def __init__(self, mutants: Sequence[Mutant]) -> None:
        self.mutants, self.selected = mutants, Signal(16, name="alltop_fault")
        self.reached: set[Mutant] = set()
        """Those whose expression the latest elaboration evaluated."""
        self.planted: dict[Mutant, int] = {}
        """Those that it made into hardware, and by which of their changes."""

    def compiled(self, file: str, source: str, namespace: dict[str, Any]) -> CodeType:
        """One file of the RTL with its faults, to be run in `namespace`."""
        sites: dict[Span, list[tuple[int, int, Change]]] = defaultdict(list)
        for number, mutant in enumerate(self.mutants, 1):
            for level, change in enumerate(mutant.changes if mutant.file == file else ()):
                sites[change.span].append((number, level, change))
        namespace[_CHOOSE] = self._choose
        _Rewriter(sites).visit(tree := ast.parse(source))
        return compile(ast.fix_missing_locations(tree), RTL / file, "exec")

    def elaborate(self, component: wiring.Component) -> None:
        """Fill `reached` and `planted`. The component then stands for its faulty version."""
        self.reached, self.planted = set(), {}
        fragment = Fragment.get(component.elaborate(None), None)
        fragment.add_subfragment(Instance("alltop_selector", o_number=self.selected), "selector")
        vars(component)["elaborate"] = lambda platform: fragment

    def _choose(self, number: int, level: int, right: Any, make_wrong: Callable[[], Any]) -> Any:
        mutant = self.mutants[number - 1]
        self.reached.add(mutant)
        # Outside a condition, a signal may yet be assigned to.
        is_fixed = isinstance(right, Signal) and not mutant.changes[level].is_condition
        if self.planted.get(mutant, level) != level or is_fixed:
            return right
        if not isinstance(right, Value | Assign):
            return right
        try:
            either = _either(self.selected == number, right, make_wrong())
        except Exception:  # Such as an enumeration plus one, which is no design at all.
            return right
        self.planted[mutant] = level
        return either


def _either(is_wrong: Value, right: Value | Assign, wrong: Any) -> Value | Assign:
    """It keeps the shape of `right`, so that the rest of the design stays as it is."""
    if isinstance(right, Assign):
        if repr(right.lhs) != repr(wrong.lhs):
            raise TypeError("they assign to different signals")
        return right.lhs.eq(Mux(is_wrong, wrong.rhs, right.rhs))
    bits = Mux(is_wrong, wrong, right)[: len(right)]
    return bits.as_signed() if right.shape().signed else bits


class _Rewriter(ast.NodeTransformer):
    def __init__(self, sites: Mapping[Span, Sequence[tuple[int, int, Change]]]) -> None:
        self._sites = sites

    def visit(self, node: ast.AST) -> ast.AST:
        node = self.generic_visit(node)
        if isinstance(node, ast.expr):
            for number, level, change in self._sites.get(span_of(node), ()):
                wrong = ast.parse(f"lambda: ({change.wrong})", mode="eval").body
                arguments = [ast.Constant(number), ast.Constant(level), node, wrong]
                call = ast.Call(ast.Name(_CHOOSE, ast.Load()), arguments, [])
                node = ast.copy_location(call, node)
        return node


def import_rtl_through(compiled: Callable[[str, str, dict[str, Any]], CodeType]) -> None:
    """From now on, a module of the RTL runs `compiled(file, source, namespace)`."""

    class Loader(SourceFileLoader):
        def exec_module(self, module: ModuleType) -> None:
            file, source = Path(self.path).relative_to(RTL), Path(self.path).read_text("utf-8")
            exec(compiled(file.as_posix(), source, vars(module)), vars(module))

    class Finder:
        def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
            spec = PathFinder.find_spec(name, path) if name.startswith(f"{RTL.name}.") else None
            if spec:
                spec.loader = Loader(name, str(spec.origin))
            return spec

    assert not any(name.startswith(f"{RTL.name}.") for name in sys.modules), "it is too late"
    sys.meta_path.insert(0, Finder())
