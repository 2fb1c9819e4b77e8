"""The words and marks of a text, as the grammar's terminals."""

from typing import NamedTuple

# The end of the text, and a word with a character that it cannot have.
END, STRAY = "END", "STRAY"

CLOSER_OF = {
    "LPAR": "RPAR",
    "TUPLE_OPEN": "RPAR",
    "LSQB": "RSQB",
    "LBRACE": "RBRACE",
    "U_OPEN": "U_CLOSE",
}


class Token(NamedTuple):
    """`value` is the characters `start` to `end` (exclusive), and `type` their terminal."""

    type: str
    value: str
    start: int
    end: int
