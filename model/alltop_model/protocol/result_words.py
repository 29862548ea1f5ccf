"""How the core sends a block's result: its messages, then a trailer, in 32-bit words."""

from collections.abc import Sequence
from typing import Any

from alltop_model.design.description import Design
from alltop_model.errors import CheckError
from alltop_model.receiver.interface import BlockResult, Status

WORD_BITS = 32

TRAILER = {"status": 8, "passes": 8, "rounds": 8, "count": 8, "saturations": 32, "cycles": 32}
"""Field widths, from the first word's least significant bit on.

`count` wraps after 255 messages. A result's length gives their number.
"""

TRAILER_WORDS = sum(TRAILER.values()) // WORD_BITS


def message_words(design: Design) -> int:
    """Words in one message, with a sourced user above it. The least significant comes first."""
    return -(-(design.preset.bits + design.preset.user_bits) // WORD_BITS)


def most_result_words(design: Design) -> int:
    return design.most_messages * message_words(design) + TRAILER_WORDS


def _join(words: Sequence[int]) -> int:
    return sum(int(word) << WORD_BITS * index for index, word in enumerate(words))


def parse_result(design: Design, words: Sequence[int]) -> BlockResult:
    trailer, fields = _join(words[-TRAILER_WORDS:]), {}
    for name, width in TRAILER.items():
        trailer, fields[name] = divmod(trailer, 1 << width)
    size, claimed = message_words(design), fields.pop("count")
    count, spare = divmod(len(words) - TRAILER_WORDS, size)
    if spare or count < 0 or count % (1 << TRAILER["count"]) != claimed:
        raise CheckError(f"a result of {len(words)} words claims {claimed} messages")
    messages = tuple(_join(words[size * index : size * (index + 1)]) for index in range(count))
    counts: dict[str, Any] = fields | {"status": Status(fields["status"])}
    if design.preset.sourced:
        counts["users"] = tuple(message >> design.preset.bits for message in messages)
        messages = tuple(message % (1 << design.preset.bits) for message in messages)
    return BlockResult(messages, **counts)
