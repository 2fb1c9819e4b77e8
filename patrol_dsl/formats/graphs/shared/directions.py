"""Which edges are one-way: by a column or attribute that says so, or by how they are listed."""

from __future__ import annotations

from collections.abc import Sequence

from patrol_dsl.diagnostics import PatrolError, Span, error
from patrol_dsl.formats.graphs.choices import Choices
from patrol_dsl.formats.graphs.shared.fields import Fields, plain_key
from patrol_dsl.formats.graphs.sketch import Node, Notes, Value, Way, quoted

_DIRECTED_KEYS = ("directed", "isdirected", "isdirect")
_ONE_WAY_KEYS = ("oneway", "isoneway", "unidirectional")
_TWO_WAY_KEYS = (
    *("bidirectional", "isbidirectional", "bidir", "bidirected", "undirected"),
    *("twoway", "istwoway", "bothways", "bothdirections"),
)
# These hold other things just as often, so they count only if every value is a word below.
_VAGUE_KEYS = ("type", "direction", "dir", "arrows", "arrow", "way")

_YES = ("true", "yes", "y", "t", "1", "1.0", "x", "wahr", "ja", "vrai", "oui")
_NO = ("false", "no", "n", "f", "0", "0.0", "falsch", "nein", "faux", "non")
_WORDS = {
    **dict.fromkeys(("directed", "oneway", "forward", "ft", "to", "->", "→"), Way.FORWARD),
    **dict.fromkeys(("backward", "reverse", "reversed", "tf", "from", "<-", "←"), Way.BACKWARD),
    **dict.fromkeys(("twoway", "both", "bidirectional", "<->", "↔", "to,from"), Way.OPEN),
    **dict.fromkeys(("undirected", "mutual"), Way.BOTH),
}
# Geofabrik's and HERE's street maps: from the first node, to it, or both.
_LETTERS = {"f": Way.FORWARD, "t": Way.BACKWARD, "b": Way.OPEN}


def read_flag(value: Value, what: str) -> bool:
    word = value.text.strip().casefold()
    if word not in ("true", "false", "1", "0"):
        raise error(
            f"{what} must be true or false (1 or 0), and this is {quoted(value.text)}", value.span
        )
    return word in ("true", "1")


def direction_key(edges: Fields, choices: Choices) -> str | None:
    if choices.directed is not None:
        return None
    if choices.one_way is not None:
        return edges.chosen(choices.one_way, "--one-way", ())
    keys = [
        key
        for key, column in edges.columns.items()
        if plain_key(key) in (*_DIRECTED_KEYS, *_ONE_WAY_KEYS, *_TWO_WAY_KEYS)
        or (plain_key(key) in _VAGUE_KEYS and all(_word(v) in _WORDS for v in column.values()))
    ]
    if len(keys) < 2:
        return keys[0] if keys else None
    # osm2pgrouting has `one_way` as codes beside `oneway` as words.
    readable = [key for key in keys if None not in ways_in(edges, key).values()] or keys[:1]
    meanings = [
        {i: Way.OPEN if way is Way.BOTH else way for i, way in ways_in(edges, key).items()}
        for key in readable
    ]
    for key, meaning in zip(readable[1:], meanings[1:], strict=True):
        if meaning != meanings[0]:
            raise error(
                f"{edges.described(readable[0])} and {edges.described(key)} disagree about "
                "which edges are one-way",
                help="say which counts with --one-way, or give --directed or --undirected",
            )
    return readable[0]


def overrules(key: str, way: Way | None) -> bool:
    """Whether the key counts for more than the way that the whole graph is declared to have.

    `oneway` does not: OSMnx leaves it on the streets, whatever is done to the graph. Nor may
    much rest on the order of an undirected edge's ends, which NetworkX does not keep.
    """
    if way is Way.BOTH:
        return plain_key(key) in _DIRECTED_KEYS
    return way is None or plain_key(key) not in _ONE_WAY_KEYS


