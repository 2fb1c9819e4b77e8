"""XML as elements that know their place, with no entities and no deep nesting."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from patrol_dsl.diagnostics import Source, Span, error
from patrol_dsl.formats.graphs.sketch import NESTING, Value, too_deep


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    span: Span
    children: list[Element] = field(default_factory=list)
    text: list[str] = field(default_factory=list)

    def all(self, tag: str) -> list[Element]:
        return [child for child in self.children if child.tag == tag]

    def within(self, tag: str) -> Iterator[Element]:
        """The same at any depth, the shallowest first."""
        found = [self]
        for element in found:
            found += element.children
        return (element for element in found if element.tag == tag)

    def required(self, attribute: str) -> Value:
        if attribute not in self.attributes:
            raise error(
                f"this <{self.tag}> has no `{attribute}`", self.span, help=f'add {attribute}="..."'
            )
        return Value(self.attributes[attribute], self.span)

    @property
    def content(self) -> Value:
        return Value("".join(self.text), self.span)


def parse_xml(source: Source) -> Element:
    text = source.text
    line_starts = [0, *(match.end() for match in re.finditer("\n", text))]
    # XML allows nothing before its declaration, not even the empty line that editors leave.
    skipped = len(text) - len(text.lstrip())
    skipped_lines = text.count("\n", 0, skipped)
    line_starts[: skipped_lines + 1] = [skipped]
    parser = expat.ParserCreate()
    stack = [Element("", {}, Span(source, 0, 0))]

    def here(length: int = 1) -> Span:
        line = min(parser.CurrentLineNumber, len(line_starts))
        start = min(line_starts[line - 1] + parser.CurrentColumnNumber, len(text))
        return Span(source, start, start + length)

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, here(len(tag) + 1))
        if len(stack) > NESTING:
            raise too_deep(element.span)
        stack[-1].children.append(element)
        stack.append(element)

    def refuse_definitions(*_: object) -> None:
        raise error(
            "XML entities and document type definitions are not read",
            here(),
            help="they can expand without limit or read other files; remove the <!DOCTYPE ...>",
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: stack.pop()
    parser.CharacterDataHandler = lambda data: stack[-1].text.append(data)
    parser.StartDoctypeDeclHandler = refuse_definitions
    try:
        parser.Parse(text[skipped:], True)
    except expat.ExpatError as failure:
        raise error(
            f"{source.name} is not well-formed XML: {expat.ErrorString(failure.code)}",
            here(),
            help="check that the file is complete, and that & and < in names are &amp; and &lt;",
        ) from None
    return stack[0].children[0]
