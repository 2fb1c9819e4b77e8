"""The language's keywords, and how a node's name is written."""

import unicodedata

STATEMENT_WORDS = ("import", "let", "def", "problem", "strategy")
CLAUSE_WORDS = ("target", "node", "start", "edge", "watch", "patrols", "place", "option")
_INNER_WORDS = ("attack", "weight", "detect", "takes", "at", "where", "for", "in")
KEYWORDS = frozenset((*STATEMENT_WORDS, *CLAUSE_WORDS, *_INNER_WORDS, "seq", "automaton"))
# Released files and programs know nodes and problems by these names, unquoted.
_QUOTED = KEYWORDS - {"watch", "patrols", "place", "detect", "at"}


def is_name(text: str) -> bool:
    """Whether text is an identifier with nothing invisible in it, and no `·`, which multiplies."""
    text = unicodedata.normalize("NFC", text)
    return text.isidentifier() and text.isprintable() and "·" not in text


def spelled(name: str) -> str:
    """A node's name as a file must write it: quoted unless it is safe everywhere as it is."""
    reserved = name in _QUOTED or name == "U" or name.startswith(("nu_", "ν_"))
    if is_name(name) and not reserved:
        return name
    escaped = (
        "\\" + c if c in '"\\' else c if c.isprintable() else f"\\u{{{ord(c):x}}}" for c in name
    )
    return '"' + "".join(escaped) + '"'
