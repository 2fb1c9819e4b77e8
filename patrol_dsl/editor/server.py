"""The language server: it translates between the protocol and the rest of this package."""

import asyncio
import os
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit, urlunsplit

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from patrol_dsl import resources
from patrol_dsl.diagnostics import Diagnostic, PatrolError, Source, Span
from patrol_dsl.editor.fixes import Edit, fixes
from patrol_dsl.editor.hover import described
from patrol_dsl.editor.names import Names, outline_of
from patrol_dsl.editor.session import Document, Session
from patrol_dsl.editor.worker import private_streams
from patrol_dsl.syntax.decoding import from_text
from patrol_dsl.syntax.formatter import format_source

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}
_QUOTED = re.compile(r'"(?:[^"\\\n]|\\.)*"|“[^”\n]*”')
_MARKDOWN = re.compile(r"(?m)^```\w*\n|\n```$|`")
_SYMBOLS = {
    "problem": lsp.SymbolKind.Class,
    "strategy": lsp.SymbolKind.Object,
    "def": lsp.SymbolKind.Function,
    "let": lsp.SymbolKind.Constant,
}
_COMPLETIONS = {
    **dict.fromkeys(("node", "quoted"), lsp.CompletionItemKind.Field),
    **dict.fromkeys(("def", "builtin"), lsp.CompletionItemKind.Function),
    **dict.fromkeys(("keyword", "option"), lsp.CompletionItemKind.Keyword),
    "problem": lsp.CompletionItemKind.Class,
    "module": lsp.CompletionItemKind.Module,
}


@lru_cache(maxsize=16)
def _line_starts(text: str) -> list[int]:
    return [0, *(match.end() for match in re.finditer("\n", text))]


