"""The time from an edit to its diagnostics, through a real client of the language server."""

from __future__ import annotations

import asyncio
import statistics
import time

from lsprotocol import types as lsp
from measure import PATROLC
from pygls.lsp.client import LanguageClient

URI = "untitled:site.patrol"


def file_of_300_lines() -> str:
    """A corridor of 60 rooms with its edges, an automaton of 118 rules, and other strategies."""
    lines = ["problem corridor {", "  target room[60] attack 80"]
    lines += [f"  edge room[{i}] <-> room[{i + 1}]" for i in range(1, 60)]
    lines += ["}", "problem wall { target cam[60] attack 12 }"]
    lines += ["strategy sweep for corridor = automaton {", "  start room[1]@left"]
    for i in range(2, 60):
        on, back = f"room[{i + 1}]@right", f"room[{i - 1}]@left"
        lines += [
            f"  room[{i}]@right -> {{{on}: 0.99, {back}: 0.01}}",
            f"  room[{i}]@left -> {{{back}: 0.99, {on}: 0.01}}",
        ]
    lines += ["  room[1]@left -> room[2]@right", "  room[60]@right -> room[59]@left", "}"]
    while len(lines) < 300:
        lines += [
            f"strategy s{len(lines)} for wall =",
            f"  nu_(1/{len(lines)})[Circle(cam, 5, 1), Circle(cam, 4, 1)]",
        ]
    return "\n".join(lines) + "\n"


async def _latencies(text: str, edits: int) -> list[float]:
    client = LanguageClient("benchmark", "1")
    published: asyncio.Queue[lsp.PublishDiagnosticsParams] = asyncio.Queue()
    client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
        lambda params: published.put_nowait(params)
    )
    await client.start_io(PATROLC, "lsp")
    await client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
    client.initialized(lsp.InitializedParams())
    item = lsp.TextDocumentItem(URI, "patrol", 0, text)
    client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
    await published.get()
    times = []
    for version in range(1, edits + 1):
        await asyncio.sleep(0.3)
        is_wrong = version % 2
        edited = text.replace("Circle(cam, 5, 1)", "Circle(cam, 7, 1)", is_wrong)
        began = time.perf_counter()
        client.text_document_did_change(
            lsp.DidChangeTextDocumentParams(
                lsp.VersionedTextDocumentIdentifier(version, URI),
                [lsp.TextDocumentContentChangeWholeDocument(edited)],
            )
        )
        found = await published.get()
        times.append(time.perf_counter() - began)
        assert (found.version, len(found.diagnostics)) == (version, is_wrong)
    await client.shutdown_async(None)
    client.exit(None)
    await client.stop()
    return times


def median_latency(text: str) -> float:
    return statistics.median(asyncio.run(_latencies(text, 21)))
