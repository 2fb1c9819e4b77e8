"""A map's bytes as text. A code page is guessed only where the result reads as Western words."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress

from patrol_dsl.diagnostics import PatrolError, Source, Span, error, listed
from patrol_dsl.formats.graphs.sketch import Notes, quoted
from patrol_dsl.syntax.decoding import decode, from_text

_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w.-]{1,40})["']""")
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Windows saves these supersets under the names of the standards.
_SUPERSETS = {"shift_jis": "cp932", "gb2312": "gb18030", "gbk": "gb18030", "euc_kr": "cp949"}
_LIKELY = ("gbk", "shift_jis", "cp1251", "cp1250", "euc_kr", "big5")

_ACCENTED = "À-ÖØ-öø-ÿŠšŽžŒœŸ"
# What other code pages look like in Windows-1252: words without a plain letter, long runs of
# accents, signs inside words, and signs that no name has.
_GARBLED = re.compile(
    rf"(?<![A-Za-z{_ACCENTED}])(?![àèéÀÉØøåöÖÅ](?![^\0-\x7f\xa0]))[{_ACCENTED}]+(?![A-Za-z{_ACCENTED}])"
    rf"|[{_ACCENTED}]{{4}}|[{_ACCENTED}][¡-©«¬®¯±-³µ¶¸¹¼-¿×÷]|[¡-¿×÷]{{2}}"
    rf"|[¢-©¬¯±-³¶¸¹¼-¾][A-Za-z{_ACCENTED}]|[ƒ†‡ˆ‰˜¤¦¨¬¯¸]"
)


def decode_map(data: bytes, name: str, encoding: str | None, notes: Notes) -> Source:
    if encoding is not None:
        return _decode_as(data, name, encoding, "which --encoding names")
    declared = _XML_ENCODING.match(data)
    # Editors save as UTF-8 without mending the declaration, so well-formed UTF-8 outranks it.
    is_utf_8 = data.decode("utf-8", "ignore").encode() == data
    if declared and not is_utf_8 and not declared[1].lower().startswith(b"utf"):
        return _decode_as(data, name, declared[1].decode(), "the encoding that it declares")
    try:
        source = decode(data, name)
    except PatrolError as failure:
        if b"\0" in data or data.startswith(_MARKS):
            raise
        raise _unknown_encoding(data, name, failure.diagnostics[0].span) from None
    if source.guessed:
        if garbled := _GARBLED.search(source.text):
            raise _unknown_encoding(data, name, Span(source, *garbled.span()))
        notes.add("read the file as Windows-1252, since it is not UTF-8; --encoding names another")
    return source


def _decode_as(data: bytes, name: str, encoding: str, reason: str) -> Source:
    try:
        codec = codecs.lookup(encoding).name
        if data.startswith(_MARKS) and not codec.startswith("utf"):
            raise error(
                f"{name} is marked as Unicode, so it is not in {encoding}, {reason}",
                help="leave --encoding out",
            )
        source = from_text(data.decode(_SUPERSETS.get(codec, codec)), name)
    except UnicodeError:
        raise error(
            f"{name} cannot be read as {encoding}, {reason}", help=_readings(data)
        ) from None
    except (LookupError, ValueError):
        raise error(
            f"there is no encoding {quoted(encoding)}, {reason}", help=_readings(data)
        ) from None
    if re.search("[\0\ud800-\udfff]", source.text):
        raise error(f"{name} is not text in {encoding}, {reason}", help=_readings(data))
    return source


def _unknown_encoding(data: bytes, name: str, span: Span | None) -> PatrolError:
    return error(
        f"{name} is not UTF-8, and does not read well as Windows-1252", span, help=_readings(data)
    )


def _readings(data: bytes) -> str:
    """How the file's first foreign word reads in each likely encoding."""
    readings = []
    for encoding in (*_LIKELY, "cp1252"):
        with suppress(UnicodeError):
            text = data.decode(_SUPERSETS.get(encoding, encoding))
            if word := re.search(r"[A-Za-z]{0,8}[^\0-\x7f][^\0-@]{0,8}", text):
                readings.append(f"{encoding} ({word[0]})")
    offer = listed(readings or ["utf-8", *_LIKELY], "or")
    return f"save it again as UTF-8, or name its encoding with --encoding, such as {offer}"
