"""Syntax errors in the user's words."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from patrol_dsl.diagnostics import Diagnostic, Source, Span, code_point, did_you_mean, listed
from patrol_dsl.syntax.tokens import CLOSER_OF, END, STRAY, Token
from patrol_dsl.syntax.words import (
    CLAUSE_WORDS,
    KEYWORDS,
    STATEMENT_WORDS,
    UNITS,
    is_name,
    unit_advice,
    unit_meant,
)

_SYMBOLS = {
    "COMMA": ",", "COLON": ":", "EQUAL": "=", "ARROW": "->", "BOTH_WAYS": "<->", "_DOTS": "..",
    "LPAR": "(", "LBRACE": "{", "LSQB": "[", "RPAR": ")", "RSQB": "]", "RBRACE": "}",
    "U_CLOSE": ">",
}  # fmt: skip
_LOOK_ALIKES = {
    **dict.fromkeys("‐‑‒–—―﹣", "-"), **dict.fromkeys("∗⁎✕", "*"), **dict.fromkeys("⁄∕÷", "/"),
    **dict.fromkeys("‚،、", ","), **dict.fromkeys("‹˂", "<"), **dict.fromkeys("›˃", ">"),
    **dict.fromkeys("«»″'`‘’", '"'), "∶": ":", "ˆ": "^", "…": "..", "²": "^2", "³": "^3",
    "½": "1/2", "√": "sqrt(...)", "⇒": "->",
}  # fmt: skip
_IN_CONDITIONS = {
    "=": "==", "=<": "<=", "=>": ">=", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not",
}  # fmt: skip
_SEMICOLON = "`;` goes between two steps; statements and clauses end without one"
SLASHES = "`//` divides; a comment begins with `#`"
_ARROWS = "write `a -> b` for one way, and `a <-> b` for both"


def span_of(token: Token, source: Source) -> Span:
    return Span(source, token.start, token.end)


def _on_one_line(source: Source, before: Token, after: Token) -> bool:
    return "\n" not in source.text[before.end : after.start]


def decimal_comma(span: Span) -> str:
    """Help for a number such as 0,5 that overlaps `span`, or ""."""
    text, offset = span.source.text, max(0, span.start - 30)
    for match in re.finditer(
        r"(?:(?<=[uν]_)|(?<![\w.,<⟨]))(\d+),(\d+)(?![\w.]|,\d)", text[offset : span.end + 30]
    ):
        if offset + match.start() <= span.end and offset + match.end() >= span.start:
            if len(match[2]) == 3 and match[1] != "0":
                return f"write {match[1]}{match[2]}, or for a decimal {match[1]}.{match[2]}"
            return f"decimals take a point, not a comma: write {match[1]}.{match[2]}"
    return ""


def explain(
    source: Source,
    found: Token,
    accepted: set[str],
    recent: Sequence[Token],
    brackets: Sequence[Token],
) -> Diagnostic:
    """`recent` are the tokens before the one `found`, and `brackets` those still open."""
    if slip := _in_condition(source, found, accepted, recent) or _in_time(
        source, found, accepted, recent
    ):
        return slip
    if found.type == STRAY or (
        source.text.startswith("<-", found.start, found.end + 1) and found.value == "<"
    ):
        bad = next(i for i in range(len(found.value)) if not is_name(found.value[: i + 1]))
        return _stray_character(source, found.start + bad)
    span, last = span_of(found, source), recent[-1] if recent else None
    at_end = found.type == END
    if at_end and last is not None:
        span = Span(source, last.end, last.end)
    at_number = found.type in ("COMMA", "NUMBER") or "COLON" in accepted
    if at_number and (comma := decimal_comma(span)):
        return Diagnostic("a number cannot contain a comma", span, help=comma)
    if reserved := _keyword_as_name(source, found, accepted, last):
        return reserved
    if habit := _other_language(source, found, accepted, recent):
        return habit
    options = _options(accepted)
    what = "the end of the text" if at_end else f"`{found.value[:40]}`"
    message = f"expected {listed(options, 'or')}, but found {what}"
    if brackets and CLOSER_OF[brackets[-1].type] in accepted:
        opened = brackets[-1]
        if at_end or found.value in STATEMENT_WORDS or found.type in CLOSER_OF.values():
            related = ((span_of(opened, source), f"this `{opened.value}` is not closed"),)
            return Diagnostic(message, span, related=related)
    return Diagnostic(message, span, help=_advice(source, found, accepted, recent))


def _options(accepted: set[str]) -> list[str]:
    if "NUMBER" in accepted:
        if "SEQ" in accepted:
            return ["a number, a node or a strategy"]
        return ["a name", "a number", "an expression in parentheses"]
    if "COMPARE" in accepted:
        return ["a comparison (==, !=, <, <=, >, >=)"]
    if accepted == {"STRING"}:
        return ["a name in quotes"]
    words = [word for word in sorted(KEYWORDS) if {word.upper(), f"_{word.upper()}"} & accepted]
    options = [f"`{word}`" for word in words if word not in (*STATEMENT_WORDS, *CLAUSE_WORDS)]
    # After a complete value, `(` and `[` would only extend it.
    extending = ("LPAR", "LSQB") if accepted & {"PLUS", "_ATTACK", "TARGET"} else ()
    options += [f"`{s}`" for kind, s in _SYMBOLS.items() if kind in accepted - {*extending}]
    if "NAME" in accepted:
        options.append("a name")
    if "TARGET" in accepted:
        options.append(f"a clause ({', '.join(CLAUSE_WORDS)})")
    elif "START" in accepted:
        options.append("`start`")
    if "LET" in accepted:
        options.append(f"a statement ({', '.join(STATEMENT_WORDS)})")
    return options or ["the end of the expression"]


def _keyword_as_name(
    source: Source, found: Token, accepted: set[str], last: Token | None
) -> Diagnostic | None:
    if last is None or last.type == "NAME":
        return None
    stands_alone = (last.value == "seq" and found.value != "{") or (
        last.value == "automaton" and found.type not in ("NAME", "START")
    )
    if stands_alone or (last.value in KEYWORDS and found.type in ("ARROW", "_MEMORY")):
        return Diagnostic(
            f"`{last.value}` is a keyword here, so it cannot be a name",
            span_of(last, source),
            help=f'quote a node of that name, as in "{last.value}", or pick another name',
        )
    if last.type == "NU" and "NUMBER" in accepted:
        return Diagnostic(
            f"`{last.value}` must be followed by a weight",
            span_of(last, source),
            help="write nu_p[A, B], nu_0.3[A, B] or nu_(1/3)[A, B]",
        )
    return None


def _other_language(
    source: Source, found: Token, accepted: set[str], recent: Sequence[Token]
) -> Diagnostic | None:
    """Habits that parse for a token or two, so that the error would come too late."""
    for before, token in pairwise([*recent, found]):
        opens_item = token.value in KEYWORDS and not _on_one_line(source, before, token)
        if before.type == "SEMICOLON" and (opens_item or token.type == "RBRACE"):
            return Diagnostic(
                "this `;` has no step after it", span_of(before, source), help=_SEMICOLON
            )
    minus = [token for token in recent if token.type == "MINUS"]
    if minus and "BOTH_WAYS" in accepted:
        return Diagnostic("an edge needs an arrow", span_of(minus[0], source), help=_ARROWS)
    if recent and recent[-1].type == "REMAINDER":
        return Diagnostic(
            "`%` is a remainder, not a percentage",
            span_of(recent[-1], source),
            help="write 50% as 0.5",
        )
    return None


def _in_condition(
    source: Source, found: Token, accepted: set[str], recent: Sequence[Token]
) -> Diagnostic | None:
    span = span_of(found, source)
    mark = re.match(r"=(?!=)[<>]?|&&?|\|\|?|!(?!=)|", source.text[found.start : found.start + 2])
    meant = _IN_CONDITIONS.get(mark[0] if mark else "")
    if mark and meant and (meant.upper() if meant.isalpha() else "COMPARE") in accepted:
        span = Span(source, found.start, found.start + len(mark[0]))
        return Diagnostic(f"a condition has no `{mark[0]}`", span, help=f"write `{meant}` instead")
    if found.type == "COMPARE" and "AND" in accepted:
        advice = "join two comparisons with `and`, as in `1 < i and i < n`"
        return Diagnostic("a comparison has two sides", span, help=advice)
    if found.value == "in" and "COMPARE" in accepted:
        advice = "compare instead, as in `u >= cam[1] and u <= cam[9]`; nodes go by their order"
        return Diagnostic("a condition has no `in`", span, help=advice)
    if found.value in ("for", ",") and "AND" in accepted:
        advice = "write all loops first, then one condition: `for i in 1..n, j in 1..n if i != j`"
        return Diagnostic("the `if` comes after the last loop", span, help=advice)
    if found.value == "for" and any(token.type in ("_IN", "_DOTS") for token in recent[-4:]):
        return Diagnostic("loops share one `for`", span, help="write `for i in 1..n, j in 1..n`")
    for token in (*recent[-1:], found):
        follows = source.text[token.end : token.end + 200].partition("\n")[0]
        if (
            token.value == "if"
            and (token is found or token.type == "NAME")
            and re.search("[=!<]=|[^-]>|<[^-]", follows)
        ):
            advice = "it chooses among a loop's values, as in `for w in neighbours(u) if w != gate`"
            return Diagnostic("an `if` belongs after a `for`", span_of(token, source), help=advice)
    return None


def _in_time(
    source: Source, found: Token, accepted: set[str], recent: Sequence[Token]
) -> Diagnostic | None:
    if not recent or not _on_one_line(source, recent[-1], found):
        return None
    span, word = span_of(found, source), re.match(r"\D*", found.value)
    unit = unit_meant(word[0]) if word and found.type in ("NAME", "UNIT") else None
    goes_on = found.type in ("NUMBER", "PLUS", "MINUS", "TIMES", "DIVIDE")
    in_parts = "UNIT" in accepted and unit and not found.value.isalpha()
    if in_parts or (recent[-1].type == "UNIT" and goes_on):
        advice = "write it with one unit at its end, as in `90 s` or `1.5 min`"
        return Diagnostic("a time has one unit", span, help=advice)
    if "UNIT" in accepted and (unit or found.value.rstrip("s") in ("d", "day", "step", "km")):
        advice = unit_advice(found.value) + ("" if unit else "; a bare number is steps")
        return Diagnostic(f"`{found.value}` is no unit of time", span, help=advice)
    if "UNIT" not in accepted and found.value in UNITS and recent[-1].type == "NUMBER":
        advice = "name the bare number, and put the unit where it is used: `attack d min`"
        message = "only `step`, `attack`, `takes` and `warmup` end in a unit"
        return Diagnostic(message, span, help=advice)
    return None


def _advice(source: Source, found: Token, accepted: set[str], recent: Sequence[Token]) -> str:
    kinds = [token.type for token in recent]
    expected_words = {kind.strip("_").lower() for kind in accepted} & KEYWORDS
    if found.value.isalpha() and (guess := did_you_mean(found.value, expected_words)):
        return guess
    if kinds[-2:] == ["QUOTIENT", "NAME"] and found.type == "NAME":
        return SLASHES
    if "NU" in kinds and "COMMA" in accepted and found.type == "RSQB":
        return "an indexed weight goes in parentheses, as in nu_(p[1])[A, B]"
    if "NU" in kinds[-2:]:
        return "write nu_p[A, B] or nu_(1/3)[A, B]; quote a node whose name begins with nu_"
    adjacent = bool(recent) and _on_one_line(source, recent[-1], found)
    if found.value in ("weight", "detect") and accepted & {"_ATTACK", "TARGET"}:
        return "it goes in the declaration, in the order `target a attack 3 weight 2 detect 0.9`"
    if "_ON" in kinds[-2:] or ("_ON" in accepted and found.type == "STRING"):
        return 'a level is written as in `place hall at (3, 4.5) on "L2"`'
    if "_DETECT" in accepted and "TARGET" not in accepted:
        return "a camera needs its chance, as in `camera vault detect 0.9`"
    if "_WITH" in accepted and found.type == "LBRACE":
        return "a variation is written as in `problem night = day with { ... }`"
    if found.value == "with" and "EQUAL" in accepted:
        return "a variation has a name of its own: `problem night = day with { ... }`"
    if found.type == "LSQB" and kinds[-2:] == ["LET", "NAME"]:
        return "a parameter gets its value from its strategy, as in `where p[3] = 1/2`"
    if found.type == "_DOTS" and "_WHERE" in kinds:
        return "parameters get their values one by one: `where p[2] = 1/2, p[3] = 1/2`"
    if found.type == "COMMA" and "RSQB" in accepted and "_DOTS" in accepted:
        return "a parameter with two indices is written `p[i][j]`, and a run of nodes `cam[3..9]`"
    if found.value == "takes" and "CLOSE" in kinds:
        return "`close` takes a move away whatever it takes; `edge` gives it another length"
    if "_AT" in accepted or "_AT" in kinds[-3:]:
        return "a position is written as in `place hall at (3, 4.5)`"
    is_keyword = found.value in KEYWORDS
    declaring = "COMMA" in accepted and accepted & {"_ATTACK", "TARGET"}
    if declaring and adjacent and kinds[-1] == found.type == "NAME" and not is_keyword:
        together = f"{recent[-1].value} {found.value}"
        return f'put a comma between two nodes, or quote a name with a space: "{together}"'
    if found.type == "MINUS" and kinds[-1:] == ["NAME"]:
        return "a name cannot hold `-`; use `_`, or quote it if it is a node's"
    if found.type in ("COMMA", "ARROW", "BOTH_WAYS") and (
        "_TAKES" in accepted or "BOTH_WAYS" in accepted
    ):
        return "an `edge` joins two nodes or ranges; write another `edge` for each other pair"
    if found.type == "COMMA" and "TARGET" in accepted and "WATCH" in kinds:
        return "a `watch` joins two nodes or ranges; write another `watch` for each other pair"
    if found.type == "COMMA" and "TARGET" in accepted and "CLOSE" in kinds:
        return "a `close` joins two nodes or ranges; write another `close` for each other pair"
    if found.type in ("COMMA", "RBRACE") and "COLON" in accepted:
        return "each choice needs its probability, as in {a: 1/2, b: 1/2}"
    if "_ATTACK" in accepted:
        return "a target needs its attack length, as in `target a, b attack 3`"
    if kinds[-1:] == ["TIMES"] and found.type == "TIMES":
        return "a power is written with `^`"
    if kinds[-1:] == ["SEMICOLON"]:
        return _SEMICOLON
    if found.value in CLAUSE_WORDS and "LET" in accepted:
        return f"`{found.value}` belongs between the braces of a `problem`"
    if found.value in ("/", "//") and "LET" in accepted:
        return "a comment begins with `#`"
    if found.type in ("COMMA", "ARROW") and "_WHERE" in accepted:
        return "steps in a row are joined by `;`"
    if kinds[-1:] == ["COMMA"] and found.type in CLOSER_OF.values():
        return "remove the last comma"
    if adjacent and "PLUS" in accepted and found.type in ("NAME", "NUMBER", "STRING", "LPAR"):
        return "join steps with `;`, multiply with `*`, and quote a name that has a space"
    return ""


def _stray_character(source: Source, position: int) -> Diagnostic:
    character = source.text[position]
    span = Span(source, position, position + 1)
    if character in '"“”„':
        return Diagnostic("this quoted name does not end", span, help='close it with " on its line')
    if source.text.startswith("<-", position):
        return Diagnostic("there is no arrow `<-`", span, help=_ARROWS)
    code = code_point(character)
    if not character.isprintable():
        return Diagnostic(f"there is an invisible character here: {code}", span, help="delete it")
    plain = _LOOK_ALIKES.get(character) or unicodedata.normalize("NFKC", character)
    message = f"`{character}` ({code}) is not part of the language"
    if plain != character and plain.isascii():
        return Diagnostic(message, span, help=f"write `{plain}` instead")
    return Diagnostic(message, span, help="a node's name may hold any character if it is quoted")
