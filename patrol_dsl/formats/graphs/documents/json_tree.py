"""JSON as a tree that knows its places."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator

from patrol_dsl.diagnostics import Source, Span, error
from patrol_dsl.formats.graphs.documents.tree import Tree
from patrol_dsl.formats.graphs.sketch import NESTING, Value, too_deep

_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?|[\[\]{}]|[^\s\[\]{}",:]+', re.DOTALL)


def parse_json(source: Source) -> Value | Tree:
    """Reads valid JSON again, since `json` keeps no places. null reads as empty text."""
    _check_syntax(source)
    tokens = _TOKEN.finditer(source.text)
    return _item(source, next(tokens), tokens)


def _check_syntax(source: Source) -> None:
    depth = 0
    for token in _TOKEN.finditer(source.text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > NESTING:
            raise too_deep(Span(source, *token.span()))
    try:
        json.loads(source.text, parse_int=str, parse_float=str)
    except json.JSONDecodeError as failure:
        raise error(
            f"{source.name} is not valid JSON: {failure.msg.removesuffix(' at').lower()}",
            Span(source, failure.pos, failure.pos + 1),
            help="JSON has straight double quotes, decimal points, no comments and no last comma",
        ) from None


def _item(source: Source, token: re.Match[str], rest: Iterator[re.Match[str]]) -> Value | Tree:
    span = Span(source, *token.span())
    if token[0] not in "[{":
        return Value(_text(token[0]), span)
    tree = Tree(span, is_list=token[0] == "[")
    while (token := next(rest))[0] not in "]}":
        key, first = ("", token) if tree.is_list else (_text(token[0]), next(rest))
        tree.items.append((key, _item(source, first, rest)))
    return tree


def _text(token: str) -> str:
    if token.startswith('"'):
        return str(json.loads(token)) if "\\" in token else token[1:-1]
    return "" if token == "null" else token
