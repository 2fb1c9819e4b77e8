"""From a file as people save it to text."""

import codecs
import re
from collections import Counter
from pathlib import Path
from typing import BinaryIO

from patrol_dsl import limits
from patrol_dsl.diagnostics import PatrolError, Source, Span, error

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_bytes(path: Path, wanted_at: Span | None = None) -> bytes:
    try:
        with path.open("rb") as file:
            return read_stream(file, str(path))
    except (OSError, ValueError) as failure:
        reason = getattr(failure, "strerror", None) or str(failure)
        raise error(f"cannot read {path}: {reason.lower()}", wanted_at) from None


def read_stream(stream: BinaryIO, name: str) -> bytes:
    data = stream.read(limits.FILE_BYTES + 1)
    if len(data) > limits.FILE_BYTES:
        raise error(
            f"{name} is larger than the limit of {limits.FILE_BYTES // 10**6} MB",
            help="ranges, loops and `repeat` say the same in less",
        )
    return data


def read_source(path: Path, wanted_at: Span | None = None) -> Source:
    return decode(read_bytes(path, wanted_at), str(path))


def decode(data: bytes, name: str) -> Source:
    """Reads UTF-8, UTF-16, UTF-32 or Windows-1252, with any kind of line end."""
    encoding, guessed = _encoding(data), False
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as failure:
        # Text with a well-formed UTF-8 character beyond ASCII is damaged UTF-8, not Windows-1252.
        if encoding != "utf-8" or not data.decode("utf-8", "ignore").isascii():
            raise _undecodable(
                name, failure, encoding.removesuffix("-le").removesuffix("-be")
            ) from None
        try:
            text, guessed = data.decode("cp1252"), True
        except UnicodeDecodeError as second:
            raise _undecodable(name, second, "UTF-8 or Windows-1252") from None
    source = Source(name, from_text(text, name).text, guessed)
    # No Western word has four accented letters in a row, and most Cyrillic or Greek ones would.
    if guessed and (foreign := re.search("[À-ÿ]{4,}", source.text)):
        raise error(
            f"{name} is in neither UTF-8 nor Windows-1252",
            Span(source, *foreign.span()),
            "this is how it would read in Windows-1252",
            "save it again as UTF-8",
        )
    if (position := source.text.find("\0")) >= 0:
        raise error(
            f"{name} is not a text file", Span(source, position, position + 1), "a zero byte"
        )
    return source


def encoded_like(text: str, data: bytes) -> bytes:
    """Text with the line ends that most of a file's lines have, and in its form of Unicode."""
    mark, encoding = next(((m, e) for m, e in _MARKS if data.startswith(m)), (b"", _encoding(data)))
    ends = Counter(re.findall(r"\r\n?|\n", data.decode(encoding, "replace")))
    return mark + text.replace("\n", max(ends, key=ends.__getitem__, default="\n")).encode(encoding)


def from_text(text: str, name: str) -> Source:
    return Source(name, text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"))


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without its mark: ASCII characters leave every other byte zero.
    even, odd = data[0:2000:2], data[1:2000:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _undecodable(name: str, failure: UnicodeDecodeError, expected: str) -> PatrolError:
    codec = "cp1252" if failure.encoding == "charmap" else failure.encoding
    data = failure.object
    position = len(from_text(data[: failure.start].decode(codec, "replace"), name).text)
    source = from_text(data.decode(codec, "replace"), name)
    return error(
        f"{name} is not {expected.replace('utf', 'UTF')} text",
        Span(source, position, position + 1),
        f"the byte 0x{data[failure.start]:02X} is no character here",
        "the file is damaged or mixes encodings; save it again as UTF-8",
    )
