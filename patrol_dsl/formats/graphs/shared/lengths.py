"""Which column or attribute holds the edges' lengths, and which those of the way back."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction

from patrol_dsl.diagnostics import PatrolError, error
from patrol_dsl.formats.graphs.choices import NONE, STRAIGHT, Choices
from patrol_dsl.formats.graphs.shared.fields import UNITS, Fields, plain_key, preferred, words_of
from patrol_dsl.formats.graphs.shared.quantities import looks_numeric
from patrol_dsl.formats.graphs.sketch import Notes, each, quoted, some

# In order of preference, spelled as `plain_key` spells them.
LENGTH_KEYS = (
    *("takes", "traveltime", "time", "duration", "steps", "minutes", "seconds"),
    *("length", "distance", "dist", "cost", "weight"),
)
DRAWN_LABEL = "EdgeLabel"

_LENGTH_WORDS = {*LENGTH_KEYS, *UNITS, "len", "leng"} - {"weight", "m", "s", "h", "min", "deg"}
_OTHER_WORDS = {
    *("key", "index", "no", "nr", "number", "column", "unnamed", "type", "class", "year"),
    *("floor", "level", "speed", "maxspeed", "kph", "kmh", "mph", "limit", "max", "lanes"),
    *("width", "height", "elevation", "capacity", "slope", "grade", "bearing", "angle"),
    *("x", "y", "z", "lat", "lon", "lng", "latitude", "longitude"),
    *("start", "end", "open", "opening", "closing", "created", "zone"),
    *("oneway", "way", "direction", "directed", "bidirectional"),
}
_THERE = {"forward", "fwd", "ab", "ft", "there", "out", "outbound"}
_BACK = {"reverse", "rev", "back", "backward", "backwards", "bwd", "return", "ba", "tf", "inbound"}
_GLUED = re.compile(r"^(?:reverse|rev|back|r)_?(?=cost|time|length|dist)", re.IGNORECASE)
_OR_NONE = "or give every move one step with --length none"


def length_key(edges: Fields, choices: Choices, notes: Notes) -> str | None:
    if choices.length in (NONE, STRAIGHT):
        return None
    if choices.length is not None:
        return edges.named(choices.length, "--length")
    likely = _likely_keys(edges, choices)
    if not likely:
        return None
    best = preferred(LENGTH_KEYS, likely)
    key, *rivals = [k for k in likely if best is None or plain_key(k) == plain_key(best)]
    rivals = [other for other in rivals if _texts(edges, other) != _texts(edges, key)]
    # A likelier name does not outweigh a column that has more to say.
    backs = {} if choices.reverse_length else _ways_back(edges)
    rivals = rivals or [other for other in likely if _says_more(edges, other, key, backs)]
    if rivals:
        raise error(
            f"the lengths are ambiguous: they may be any of {each(edges.noun, [key, *rivals])}",
            next(iter(edges.columns[rivals[0]].values())).span,
            help=f"say which, as in --length {_typed(rivals[0])}, {_OR_NONE}",
        )
    others = [other for other in likely if other != key]
    instead = f"; --length picks {some(others, 'or')} instead" if others else ""
    notes.add(f"took the lengths from {edges.described(key)}{instead}")
    return key


def paired_keys(edges: Fields, key: str | None, choices: Choices) -> tuple[str, str] | None:
    """The keys for there and back, such as pgRouting's cost and reverse_cost, best `key`'s own."""
    if choices.reverse_length == NONE:
        return None
    if choices.reverse_length is not None:
        if key is None:
            raise error("--reverse-length needs the lengths of the way there, from --length")
        return key, edges.named(choices.reverse_length, "--reverse-length")
    backs = _ways_back(edges)
    if key in backs:
        return key, backs[key]
    for there, back in backs.items():
        if _is_length(edges, there) and edges.is_numeric(back):
            return there, back
    for back in edges.columns:
        stem = _back_stem(back)
        could_be_length = back != key and stem is not None and (not stem or _is_length(edges, back))
        if key and could_be_length and edges.is_numeric(back) and not choices.directed:
            raise error(
                f"{edges.described(back)} may hold the lengths of the way back",
                next(iter(edges.columns[back].values())).span,
                help=f"say so with --reverse-length {_typed(back)}, or give --reverse-length none",
            )
    return None


def read_lengths(edges: Fields, key: str | None, signed: bool) -> dict[int, Fraction]:
    if key is None:
        return {}
    edges.used.add(key)
    try:
        return edges.numbers(edges.columns[key], "a length", signed)
    except PatrolError as failure:
        (found,) = failure.diagnostics
        advice = f"--length names another {edges.noun} than {quoted(key)}, or none"
        advice = f"{found.help}; {advice}" if found.help else advice
        raise PatrolError(replace(found, help=advice)) from None


def _likely_keys(edges: Fields, choices: Choices) -> list[str]:
    taken = (choices.reverse_length, choices.one_way)
    keys = [k for k in edges.columns if k not in taken and _back_stem(k) is None]
    keys = [key for key in keys if key not in edges.used]
    if named := [key for key in keys if plain_key(key) in LENGTH_KEYS or _is_length(edges, key)]:
        return named
    if DRAWN_LABEL in keys:
        labels = edges.columns[DRAWN_LABEL].values()
        is_length = _has_numbers(edges, DRAWN_LABEL) or any(looks_numeric(v.text) for v in labels)
        return [DRAWN_LABEL] if is_length else []
    # A table has few columns, each put there on purpose. Graph tools add attributes of their own.
    if edges.notation is None:
        return []
    keys = [
        key
        for key in keys
        if not is_something_else(key) and not set(_texts(edges, key).values()) <= {"0", "1"}
    ]
    if len(edges.columns) == 1:
        return [key for key in keys if _has_numbers(edges, key)]
    return [key for key in keys if len(edges.columns[key]) == edges.count and edges.is_numeric(key)]


def _is_length(edges: Fields, key: str) -> bool:
    """Whether it holds numbers under a name like `walk_time` or `Shape_Length`."""
    words = _back_stem(key) or words_of(key)
    is_named = plain_key(key) in LENGTH_KEYS or not _LENGTH_WORDS.isdisjoint(words)
    return is_named and not is_something_else(key) and _has_numbers(edges, key)


def _has_numbers(edges: Fields, key: str) -> bool:
    """Be they bad ones such as `5 min`, which are better refused than passed over."""
    texts = _texts(edges, key).values()
    return edges.is_numeric(key) or 2 * sum(text[0].isdigit() for text in texts) > len(texts)


def is_something_else(key: str) -> bool:
    """A column without a name, such as pandas' index, goes by its number."""
    plain = plain_key(key)
    is_serial = not plain or plain.isdigit() or plain.endswith("id")
    return is_serial or not _OTHER_WORDS.isdisjoint(words_of(key))


