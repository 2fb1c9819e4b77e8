"""The names that tables give to a node, and to the two ends of an edge."""

from __future__ import annotations

import re
from collections.abc import Sequence

from patrol_dsl.formats.graphs.shared.fields import plain_key, preferred

# In order of preference.
_PAIRS = (
    *(("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest")),
    *(("origin", "destination"), ("start", "end"), ("tail", "head"), ("u", "v")),
    *(("node1", "node2"), ("nodea", "nodeb")),
)
NODE_KEYS = (
    *("node", "nodename", "name", "waypoint", "target", "place", "label", "room", "location"),
    *("nodeid", "id"),
)
_SOURCES, _ENDS = zip(*_PAIRS, strict=True)


def end_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """A matching pair comes first, since `source` beside `from` and `to` names a data source."""
    keys = [re.sub("(?<=.)(node)?(id|name)?$", "", plain_key(name)) for name in names]
    pairs = [*_PAIRS, (preferred(_SOURCES, keys), preferred(_ENDS, keys))]
    found = (
        (keys.index(a), keys.index(b)) for a, b in pairs if a in keys and b in keys and a and b
    )
    return next(found, None)
