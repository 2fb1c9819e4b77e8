"""Makes grammar/tables.json from the grammar: run `python -m patrol_dsl.syntax.tables`.

The product reads only that file. So it starts without building an LALR table, and what is used
here of Lark's insides cannot break an installation. A test holds the file to the grammar.
"""

from __future__ import annotations

import json
from collections import defaultdict
from typing import Any

from lark import Lark

from patrol_dsl import resources
from patrol_dsl.syntax.tokens import END
from patrol_dsl.syntax.words import UNITS


def tables_text() -> str:
    grammar = resources.folder("grammar").joinpath("patrol.lark").read_text("utf-8")
    lark = Lark(grammar, start="file", parser="lalr")
    setup: Any = lark.parse_interactive("").parser_state.parse_conf
    rules = sorted(lark.rules, key=str)
    reductions = {rule: -1 - i for i, rule in enumerate(rules)}
    # Lark's numbers change from run to run, so states are numbered in the order reached.
    order, states = [setup.start_state], []
    for state in order:
        kinds = defaultdict(list)
        for kind, (_, to) in sorted(setup.states[state].items()):
            if to not in reductions and to not in order:
                order.append(to)
            action = reductions[to] if to in reductions else order.index(to)
            kinds[action].append(END if kind == "$END" else kind)
        states.append({" ".join(names): action for action, names in kinds.items()})
    keywords = {t.pattern.value: t.name for t in lark.terminals if t.pattern.value.isalpha()}
    keywords |= dict.fromkeys(UNITS, "UNIT")
    # Of two terminals that begin alike, the one of higher priority wins, and then the longer.
    ordered = sorted(lark.terminals, key=lambda t: (-t.priority, -t.pattern.max_width, t.name))
    patterns = {t.name: t.pattern.to_regexp() for t in ordered if t.name not in keywords.values()}
    parts: dict[str, list[Any]] = {
        "ignored": [patterns.pop(name) for name in lark.ignore_tokens],
        "terminals": list(patterns.items()),
        "keywords": sorted(keywords.items()),
        "rules": [_reduction(rule) for rule in rules],
        "states": states,
        "end": [order.index(setup.end_state)],
    }
    lists = (
        f'"{name}": [\n' + ",\n".join(json.dumps(item) for item in items) + "\n]"
        for name, items in parts.items()
    )
    return "{\n" + ",\n".join(lists) + "\n}\n"


def _reduction(rule: Any) -> tuple[str, int, str | None, list[int | None]]:
    """A rule's name, its size, the builder's method, and which values that gets.

    With no method the rule passes on its one value. Among the values, None is an optional part
    that is absent, and -1 - i is the value i spread out.
    """
    name, symbols = str(rule.origin.name), iter(enumerate(rule.expansion))
    values: list[int | None] = []
    for is_absent in rule.options.empty_indices or [False] * len(rule.expansion):
        if is_absent:
            values.append(None)
            continue
        i, symbol = next(symbols)
        if not (symbol.is_term and symbol.filter_out):
            values.append(-1 - i if symbol.name.startswith("__") and not symbol.is_term else i)
    passes = (rule.options.expand1 and not rule.alias) and len(rule.expansion) == 1
    method = "repeated" if name.startswith("__") else str(rule.alias or name)
    return name, len(rule.expansion), None if passes else method, values


if __name__ == "__main__":
    resources.folder("grammar").joinpath("tables.json").write_bytes(tables_text().encode())