def _says_more(edges: Fields, other: str, key: str, backs: dict[str, str]) -> bool:
    """Whether `other` gives the lengths that `key` lacks, or tells the two directions apart."""
    there = _texts(edges, other)
    # Gephi gives every edge the weight 1.
    is_filler = plain_key(key) == "weight" and set(_texts(edges, key).values()) <= {"1", "1.0"}
    if is_filler or len(edges.columns[key]) < len(there) == edges.count:
        return len(set(there.values())) > 1
    if key in backs or other not in backs:
        return False
    return any(
        text != there.get(i) and "-" not in (text[0], there.get(i, "-")[0])
        for i, text in _texts(edges, backs[other]).items()
    )


def _back_stem(key: str) -> list[str] | None:
    """The other words of a key that speaks of the way back."""
    words = words_of(_GLUED.sub("reverse_", key))
    return None if _BACK.isdisjoint(words) else [word for word in words if word not in _BACK]


def _ways_back(edges: Fields) -> dict[str, str]:
    """For each key that has one, the key of the same thing on the way back."""
    stems = {key: _back_stem(key) for key in edges.columns}
    by_stem = {tuple(stem): key for key, stem in stems.items() if stem is not None}
    backs = {}
    for key in (key for key, stem in stems.items() if stem is None):
        words = words_of(key)
        plain = tuple(word for word in words if word not in _THERE)
        if back := by_stem.get(tuple(words)) or by_stem.get(plain):
            backs[key] = back
    return backs


def _texts(edges: Fields, key: str) -> dict[int, str]:
    return {i: value.text.strip() for i, value in edges.columns[key].items()}


def _typed(key: str) -> str:
    return key if key.isidentifier() else f'"{key[:60]}"'
