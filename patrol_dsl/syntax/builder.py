"""Builds the tree as the parser reduces, one method per rule, so that no depth recurses."""

from __future__ import annotations

import re
import unicodedata
from contextvars import ContextVar
from sys import intern
from typing import Any

from patrol_dsl.diagnostics import Source
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.tokens import Token

# The tables are bound to the builder once, so the text being parsed reaches it this way.
current_source: ContextVar[Source] = ContextVar("current_source")
_source = current_source.get

ASCII_OPERATORS = {"MINUS": "-", "TIMES": "*"}
_ASCII_COMPARISONS = {"≤": "<=", "≥": ">=", "≠": "!="}
_FRACTION = re.compile("[0-9]{1,18}/[1-9][0-9]{0,17}")
_ESCAPE = re.compile(r'\\(["\\]|u\{(?:10|0?[0-9a-fA-F])?[0-9a-fA-F]{1,4}\})')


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
    text = node_text(token.value[1:-1])
    if token.value[0] != '"' or "\\" not in text:
        return text
    # An odd space that was pasted is a plain one, but one that was spelled out is meant.
    return unicodedata.normalize("NFC", _ESCAPE.sub(_unescaped, text))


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


class Builder:
    def repeated(self, parts: list[Any]) -> list[Any]:
        return parts

    def file(self, parts: list[Any]) -> tuple[Any, ...]:
        return tuple(parts)

    subjects = arguments = weighted = branch = file

    def names(self, parts: list[Token]) -> tuple[tree.Name, ...]:
        return tuple(map(name_of, parts))

    def import_(self, parts: list[Any]) -> tree.Import:
        return tree.Import(_source(), _extent(parts), name_of(parts[1]))

    def let(self, parts: list[Any]) -> tree.Let:
        return tree.Let(_source(), _extent(parts), name_of(parts[-2]), parts[-1])

    def binding(self, parts: list[Any]) -> tree.Let:
        indices = tuple(parts[1:-1:2])
        return tree.Let(_source(), _extent(parts), name_of(parts[0]), parts[-1], indices)

    def define(self, parts: list[Any]) -> tree.Define:
        _, name, parameters, body = parts
        return tree.Define(_source(), _extent(parts), name_of(name), parameters or (), body)

    def problem(self, parts: list[Any]) -> tree.Problem:
        _, name, parameters, base, *changes = parts
        return tree.Problem(
            _source(), _extent(parts), name_of(name), parameters or (), base, tuple(changes)
        )

    def block(self, parts: list[Any]) -> tree.Block:
        return tree.Block(_source(), _extent(parts), tuple(parts[1:-1]))

    def strategy(self, parts: list[Any]) -> tree.Strategy:
        _, name, problem, body, *bindings = parts
        return tree.Strategy(
            _source(), _extent(parts), name_of(name), problem, body, tuple(bindings)
        )

    def target(self, parts: list[Any]) -> tree.Nodes:
        _, subjects, attack, weight, detect, loops = parts
        return tree.Nodes(_source(), _extent(parts), subjects, attack, weight, detect, loops or ())

    def node(self, parts: list[Any]) -> tree.Nodes:
        return tree.Nodes(_source(), _extent(parts), parts[1], None, None, None, parts[2] or ())

    def start(self, parts: list[Any]) -> tree.Start:
        return tree.Start(_source(), _extent(parts), parts[1])

    def edge(self, parts: list[Any]) -> tree.Pairs:
        keyword, sources, arrow, ends, amount, loops = parts
        kind = {"EDGE": tree.Edge, "CLOSE": tree.Close, "WATCH": tree.Watch}[keyword.type]
        both_ways = arrow.type == "BOTH_WAYS"
        return kind(_source(), _extent(parts), sources, ends, both_ways, amount, loops or ())

    watch = edge

    def close(self, parts: list[Any]) -> tree.Pairs:
        return self.edge([*parts[:-1], None, parts[-1]])

    def camera(self, parts: list[Any]) -> tree.Camera:
        return tree.Camera(_source(), _extent(parts), parts[1], parts[2], parts[3] or ())

    def patrols(self, parts: list[Any]) -> tree.Setting:
        return tree.Setting(_source(), _extent(parts), parts[0].value, parts[1])

    warmup = step = patrols

    def duration(self, parts: list[Any]) -> tree.Duration:
        return tree.Duration(_source(), _extent(parts), parts[0], parts[1].value)

    def place(self, parts: list[Any]) -> tree.Place:
        _, node, _, x, y, _, level, loops = parts
        name = level and unquoted(level)
        return tree.Place(_source(), _extent(parts), node, x, y, name, loops or ())

    def option(self, parts: list[Any]) -> tree.Option:
        return tree.Option(_source(), _extent(parts), name_of(parts[1]))

    def named(self, parts: list[Any]) -> tree.Node:
        name = name_of(parts[0])
        return tree.Index(_source(), _extent(parts), name, parts[1], None) if parts[1] else name

    def named_range(self, parts: list[Any]) -> tree.Index:
        return tree.Index(_source(), _extent(parts), name_of(parts[0]), *parts[1:3])

    def loops(self, parts: list[Any]) -> tuple[tree.Loop, ...]:
        *loops, condition = parts
        if condition:
            loops[-1].condition = condition
            loops[-1].extent = tree.extent(loops[-1].start, condition.end)
        return tuple(loops)

    def loop(self, parts: list[Any]) -> tree.Loop:
        return tree.Loop(_source(), _extent(parts), name_of(parts[0]), *parts[1:])

    def junction(self, parts: list[Any]) -> tree.Junction:
        return tree.Junction(_source(), _extent(parts), parts[1].value, tuple(parts[::2]))

    def comparison(self, parts: list[Any]) -> tree.Comparison:
        operator = _ASCII_COMPARISONS.get(parts[1].value, parts[1].value)
        return tree.Comparison(_source(), _extent(parts), parts[0], operator, parts[2])

    def opposite(self, parts: list[Any]) -> tree.Opposite:
        return tree.Opposite(_source(), _extent(parts), parts[1])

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
        rules = (rule for part in parts[3:-1] for rule in (part if type(part) is list else [part]))
        return tree.Automaton(_source(), _extent(parts), parts[2], tuple(rules))

    def rule(self, parts: list[Any]) -> tree.Rule:
        source, _, outcome, loops = parts
        return tree.Rule(_source(), _extent(parts), source, outcome, loops or ())

    def choice(self, parts: list[Any]) -> tree.Choice:
        return tree.Choice(_source(), _extent(parts), tuple(parts[1:-2]), parts[-2] or ())

    def state(self, parts: list[Any]) -> tree.State:
        return tree.State(_source(), _extent(parts), (parts[0],), parts[1])

    def tuple_state(self, parts: list[Any]) -> tree.State:
        return tree.State(_source(), _extent(parts), tuple(parts[1:-2]), parts[-1])

    def tuple_label(self, parts: list[Any]) -> tree.Tuple:
        return tree.Tuple(_source(), _extent(parts), tuple(parts[1:-1]))
