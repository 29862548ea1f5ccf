"""The list decoder against the model, on lists with codewords planted in them."""

from typing import Any

import cocotb
import numpy as np

from alltop_model.design.subsets import MAX_BUDGET, largest_budget
from alltop_model.kernels.jit import Array
from alltop_model.receiver.fixed.denoiser import Denoiser
from alltop_model.receiver.stages.list_decoder import ListDecoder
from alltop_model.support.randomness import random_messages
from alltop_tb.rig.fixture import Rig


def planted(rig: Rig) -> tuple[Array, Array]:
    """Each section's listed columns and their LLRs, both best first."""
    design, preset, code = rig.design, rig.design.preset, rig.design.preset.code
    llr = rig.rng.normal(-6, 3, preset.columns)
    for message in random_messages(rig.rng, 3, preset.bits):
        llr[code.columns(code.encode(message))] = rig.rng.normal(12, 5, preset.code_length)
    sections = design.formats.llr.quantise(llr).astype(np.int32).reshape(preset.code_length, -1)
    symbols = np.argsort(-sections, axis=1)[:, : design.list_size]
    columns = symbols + preset.alphabet * np.arange(preset.code_length)[:, None]
    return columns.astype(np.int32), sections.ravel()[columns]


def crowded(rig: Rig) -> tuple[Array, Array]:
    """Full lists of symbols from as few codewords as fill them, so that many tuples match."""
    design, code = rig.design, rig.design.preset.code
    # Sums of codewords are codewords too.
    words = np.zeros((1, code.length), np.int32)
    while min(len(set(symbols)) for symbols in words.T) < design.list_size:
        (message,) = random_messages(rig.rng, 1, code.bits)
        words = np.concatenate([words, words ^ code.encode(message)])
    symbols = np.array([list(dict.fromkeys(symbols))[: design.list_size] for symbols in words.T])
    llr = -np.sort(rig.random_words(design.formats.llr, 2, *symbols.shape))
    return code.columns(symbols.T).T.astype(np.int32), llr


@cocotb.test()
async def searches_equal_the_model(dut: Any) -> None:
    rig = await Rig.start(dut)
    design, preset, words = rig.design, rig.design.preset, rig.words
    model = ListDecoder(preset.code, design.list_size, design.search_limit)
    denoiser, readings = Denoiser(rig.path, words), rig.port("readings")
    offers, limits = rig.port("offers").watch(stall=0.8), rig.total("control__limited")
    dense = rig.random_words(design.formats.llr, 6, preset.columns)
    # The second pass must start from column 0 again.
    for llr in (dense[::-1], dense):
        await rig.port("dense").send(llr.reshape(-1, design.breadth).tolist(), stall=0.1)
    await rig.clocks(10)
    evidence = denoiser.evidence(dense)

    usual = largest_budget(design, 100)
    # (subsets, budget, the section with an empty list)
    cases: list[tuple] = [
        (20, usual, None),
        (3, MAX_BUDGET, None),
        (255, 0, None),
        (3, usual // 2, None),
    ]
    cases += [(20, usual, 0), (20, usual, preset.code_dimension)]
    cases += [(3, MAX_BUDGET, None)]
    found = 0
    for iteration, (subsets, budget, empty) in enumerate(cases):
        prefix = "first_" if iteration % 2 else ""
        rig.set(control__first=iteration % 2)
        rig.change_settings(**{f"{prefix}subsets": subsets, f"{prefix}budget": budget})
        columns, llr = (crowded if iteration == len(cases) - 1 else planted)(rig)
        if empty is not None:
            llr[empty] = design.formats.llr.low
        listed = denoiser.evidence(llr.ravel()).reshape(llr.shape)
        evidence[columns] = listed
        lengths = (listed > words["evidence_low"]).sum(axis=1)
        search = (
            columns % preset.alphabet,
            lengths,
            evidence.reshape(len(llr), -1),
            subsets,
            budget,
        )
        # A threshold that some codeword meets exactly. Where the limit cuts, every one counts.
        kept = subsets * design.search_limit if budget == MAX_BUDGET else 30
        every_score = model.search(*search, preset.code_length * words["evidence_low"])[1]
        rig.change_settings(candidate=np.sort(every_score)[-kept:][0] if len(every_score) else 0)
        codewords, scores, limited = model.search(*search, words["candidate"])

        last = columns[-1, -1]
        await readings.send(
            [columns[place], llr[place], place[1], columns[place] == last]
            for place in np.ndindex(columns.shape)
        )
        await rig.until("control__done", 20 * 100 * design.search_limit)
        await rig.clocks(2)
        rig.expect("offer", iteration, np.column_stack([scores, codewords]), offers)
        rig.expect("limited", iteration, [limited], [bool(limits)])
        limits.clear()
        found += len(scores)
    assert found, "the planted codewords were meant to be found"
