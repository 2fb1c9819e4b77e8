"""Builds the tree as the parser reduces, one method per rule, so that no depth recurses."""

from __future__ import annotations

import re
import unicodedata
from contextvars import ContextVar
from sys import intern
from typing import Any

from lark import Transformer

from patrol_dsl.diagnostics import Source
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.tokens import Token

# Lark binds its callbacks once per parser, so the text being parsed reaches them this way.
current_source: ContextVar[Source] = ContextVar("current_source")
_source = current_source.get

ASCII_OPERATORS = {"MINUS": "-", "TIMES": "*"}
_FRACTION = re.compile("[0-9]{1,18}/[1-9][0-9]{0,17}")
_ESCAPE = re.compile(r'\\(["\\]|u\{(?:10|0?[0-9a-fA-F])?[0-9a-fA-F]{1,4}\})')
# What follows the name in `hall`, `v[3]@7` or `v[3]@left`, where nothing can go on with it.
REST_OF_PLAIN_STATE = re.compile(
    r"(?:\[([0-9]+)\])?(?:@(?:([0-9]+)|([A-Za-z_][A-Za-z0-9_]*)))?(?= *(?:->|:|\r?\n\s*[A-Za-z}]))"
)


def node_text(text: str) -> str:
    """A name as it is compared: in NFC, with every kind of space a plain one."""
    if text.isascii():
        return text
    plain = "".join(" " if unicodedata.category(c) == "Zs" else c for c in text)
    return unicodedata.normalize("NFC", plain)


def unquoted(token: Token) -> str:
    """The name that a word spells."""
    if token.type != "STRING":
        return intern(node_text(token.value))
    text = token.value[1:-1]
    return node_text(_ESCAPE.sub(_unescaped, text) if token.value[0] == '"' else text)


def name_of(token: Token) -> tree.Name:
    extent = tree.extent(token.start, token.end)
    return tree.Name(_source(), extent, unquoted(token), token.type == "STRING")


def _unescaped(match: re.Match[str]) -> str:
    if len(match[1]) == 1:
        return match[1]
    character = chr(int(match[1][2:-1], 16))
    return match[0] if unicodedata.category(character) == "Cs" else character


def _extent(parts: list[Any]) -> int:
    """From the first part to the last one that is present."""
    last = parts[-1] or next(part for part in reversed(parts) if part)
    if last.__class__ is tuple:
        last = last[-1]
    return tree.extent(parts[0].start, last.end)


