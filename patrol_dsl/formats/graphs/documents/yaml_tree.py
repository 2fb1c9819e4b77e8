"""YAML as a tree that knows its places. It is built from the parser's events, so nothing runs."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

from patrol_dsl import limits
from patrol_dsl.diagnostics import Source, Span, error
from patrol_dsl.formats.graphs.documents.tree import Tree
from patrol_dsl.formats.graphs.sketch import NESTING, Value, quoted, too_deep

_PLAIN_TAG = re.compile(r"!|tag:yaml\.org,2002:(?:str|int|float|bool|null|seq|map)")
_NULLS = ("~", "null", "Null", "NULL")


@dataclass(slots=True)
class _Open:
    """A list or mapping that is being read. `size` and `depth` count what aliases stand for."""

    tree: Tree
    anchor: str | None = None
    key: str | None = None
    size: int = 1
    depth: int = 1


def parse_yaml(source: Source) -> Value | Tree:
    import yaml

    builder = _Builder(source)
    try:
        for event in yaml.parse(source.text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):
            if isinstance(event, yaml.ScalarEvent):
                builder.scalar(event)
            elif isinstance(event, yaml.CollectionStartEvent):
                builder.open(event, isinstance(event, yaml.SequenceStartEvent))
            elif isinstance(event, yaml.CollectionEndEvent):
                builder.close()
            elif isinstance(event, yaml.AliasEvent):
                builder.alias(event)
    except yaml.YAMLError as failure:
        mark = getattr(failure, "problem_mark", None)
        cause = getattr(failure, "problem", None) or getattr(failure, "reason", "")
        raise error(
            f"{source.name} is not valid YAML: {cause}", builder.span(mark) if mark else None
        ) from None
    documents = [item for _, item in builder.stack[0].tree.items]
    if len(documents) != 1:
        raise error(f"{source.name} must hold exactly one YAML document")
    return documents[0]


class _Builder:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.lines = [0, *(end.end() for end in re.finditer("[\n\x85\u2028\u2029]", source.text))]
        self.stack = [_Open(Tree(Span(source, 0, 0), is_list=True))]
        self.anchors: dict[str, tuple[Value | Tree, int, int]] = {}
        self.repeated = 0

    def span(self, mark: Any, length: int = 1) -> Span:
        line = self.lines[min(mark.line, len(self.lines) - 1)]
        start = min(line + mark.column, len(self.source.text))
        return Span(self.source, start, start + length)

    def scalar(self, event: Any) -> None:
        span = self._checked(event, len(event.value))
        text = "" if event.value in _NULLS and not event.style else event.value
        self._add(Value(text, span), event.anchor, 1 + len(text), 0)

    def open(self, event: Any, is_list: bool) -> None:
        span = self._checked(event, 1)
        if len(self.stack) > NESTING:
            raise too_deep(span)
        self.stack.append(_Open(Tree(span, is_list=is_list), event.anchor))

    def close(self) -> None:
        done = self.stack.pop()
        self._add(done.tree, done.anchor, done.size, done.depth)

    def alias(self, event: Any) -> None:
        span = self.span(event.start_mark)
        if event.anchor not in self.anchors:
            raise error(f"the alias {quoted(event.anchor)} names nothing that is complete", span)
        item, size, depth = self.anchors[event.anchor]
        self.repeated += size
        if len(self.stack) + depth > NESTING:
            raise too_deep(span)
        if self.repeated > limits.EXPANSION:
            raise error(
                f"the aliases stand for more than the limit of {limits.EXPANSION:,} characters",
                span,
                help="save the file without aliases",
            )
        self._add(item, None, size, depth)

    def _checked(self, event: Any, length: int) -> Span:
        span = self.span(event.start_mark, length)
        if event.tag and not _PLAIN_TAG.fullmatch(event.tag):
            raise error(f"the YAML tag {quoted(event.tag)} is not read", span, help="remove it")
        return span

    def _add(self, item: Value | Tree, anchor: str | None, size: int, depth: int) -> None:
        if anchor:
            self.anchors[anchor] = item, size, depth
        holder = self.stack[-1]
        holder.size, holder.depth = holder.size + size, max(holder.depth, depth + 1)
        if holder.tree.is_list or holder.key is not None:
            holder.tree.items.append((holder.key or "", item))
            holder.key = None
        elif isinstance(item, Tree) or item.text == "<<":
            raise error("a key must be a plain word, and `<<` is not read", item.span)
        else:
            holder.key = item.text
