"""The language's keywords, and how a node's name is written."""

import unicodedata
from fractions import Fraction

STATEMENT_WORDS = ("import", "let", "def", "problem", "strategy")
CLAUSE_WORDS = (
    "target", "node", "start", "edge", "close", "watch", "camera", "patrols", "warmup", "step",
    "place", "option",
)  # fmt: skip
CONDITION_WORDS = ("if", "and", "or", "not")
_INNER_WORDS = ("attack", "weight", "detect", "takes", "at", "on", "with", "where", "for", "in")
KEYWORDS = frozenset(
    (*STATEMENT_WORDS, *CLAUSE_WORDS, *CONDITION_WORDS, *_INNER_WORDS, "seq", "automaton")
)
# Only the first keywords: released files and programs know nodes by the later ones, unquoted.
_QUOTED = frozenset((
    *STATEMENT_WORDS, "target", "node", "start", "edge", "option", "attack", "weight", "takes",
    "where", "for", "in", "seq", "automaton",
))  # fmt: skip
UNITS = {"ms": Fraction(1, 1000), "s": Fraction(1), "min": Fraction(60), "h": Fraction(3600)}
_OTHER_SPELLINGS = {
    "ms": "msec millisecond",
    "s": "sec second",
    "min": "m minute",
    "h": "hr hour",
}


def unit_meant(word: str) -> str | None:
    """The unit of time of which a word is another spelling."""
    forms = {word.lower(), word.lower().removesuffix("s")}
    return next((u for u, more in _OTHER_SPELLINGS.items() if forms & {u, *more.split()}), None)


def unit_advice(word: str) -> str:
    meant = unit_meant(word)
    return f"did you mean `{meant}`?" if meant else "the units are ms, s, min and h"


def is_name(text: str) -> bool:
    """Whether text is an identifier with nothing invisible in it, and no `·`, which multiplies."""
    text = unicodedata.normalize("NFC", text)
    return text.isidentifier() and text.isprintable() and "·" not in text


def spelled(name: str) -> str:
    """A node's name as a file must write it: quoted unless it is safe everywhere as it is."""
    reserved = name in _QUOTED or name == "U" or name.startswith(("nu_", "ν_"))
    return name if is_name(name) and not reserved else quoted(name)


def quoted(name: str) -> str:
    escaped = (
        "\\" + c if c in '"\\' else c if c.isprintable() else f"\\u{{{ord(c):x}}}" for c in name
    )
    return '"' + "".join(escaped) + '"'