class _Server(LanguageServer):
    def __init__(self) -> None:
        super().__init__("patrolc", version("patrol-dsl"), lsp.TextDocumentSyncKind.Full)
        self.session = Session(self.publish, self.refresh)
        # For each open file, the files that are not open and got diagnostics on its account.
        self.published: dict[str, set[str]] = {}
        self.was_shut_down = False

    def can(self, ability: str) -> Any:
        """What the editor has declared of this, such as `workspace.inlay_hint.refresh_support`."""
        found: Any = self.client_capabilities
        for name in ability.split("."):
            found = getattr(found, name, None)
        return found

    # A Source's lines end in LF, which changes no line or column.

    def position(self, source: Source, offset: int) -> lsp.Position:
        codec, width = _CODECS[self.workspace.position_encoding or "utf-16"]
        starts = _line_starts(source.text)
        line = bisect_right(starts, offset) - 1
        before = source.text[starts[line] : offset].encode(codec, "surrogatepass")
        return lsp.Position(line, len(before) // width)

    def offset(self, source: Source, position: lsp.Position) -> int:
        codec, width = _CODECS[self.workspace.position_encoding or "utf-16"]
        starts = _line_starts(source.text)
        if position.line >= len(starts):
            return len(source.text)
        start = starts[position.line]
        line = source.text[start : start + position.character].partition("\n")[0]
        kept = line.encode(codec, "replace")[: position.character * width]
        return start + len(kept.decode(codec, "ignore"))

    def range(self, span: Span) -> lsp.Range:
        return lsp.Range(
            self.position(span.source, span.start), self.position(span.source, span.end)
        )

    def location(self, span: Span) -> lsp.Location:
        source = span.source
        path = resources.folder("stdlib") / Path(source.name).name if source.is_standard else None
        path = path or Path(source.name).resolve()
        documents = self.session.documents.values()
        opened = (
            d.key
            for d in documents
            if source.name == d.source.name or (d.is_file and path == d.path)
        )
        return lsp.Location(next(opened, None) or path.as_uri(), self.range(span))

    def edit(self, source: Source, edit: Edit, uri: str) -> lsp.TextEdit:
        end = re.search(r"\r\n?|\n", self.workspace.get_text_document(uri).source)
        text = edit[2].replace("\n", end[0] if end else "\n")
        return lsp.TextEdit(self.range(Span(source, *edit[:2])), text)

    def diagnostic(self, found: Diagnostic, at: Span) -> lsp.Diagnostic:
        places = (*([(found.span, "it is here")] if found.span else []), *found.related)
        lines = (found.message, found.label, found.help and f"help: {found.help}")
        return lsp.Diagnostic(
            self.range(at),
            "\n".join(filter(None, lines)),
            lsp.DiagnosticSeverity[found.severity.capitalize()],
            source="patrolc",
            related_information=[
                lsp.DiagnosticRelatedInformation(self.location(span), label)
                for span, label in places
                if span != at
            ]
            if self.can("text_document.publish_diagnostics.related_information")
            else None,
        )

    def publish(self, document: Document) -> None:
        """A fault in another file shows there, and in this one where it leads to it."""
        by_file: dict[str, list[lsp.Diagnostic]] = {document.key: []}
        for found in document.diagnostics or ():
            here = document.place_of(found)
            by_file[document.key].append(self.diagnostic(found, here))
            if found.span and found.span != here and not found.span.source.is_standard:
                uri = self.location(found.span).uri
                by_file.setdefault(uri, []).append(self.diagnostic(found, found.span))
        own = by_file.pop(document.key)
        for uri in {*by_file, *self.published.get(document.key, ())} - {*self.session.documents}:
            self.text_document_publish_diagnostics(
                lsp.PublishDiagnosticsParams(uri, by_file.get(uri, []))
            )
        self.published[document.key] = set(by_file)
        self.text_document_publish_diagnostics(
            lsp.PublishDiagnosticsParams(document.key, own, document.version)
        )

    def refresh(self, document: Document) -> None:
        if self.can("workspace.inlay_hint.refresh_support"):
            self.workspace_inlay_hint_refresh(None)
        if self.can("workspace.code_lens.refresh_support"):
            self.workspace_code_lens_refresh(None)

    async def names(self, document: Document) -> Names:
        """In a thread, so that a long file holds up no other message."""
        return await asyncio.to_thread(Names, document.source, document.path, self.session.unsaved)

    async def hints(self, uri: str) -> Iterator[tuple[Span, str]]:
        """Each strategy's name, and what to show beside it."""

        def names(document: Document) -> list[Span]:
            statements = outline_of(document.source.name, document.source.text).statements
            tokens = (s.tokens[1] for s in statements if s.keyword == "strategy")
            return [Span(document.source, token.start, token.end) for token in tokens]

        document = await self.session.once(
            uri, lambda d: d.is_evaluated or all(name.start in d.findings for name in names(d))
        )
        found = ((n, document.findings.get(n.start)) for n in names(document)) if document else ()
        return ((name, finding.hint) for name, finding in found if finding and finding.hint)


def _path(uri: str) -> Path | None:
    return Path(name).resolve() if (name := to_fs_path(uri)) else None


def _shown_path(uri: str) -> Path | None:
    """The file that a document such as `git:/site/main.patrol?HEAD` is a version of."""
    inner = urlsplit(uri).path
    path = _path(urlunsplit(("file", "", inner, "", ""))) if inner.startswith("/") else None
    return path if path and os.path.isdir(path.parent) else None


def _initialized(ls: _Server, params: lsp.InitializedParams) -> None:
    if ls.can("workspace.did_change_watched_files.dynamic_registration"):
        files = lsp.DidChangeWatchedFilesRegistrationOptions([lsp.FileSystemWatcher("**/*.patrol")])
        watch = lsp.Registration("patrol-files", lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES, files)
        ls.client_register_capability(lsp.RegistrationParams([watch]))


def _changed(ls: _Server, params: Any) -> None:
    uri = params.text_document.uri
    held, path = ls.workspace.get_text_document(uri), _path(uri)
    # The editor counts a byte-order mark as a column.
    source = from_text(re.sub("^\ufeff", " ", held.source), str(path or uri))
    ls.session.update(Document(uri, held.version, source, path or _shown_path(uri), bool(path)))


def _saved(ls: _Server, params: lsp.DidSaveTextDocumentParams) -> None:
    if params.text_document.uri not in ls.session.documents:
        ls.session.changed(_path(params.text_document.uri))
    ls.session.look_at_disk()


def _closed(ls: _Server, params: lsp.DidCloseTextDocumentParams) -> None:
    if document := ls.session.documents.get(params.text_document.uri):
        ls.publish(document.renewed())
        ls.session.close(document.key)


def _changed_on_disk(ls: _Server, params: lsp.DidChangeWatchedFilesParams) -> None:
    for change in params.changes:
        ls.session.changed(_path(change.uri))


def _shutdown(ls: _Server, params: None) -> None:
    ls.was_shut_down = True
    ls.session.stop()


async def _hover(ls: _Server, params: lsp.HoverParams) -> lsp.Hover | None:
    if (document := ls.session.documents.get(params.text_document.uri)) is None:
        return None
    if not (found := (await ls.names(document)).at(ls.offset(document.source, params.position))):
        return None
    token, meaning = found
    finding = None
    if meaning and (declared := meaning.declared) and declared.source.name == document.source.name:
        if meaning.kind in ("strategy", "let", "local"):
            await ls.session.once(
                document.key, lambda d: d.is_evaluated or declared.start in d.findings
            )
        finding = document.findings.get(declared.start)
    if not (text := described(document.source, token, meaning, finding)):
        return None
    span = Span(document.source, token.start, token.end)
    kind = lsp.MarkupKind.Markdown
    if kind not in (ls.can("text_document.hover.content_format") or [kind]):
        kind, text = lsp.MarkupKind.PlainText, _MARKDOWN.sub("", text)
    return lsp.Hover(lsp.MarkupContent(kind, text), ls.range(span))


async def _definition(ls: _Server, params: lsp.DefinitionParams) -> lsp.Location | None:
    if (document := ls.session.documents.get(params.text_document.uri)) is None:
        return None
    found = (await ls.names(document)).at(ls.offset(document.source, params.position))
    declared = found[1].declared if found and found[1] else None
    return ls.location(declared) if declared else None


async def _completion(ls: _Server, params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    if (document := ls.session.documents.get(params.text_document.uri)) is None:
        return []
    end = ls.offset(document.source, params.position)
    start, meanings = (await ls.names(document)).completions(end)
    replaced = ls.range(Span(document.source, start, _name_end(document.source.text, start, end)))
    return [
        lsp.CompletionItem(
            meaning.spelling,
            kind=_COMPLETIONS.get(meaning.kind, lsp.CompletionItemKind.Variable),
            detail=meaning.head or None,
            documentation=meaning.about or None,
            sort_text=f"{rank:06}",
            filter_text=meaning.name,
            text_edit=lsp.TextEdit(replaced, meaning.spelling),
        )
        for rank, meaning in enumerate(meanings)
    ]


def _name_end(text: str, start: int, cursor: int) -> int:
    """Past the closing quote of a name that is being completed, if the line has one for it."""
    line = text[start:].partition("\n")[0]
    name = _QUOTED.match(line) if start < cursor else None
    is_closed = name and '"' not in _QUOTED.sub("", line).partition("#")[0]
    return max(cursor, start + name.end()) if name and is_closed else cursor


async def _symbols(
    ls: _Server, params: lsp.DocumentSymbolParams
) -> list[lsp.DocumentSymbol] | list[lsp.SymbolInformation]:
    if (document := ls.session.documents.get(params.text_document.uri)) is None:
        return []

    def between(first: Any, last: Any) -> lsp.Range:
        return ls.range(Span(document.source, first.start, last.end))

    nested = [
        lsp.DocumentSymbol(
            s.name,
            _SYMBOLS[s.keyword],
            between(s.tokens[0], s.tokens[-1]),
            between(s.tokens[1], s.tokens[1]),
            detail=s.head,
            children=[
                lsp.DocumentSymbol(name, lsp.SymbolKind.Field, between(at, at), between(at, at))
                for name, at in s.nodes.items()
                if name.strip()
            ],
        )
        for s in (await ls.names(document)).outline.statements
        if s.keyword in _SYMBOLS and s.name.strip()
    ]
    if ls.can("text_document.document_symbol.hierarchical_document_symbol_support"):
        return nested
    return [
        lsp.SymbolInformation(
            location=lsp.Location(document.key, symbol.range),
            name=symbol.name,
            kind=symbol.kind,
            container_name=None if symbol is top else top.name,
        )
        for top in nested
        for symbol in (top, *(top.children or ()))
    ]


async def _formatting(ls: _Server, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    if document := ls.session.documents.get(params.text_document.uri):
        source = document.source
        # A file with a syntax error stays as it is, and its diagnostics say why.
        with suppress(PatrolError):
            if (tidy := await asyncio.to_thread(format_source, source)) != source.text:
                return [ls.edit(source, (0, len(source.text), tidy), document.key)]
    return []


async def _code_actions(ls: _Server, params: lsp.CodeActionParams) -> list[lsp.CodeAction]:
    uri = params.text_document.uri
    if not ls.can("text_document.code_action.code_action_literal_support"):
        return []
    if (document := await ls.session.once(uri, lambda d: d.diagnostics is not None)) is None:
        return []
    first, last = params.range.start.line, params.range.end.line
    return [
        lsp.CodeAction(
            fix.title,
            kind=lsp.CodeActionKind.QuickFix,
            diagnostics=[shown],
            is_preferred=True,
            edit=lsp.WorkspaceEdit({uri: [ls.edit(document.source, e, uri) for e in fix.edits]}),
        )
        for found in document.diagnostics or ()
        if found.span == (here := document.place_of(found))
        and (shown := ls.diagnostic(found, here)).range.start.line <= last
        and first <= shown.range.end.line
        for fix in fixes(found)
    ]


async def _inlay_hints(ls: _Server, params: lsp.InlayHintParams) -> list[lsp.InlayHint]:
    hints = [
        lsp.InlayHint(ls.position(name.source, name.end), text, padding_left=True)
        for name, text in await ls.hints(params.text_document.uri)
    ]
    return [h for h in hints if params.range.start.line <= h.position.line <= params.range.end.line]


async def _code_lenses(ls: _Server, params: lsp.CodeLensParams) -> list[lsp.CodeLens]:
    """The same, for an editor that has no inlay hints."""
    if ls.can("text_document.inlay_hint"):
        return []
    hints = await ls.hints(params.text_document.uri)
    return [lsp.CodeLens(ls.range(name), lsp.Command(text, "")) for name, text in hints]


_HANDLERS: dict[str, Callable[..., Any]] = {
    lsp.INITIALIZED: _initialized,
    lsp.TEXT_DOCUMENT_DID_OPEN: _changed,
    lsp.TEXT_DOCUMENT_DID_SAVE: _saved,
    lsp.TEXT_DOCUMENT_DID_CHANGE: _changed,
    lsp.TEXT_DOCUMENT_DID_CLOSE: _closed,
    lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES: _changed_on_disk,
    lsp.SHUTDOWN: _shutdown,
    lsp.TEXT_DOCUMENT_HOVER: _hover,
    lsp.TEXT_DOCUMENT_DEFINITION: _definition,
    lsp.TEXT_DOCUMENT_COMPLETION: _completion,
    lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL: _symbols,
    lsp.TEXT_DOCUMENT_FORMATTING: _formatting,
    lsp.TEXT_DOCUMENT_CODE_ACTION: _code_actions,
    lsp.TEXT_DOCUMENT_INLAY_HINT: _inlay_hints,
    lsp.TEXT_DOCUMENT_CODE_LENS: _code_lenses,
}


def serve() -> int:
    """The exit status, which the protocol wants to be 1 if the editor sent no `shutdown`."""
    server = _Server()
    for method, handler in _HANDLERS.items():
        server.feature(method)(handler)
    server.start_io(*private_streams())
    return 0 if server.was_shut_down else 1
