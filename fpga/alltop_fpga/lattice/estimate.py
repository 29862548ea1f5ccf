"""What a component needs on an ECP5, estimated in seconds from its operators."""

import math
from collections import Counter

from amaranth.hdl import Const, Fragment, Value, _ir, _nir
from amaranth.lib import wiring

from alltop_fpga.resources import Resources

_MULTIPLIER_BITS = 18
_BLOCK_RAM_SHAPES = ((1, 16384), (2, 8192), (4, 4096), (9, 2048), (18, 1024), (36, 512))
# Unless told, Yosys gives a memory to the cheapest of block RAM, 16 × 4 RAM and logic.
_BLOCK_RAM_PRICE = 128
_SMALL_RAM_PRICE = 4
_ROM_BITS_PER_LUT = 16
_LUTS_PER_SMALL_RAM = 6
_CARRY_OPERATORS = {"+", "-", *(sign + test for sign in "us" for test in ("<", ">", "<=", ">="))}
# LUTs for each bit of logic: one factor, fitted to synthesis of the default core.
_PACKING = 0.83


def count_operators(component: wiring.Component) -> Resources:
    """From the elaborated netlist, so that it follows every change to the RTL."""
    members = (Value.cast(port) for _, _, port in component.signature.flatten(component))
    # A stream that never stalls has a constant for its `ready`.
    ports = [port for port in members if not isinstance(port, Const)]
    cells = _ir.build_netlist(Fragment.get(component, None), ports).cells
    written = {cell.memory for cell in cells if isinstance(cell, _nir.SyncWritePort)}
    used: Counter[str] = Counter()
    repeated = _repeated_operators(cells)
    for index, cell in enumerate(cells):
        if isinstance(cell, _nir.Memory):
            used.update(_memory(cell, index in written))
        elif isinstance(cell, _nir.Operator) and index not in repeated:
            used.update(_operator(cell))
        elif isinstance(cell, _nir.AssignmentList):
            used["logic"] += sum(_bits(item.value) for item in cell.assignments)
        elif isinstance(cell, _nir.FlipFlop):
            used["flip_flops"] += _bits(cell.data)
    luts = used["luts"] + round(_PACKING * used["logic"])
    return Resources(luts, used["flip_flops"], used["multipliers"], used["block_rams"])


def _repeated_operators(cells: list[_nir.Cell]) -> set[int]:
    """Amaranth builds an expression anew wherever it is used, and synthesis merges the copies."""
    first: dict[tuple, int] = {}
    original: dict[int, int] = {}

    def source(net: _nir.Net) -> object:
        return net if net.is_const else (original.get(net.cell, net.cell), net.bit)

    for index, cell in enumerate(cells):
        if isinstance(cell, _nir.Operator):
            operands = (tuple(map(source, operand)) for operand in cell.inputs)
            original[index] = first.setdefault((cell.operator, *operands), index)
    return {index for index in original if original[index] != index}


def _bits(value: _nir.Value) -> int:
    """Without constants and copies of the sign, which cost nothing."""
    return len({net for net in value if not net.is_const})


def _operator(cell: _nir.Operator) -> dict[str, int]:
    widths = [_bits(operand) for operand in cell.inputs]
    if cell.operator == "*":
        if any(item.is_const and sum(net.const for net in item) < 2 for item in cell.inputs):
            return {}  # Only a shift.
        tiles = (max(math.ceil(bits / _MULTIPLIER_BITS), 1) for bits in widths)
        return {"multipliers": math.prod(tiles)}
    if cell.operator in _CARRY_OPERATORS:
        return {"luts": max(widths)}
    if cell.operator == "m":
        return {"logic": max(widths)}
    # Gates and tests merge with their neighbours.
    return {"logic": sum(widths) // 6}


def _memory(cell: _nir.Memory, written: bool) -> dict[str, int]:
    width, depth = cell.width, cell.depth
    blocks = min(math.ceil(width / w) * math.ceil(depth / d) for w, d in _BLOCK_RAM_SHAPES)
    banks = math.ceil(depth / 16)
    small_rams = banks * math.ceil(width / 4)
    rom_luts = width * depth // _ROM_BITS_PER_LUT
    cheaper = _BLOCK_RAM_PRICE * blocks <= (_SMALL_RAM_PRICE * small_rams if written else rom_luts)
    if cheaper or cell.attributes.get("ram_style") == "block":
        return {"block_rams": blocks}
    if written:
        return {"luts": _LUTS_PER_SMALL_RAM * small_rams, "logic": width * (banks - 1)}
    return {"luts": rom_luts}