def stated_ways(edges: Fields, key: str, blank: Way | None) -> dict[int, Way]:
    """`blank` is how the file's edges go where the key says nothing, if that is known."""
    column, ways = edges.take(key), {}
    for position, way in ways_in(edges, key).items():
        if way is None:
            raise error(
                "expected yes or no for whether the edge is one-way, and found "
                f"{column[position].shown}",
                column[position].span,
                help="--directed or --undirected settles it for all edges",
            )
        ways[position] = way
    if blank is None and plain_key(key) in _TWO_WAY_KEYS and len(ways) < edges.count:
        # Only the exceptions are marked, so the other edges are the opposite.
        marked = {way is Way.FORWARD for way in ways.values()}
        if len(marked) != 1:
            raise error(
                f"{edges.described(key)} says yes for some edges, no for some, and nothing for "
                "the others",
                help="fill it in, or give --directed or --undirected",
            )
        rest = Way.OPEN if marked.pop() else Way.FORWARD
        return {position: ways.get(position, rest) for position in range(edges.count)}
    return ways


def ways_in(edges: Fields, key: str) -> dict[int, Way | None]:
    """None stands for a value that says nothing clear."""
    column = edges.given(key)
    words = {position: _word(value) for position, value in column.items()}
    found = set(words.values())
    both = Way.BOTH if plain_key(key) in (*_DIRECTED_KEYS, "undirected") else Way.OPEN
    yes, no = (both, Way.FORWARD) if plain_key(key) in _TWO_WAY_KEYS else (Way.FORWARD, both)
    known = _WORDS | dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, no)
    if plain_key(key) not in _TWO_WAY_KEYS:
        known |= {"-1": Way.BACKWARD, "-1.0": Way.BACKWARD, "unknown": Way.OPEN}
    if "b" in found:
        known |= _LETTERS
    elif any(value.text in ("F", "T") for value in column.values()):
        # They may be false and true, or from and to.
        del known["f"], known["t"]
    if found & {"ft", "tf"}:
        # Beside these, ArcGIS writes N for a closed street.
        del known["n"]
    return {position: known.get(word) for position, word in words.items()}


def _word(value: Value) -> str:
    word = "".join(value.text.casefold().split())
    return word.replace("-", "").replace("_", "") if word[0].isalpha() else word


def way_as_listed(
    nodes: Sequence[Node],
    ends: Sequence[tuple[int, int]],
    spans: Sequence[Span | None],
    in_table: bool,
    notes: Notes,
) -> Way:
    """For edges of which the file says nothing. A pair listed both ways hints at one-way edges."""
    pairs = {(source, end) for source, end in ends if source != end}
    both = [i for i, (source, end) in enumerate(ends) if (end, source) in pairs]
    if not both:
        notes.add("took every edge as two-way; --directed makes them one-way")
        return Way.BOTH
    pair = " and ".join(quoted(nodes[node].name) for node in ends[both[0]])
    if stranded := stranded_node(nodes, ends):
        raise unclear_direction(f"{pair} are listed both ways, but {stranded}", spans[both[0]])
    if not in_table and any((end, source) not in pairs for source, end in pairs):
        raise unclear_direction(f"{pair} are listed both ways, and others are not", spans[both[0]])
    notes.add(
        f"took every edge as one-way, since {pair} are listed both ways; "
        "--undirected makes them two-way"
    )
    return Way.FORWARD


def stranded_node(nodes: Sequence[Node], ends: Sequence[tuple[int, int]]) -> str:
    """Words for a node that one-way edges would strand, or "" if there is none."""
    pairs = [(source, end) for source, end in ends if source != end]
    stranded = {source for source, _ in pairs} ^ {end for _, end in pairs}
    if not stranded:
        return ""
    return f"as one-way edges they give {quoted(nodes[min(stranded)].name)} no way in or no way out"


def unclear_direction(reason: str, span: Span | None) -> PatrolError:
    return error(
        f"the edges' direction is ambiguous: {reason}",
        span,
        help="say which is meant with --directed or --undirected",
    )