class Builder(Transformer[Any, Any]):
    def file(self, parts: list[Any]) -> tuple[Any, ...]:
        return tuple(parts)

    declarations = loops = arguments = weighted = branch = file

    def names(self, parts: list[Token]) -> tuple[tree.Name, ...]:
        return tuple(map(name_of, parts))

    def import_(self, parts: list[Any]) -> tree.Import:
        return tree.Import(_source(), _extent(parts), name_of(parts[1]))

    def let(self, parts: list[Any]) -> tree.Let:
        return tree.Let(_source(), _extent(parts), name_of(parts[-2]), parts[-1])

    binding = let

    def define(self, parts: list[Any]) -> tree.Define:
        _, name, parameters, body = parts
        return tree.Define(_source(), _extent(parts), name_of(name), parameters or (), body)

    def problem(self, parts: list[Any]) -> tree.Problem:
        _, name, parameters, *clauses, _ = parts
        return tree.Problem(
            _source(), _extent(parts), name_of(name), parameters or (), tuple(clauses)
        )

    def member(self, parts: list[Any]) -> tree.Member:
        return tree.Member(_source(), _extent(parts), name_of(parts[1]), parts[2])

    def strategy(self, parts: list[Any]) -> tree.Strategy:
        _, name, problem, body, *bindings = parts
        return tree.Strategy(
            _source(), _extent(parts), name_of(name), problem, body, tuple(bindings)
        )

    def target(self, parts: list[Any]) -> tree.Nodes:
        return tree.Nodes(_source(), _extent(parts), *parts[1:])

    def node(self, parts: list[Any]) -> tree.Nodes:
        return tree.Nodes(_source(), _extent(parts), parts[1], None, None, None)

    def start(self, parts: list[Any]) -> tree.Start:
        return tree.Start(_source(), _extent(parts), parts[1])

    def edge(self, parts: list[Any]) -> tree.Edge:
        _, sources, arrow, ends, takes, loops = parts
        both_ways = arrow.type == "BOTH_WAYS"
        return tree.Edge(_source(), _extent(parts), sources, ends, both_ways, takes, loops or ())

    def watch(self, parts: list[Any]) -> tree.Watch:
        _, sources, arrow, ends, detect, loops = parts
        both_ways = arrow.type == "BOTH_WAYS"
        return tree.Watch(_source(), _extent(parts), sources, ends, both_ways, detect, loops or ())

    def patrols(self, parts: list[Any]) -> tree.Patrols:
        return tree.Patrols(_source(), _extent(parts), parts[1])

    def place(self, parts: list[Any]) -> tree.Place:
        _, node, _, x, y, _, loops = parts
        return tree.Place(_source(), _extent(parts), node, x, y, loops or ())

    def option(self, parts: list[Any]) -> tree.Option:
        return tree.Option(_source(), _extent(parts), name_of(parts[1]))

    def declaration(self, parts: list[Any]) -> tree.Declaration:
        return tree.Declaration(_source(), _extent(parts), name_of(parts[0]), parts[1])

    def loop(self, parts: list[Any]) -> tree.Loop:
        return tree.Loop(_source(), _extent(parts), name_of(parts[0]), *parts[1:])

    def concat(self, parts: list[Any]) -> tree.Concat:
        return tree.Concat(_source(), _extent(parts), tuple(parts))

    def arithmetic(self, parts: list[Any]) -> tree.Arithmetic | tree.Numeral:
        # Most probabilities are plain fractions, which take a fifth of the memory as one node.
        if len(parts) == 3 and parts[0].__class__ is parts[2].__class__ is tree.Numeral:
            text = parts[0].text + parts[1].value + parts[2].text
            if _FRACTION.fullmatch(text):
                return tree.Numeral(_source(), _extent(parts), intern(text))
        operators = tuple(ASCII_OPERATORS.get(token.type, token.value) for token in parts[1::2])
        return tree.Arithmetic(_source(), _extent(parts), tuple(parts[::2]), operators)

    def negation(self, parts: list[Any]) -> tree.Negation:
        return tree.Negation(_source(), _extent(parts), parts[1])

    def power(self, parts: list[Any]) -> tree.Power:
        return tree.Power(_source(), _extent(parts), *parts)

    def index(self, parts: list[Any]) -> tree.Index:
        return tree.Index(_source(), _extent(parts), *parts[:3])

    def name(self, parts: list[Token]) -> tree.Name:
        return name_of(parts[0])

    quoted = name

    def number(self, parts: list[Token]) -> tree.Numeral:
        _, text, start, end = parts[0]
        return tree.Numeral(_source(), tree.extent(start, end), intern(text))

    def parenthesized(self, parts: list[Any]) -> tree.Parenthesized:
        return tree.Parenthesized(_source(), _extent(parts), parts[1])

    def call(self, parts: list[Any]) -> tree.Call:
        return tree.Call(
            _source(), _extent(parts), name_of(parts[0]), parts[1] or (), parts[2] or ()
        )

    def numbered(self, parts: list[Any]) -> tree.Numbered:
        return tree.Numbered(_source(), _extent(parts), *parts[1:3])

    def nu(self, parts: list[Any]) -> tree.Nu:
        return tree.Nu(_source(), _extent(parts), *parts[1:4])

    def mixture(self, parts: list[Any]) -> tree.Mixture:
        return tree.Mixture(_source(), _extent(parts), tuple(parts[1:-2]), parts[-2] or ())

    def seq(self, parts: list[Any]) -> tree.Seq:
        return tree.Seq(_source(), _extent(parts), *parts[1:3])

    def automaton(self, parts: list[Any]) -> tree.Automaton:
        return tree.Automaton(_source(), _extent(parts), parts[2], tuple(parts[3:-1]))

    def rule(self, parts: list[Any]) -> tree.Rule:
        source, _, outcome, loops = parts
        return tree.Rule(_source(), _extent(parts), source, outcome, loops or ())

    def choice(self, parts: list[Any]) -> tree.Choice:
        return tree.Choice(_source(), _extent(parts), tuple(parts[1:-2]), parts[-2] or ())

    def state(self, parts: list[Any]) -> tree.State:
        return tree.State(_source(), _extent(parts), (_place(parts[0]),), parts[1])

    def tuple_state(self, parts: list[Any]) -> tree.State:
        return tree.State(_source(), _extent(parts), tuple(map(_place, parts[1])), parts[3])


def plain_state(first: Token, rest: re.Match[str]) -> tree.State:
    """What the rules would build from a name and a match of `REST_OF_PLAIN_STATE`."""
    source, extent = _source(), tree.extent
    index, number, label = rest.groups()
    place: tree.Node = name_of(first)
    memory: tree.Node | None = None
    if index:
        start, end = rest.span(1)
        numeral = tree.Numeral(source, extent(start, end), intern(index))
        place = tree.Index(source, extent(first.start, end + 1), place, numeral, None)
    if number:
        memory = tree.Numeral(source, extent(*rest.span(2)), intern(number))
    elif label:
        memory = tree.Name(source, extent(*rest.span(3)), intern(label))
    return tree.State(source, extent(first.start, rest.end()), (place,), memory)


def _place(declared: tree.Declaration) -> tree.Node:
    if declared.index is None:
        return declared.name
    return tree.Index(declared.source, declared.extent, declared.name, declared.index, None)
