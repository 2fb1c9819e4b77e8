"""The open files, and what is known of each. A newer edit cancels the work on older text."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from patrol_dsl.diagnostics import Diagnostic, Source, Span
from patrol_dsl.editor import jobs
from patrol_dsl.editor.worker import Failed, Worker

# Values wait for a pause in the typing, since stopping an evaluation costs a process.
_PAUSE_SECONDS = 0.15
# How long a request waits for a value before it answers with what there is.
_WAIT_SECONDS = 5.0
# Not every editor reports changes on disk, and none does outside its project.
_LOOK_SECONDS = 1.0


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_mtime_ns, status.st_size
    return None


@dataclass(eq=False)
class Document:
    """One version of a file. `diagnostics` is None until it is compiled.

    Imports are found beside `path`. Unless `is_file`, this is another text, such as an old version.
    """

    key: str
    version: int | None
    source: Source
    path: Path | None
    is_file: bool
    diagnostics: list[Diagnostic] | None = None
    reads: dict[Path, object] = field(default_factory=dict)
    findings: dict[int, jobs.Finding] = field(default_factory=dict)
    is_evaluated: bool = False

    def place_of(self, found: Diagnostic) -> Span:
        """Where a diagnostic shows in this file, even if its cause is in another."""
        spans = (found.span, *(span for span, _ in found.related))
        here = (span for span in spans if span and span.source.name == self.source.name)
        return next(here, Span(self.source, 0, 0))

    def renewed(self) -> Document:
        return Document(self.key, self.version, self.source, self.path, self.is_file)


class Session:
    def __init__(
        self, diagnosed: Callable[[Document], None], evaluated: Callable[[Document], None]
    ) -> None:
        self.documents: dict[str, Document] = {}
        self._diagnosed, self._evaluated = diagnosed, evaluated
        # Errors never wait for an evaluation, nor for its process to be replaced.
        self._compiler, self._evaluator = Worker(), Worker()
        self._task: asyncio.Task[None] | None = None
        self._news = asyncio.Event()

    @property
    def unsaved(self) -> dict[Path, str]:
        return {d.path: d.source.text for d in self.documents.values() if d.path and d.is_file}

    def update(self, document: Document) -> None:
        others = {key: d for key, d in self.documents.items() if key != document.key}
        self.documents = {document.key: document, **others}
        self.changed(document.path if document.is_file else None, but=document)

    def close(self, key: str) -> None:
        if closed := self.documents.pop(key, None):
            self.changed(closed.path)

    def changed(self, path: Path | None, but: Document | None = None) -> None:
        """Renews the files that import this one, or that may lack it."""
        for key, document in self.documents.items():
            if path and document is not but and (path in document.reads or document.diagnostics):
                self.documents[key] = document.renewed()
        earlier, self._task = self._task, asyncio.ensure_future(self._work(self._task))
        if earlier:
            earlier.cancel()
        self._announce()

    def look_at_disk(self) -> None:
        """Renews the files that import one which has changed there."""
        unsaved = self.unsaved
        stamps = [entry for d in self.documents.values() for entry in d.reads.items()]
        for path in {path for path, old in stamps if path not in unsaved and _stamp(path) != old}:
            self.changed(path)

    def stop(self) -> None:
        if self._task:
            self._task.cancel()
        self._compiler.stop()
        self._evaluator.stop()

    async def once(self, key: str, is_ready: Callable[[Document], bool]) -> Document | None:
        """The document when it is ready, or as it is after a while."""

        async def wait() -> None:
            while key in self.documents and not is_ready(self.documents[key]):
                await self._news.wait()

        with suppress(asyncio.TimeoutError):
            await asyncio.wait_for(wait(), _WAIT_SECONDS)
        return self.documents.get(key)

    def _announce(self) -> None:
        self._news.set()
        self._news = asyncio.Event()

    def _snapshot(self, document: Document) -> jobs.Snapshot:
        return jobs.Snapshot(document.source, document.path, self.unsaved)

    async def _work(self, earlier: asyncio.Task[None] | None) -> None:
        if earlier:
            await asyncio.wait([earlier])
        # Getting ready ends the evaluation of older text, if there is one.
        await asyncio.gather(self._diagnose(), self._evaluator.ready())
        await asyncio.sleep(_PAUSE_SECONDS)
        for document in [d for d in self.documents.values() if not d.is_evaluated]:
            with suppress(Failed):
                async for finding in self._evaluator.run(jobs.evaluate, self._snapshot(document)):
                    document.findings[finding.offset] = finding
                    self._announce()
                    if finding.hint:
                        self._evaluated(document)
            document.is_evaluated = True
            self._announce()
            # The values of older text must go, even if there are no new ones.
            self._evaluated(document)
        while any(document.reads for document in self.documents.values()):
            await asyncio.sleep(_LOOK_SECONDS)
            self.look_at_disk()

    async def _diagnose(self) -> None:
        for document in [d for d in self.documents.values() if d.diagnostics is None]:
            try:
                async for found in self._compiler.run(jobs.diagnose, self._snapshot(document)):
                    diagnostics, paths = found
                    document.reads = {p: _stamp(p) for p in paths if p != document.path}
            except Failed as failure:
                diagnostics = [Diagnostic(f"a fault in patrolc, not in your input: {failure}")]
            document.diagnostics = diagnostics
            self._announce()
            self._diagnosed(document)
