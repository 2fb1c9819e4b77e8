"""Nested keys and values with their places: what GML, JSON and YAML all come to."""

from __future__ import annotations

from dataclasses import dataclass, field

from patrol_dsl.diagnostics import Span, error
from patrol_dsl.formats.graphs.sketch import Attributes, Value

_WRAPPERS = ("attributes", "data", "properties", "metadata", "position", "pos", "location")


@dataclass(frozen=True, slots=True)
class Tree:
    """Keys may repeat. The items of a JSON list have no key, and `is_list` is then true."""

    span: Span
    items: list[tuple[str, Value | Tree]] = field(default_factory=list)
    is_list: bool = False

    def all(self, key: str) -> list[Value | Tree]:
        return [item for name, item in self.items if name == key]

    def get(self, key: str) -> Value | Tree | None:
        found = self.all(key)
        if len(found) > 1:
            raise error(f"`{key}` is given twice", found[1].span, help="keep one of them")
        return found[0] if found else None

    def required(self, key: str, owner: str) -> Value:
        item = self.get(key)
        if item is None:
            raise error(f"this {owner} has no `{key}`", self.span, help=f"give every {owner} one")
        return as_value(item)

    def text(self, key: str) -> str:
        """The value of a key, or "" if there is none."""
        item = self.get(key)
        return "" if item is None else as_value(item).text

    def part(self, key: str) -> Tree:
        """What is nested under a key, which is empty if the key is absent or has no value."""
        item = self.get(key)
        if isinstance(item, Value) and item.text:
            raise error(f"`{key}` must hold a list or further keys", item.span)
        return item if isinstance(item, Tree) else Tree(self.span)

    def attributes(self, *leaving_out: str) -> Attributes:
        repeated: dict[str, list[Value]] = {}
        for key, item in self.items:
            if key not in leaving_out:
                repeated.setdefault(key, []).append(as_value(item))
        # A repeated key is how GML writes a list.
        return {
            key: Value(f"({', '.join(v.text for v in values)})", values[1].span)
            if len(values) > 1
            else values[0]
            for key, values in repeated.items()
        }

    def lifted(self, *leaving_out: str) -> Attributes:
        """The attributes, with those that a wrapper such as `data` or `position` holds."""
        wrappers = {
            key: item
            for key, item in self.items
            if key in _WRAPPERS and isinstance(item, Tree) and not item.is_list
        }
        attributes = self.attributes(*leaving_out, *wrappers)
        for wrapper, inner in wrappers.items():
            for key, value in inner.attributes().items():
                attributes[f"{wrapper}.{key}" if key in attributes else key] = value
        return attributes


def as_value(item: Value | Tree) -> Value:
    """A list reads as `(0, 1)`, which is how networkx names the nodes of a grid elsewhere."""
    if isinstance(item, Value):
        return item
    parts = ", ".join(as_value(part).text for _, part in item.items)
    return Value(f"({parts})" if item.is_list else "{" + parts + "}", item.span)
