"""Imports, and which definition each name means where."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from patrol_dsl import limits, resources
from patrol_dsl.diagnostics import (
    Diagnostic,
    PatrolError,
    Source,
    Span,
    did_you_mean,
    error,
    listed,
)
from patrol_dsl.syntax import tree
from patrol_dsl.syntax.decoding import decode, from_text, read_source
from patrol_dsl.syntax.parser import parse


@dataclass(eq=False)
class Module:
    """A file. `names` gives each definition in reach, and the offset from which it may be used.

    `incomplete` means that an import failed, so an unknown name may not be the user's mistake.
    """

    file: tree.File
    names: dict[str, tuple[tree.Definition, int]] = field(default_factory=dict)
    incomplete: bool = False

    @property
    def definitions(self) -> list[tree.Definition]:
        return [s for s in self.file.statements if not isinstance(s, tree.Import)]


class Modules:
    """A file with all that it imports, and the errors found in reading them.

    `unsaved` has text that stands in for some files, by resolved path.
    """

    def __init__(
        self, source: Source, path: Path | None, unsaved: Mapping[Path, str] | None = None
    ) -> None:
        self.path, self._unsaved = path, unsaved or {}
        self.errors: list[Diagnostic] = []
        self.by_source: dict[Source, Module] = {}
        self._loaded: dict[object, Module] = {}
        self._loading: dict[object, str] = {}
        self.paths: list[Path] = []
        self.main = self._load(source, path, path.resolve() if path else None, None)

    def of(self, node: tree.Node) -> Module:
        return self.by_source.get(node.source, self.main)

    def lookup(self, name: tree.Name) -> tuple[tree.Definition | None, bool]:
        """The definition of a name, and whether it comes before this use."""
        module = self.of(name)
        definition, offset = module.names.get(name.text, (None, 0))
        return definition, name.start >= offset or name.source is not module.file.source

    def _load(
        self, source: Source, path: Path | None, key: object, at: tree.Import | None
    ) -> Module:
        file, mistakes = parse(source)
        module = self.by_source[source] = Module(file)
        self._loading[key] = source.name
        self.paths += [path] if path else []
        for statement in file.statements:
            try:
                if isinstance(statement, tree.Import):
                    imported = self._import(statement, path)
                    module.incomplete |= imported.incomplete
                    for definition, _ in imported.names.values():
                        mistakes += _define(module, definition, statement)
                else:
                    mistakes += _define(module, statement, statement)
            except PatrolError as failure:
                module.incomplete = True
                mistakes += failure.diagnostics
        del self._loading[key]
        self._loaded[key] = module
        via = ((at.span, "imported here"),) if at else ()
        self.errors += (replace(m, related=m.related + via) for m in mistakes)
        return module

    def _import(self, statement: tree.Import, importer: Path | None) -> Module:
        name = statement.name
        folder = importer.parent if importer else Path()
        path = folder / name.text if name.quoted else None
        if path is not None and not (_is_file(path) or self._unsaved_text(path) is not None):
            raise error(f"there is no file {path}", name.span, help=_other_files(path))
        key = path.resolve() if path else name.text
        if key in self._loading:
            names = list(self._loading.values())[list(self._loading).index(key) :]
            raise error(
                f"these files import each other: {' -> '.join([*names, names[0]])}",
                name.span,
                help="move what they share to a file of its own",
            )
        if key in self._loaded:
            return self._loaded[key]
        if len(self._loading) > limits.IMPORT_DEPTH:
            raise error(f"imports are nested more than {limits.IMPORT_DEPTH} deep", name.span)
        if path is None:
            source = _library(name, folder)
        elif (text := self._unsaved_text(path)) is not None:
            source = from_text(text, str(path))
        else:
            source = read_source(path, name.span)
        return self._load(source, path, key, statement)

    def _unsaved_text(self, path: Path) -> str | None:
        with suppress(OSError, ValueError):
            return self._unsaved.get(path.resolve())
        return None


def _define(module: Module, definition: tree.Definition, statement: tree.Node) -> list[Diagnostic]:
    name = definition.name
    first, _ = module.names.setdefault(name.text, (definition, statement.end))
    if _is_standard(first) and not _is_standard(definition):
        # The library grows, and must not take a name away from a file that has it.
        module.names[name.text] = definition, statement.end
        return []
    hidden = _is_standard(definition) and not _is_standard(first)
    if first is definition or hidden or isinstance(definition, tree.Broken):
        return []
    place = name.span if statement is definition else statement.span
    return [defined_twice(first.name, place)]


def _is_standard(definition: tree.Definition) -> bool:
    return definition.source.is_standard


def defined_twice(first: tree.Name, again: Span) -> Diagnostic:
    related = ((first.span, "it is first defined here"),)
    return Diagnostic(f"`{first.text}` is defined twice", again, "", "rename one of them", related)


def library_names() -> list[str]:
    files = resources.folder("stdlib").iterdir()
    return sorted(f.name.removesuffix(".patrol") for f in files if f.name.endswith(".patrol"))


def library_with(name: str) -> str | None:
    """The part of the standard library that defines a name, if one does."""
    for library in library_names():
        statements = parse(library_source(library))[0].statements
        if any(s.name.text == name and not isinstance(s, tree.Import) for s in statements):
            return library
    return None


def library_source(library: str) -> Source:
    data = resources.folder("stdlib").joinpath(f"{library}.patrol").read_bytes()
    return replace(decode(data, f"stdlib/{library}.patrol"), is_standard=True)


def _library(name: tree.Name, folder: Path) -> Source:
    file_name = f"{name.text}.patrol"
    if name.text in library_names():
        return library_source(name.text)
    advice = did_you_mean(name.text, library_names()) or f"it has {listed(library_names())}"
    if _is_file(folder / file_name):
        advice = f'for the file beside this one, write `import "{file_name}"`'
    raise error(f"the standard library has no `{name.text}`", name.span, help=advice)


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _other_files(path: Path) -> str:
    if path.stem in library_names():
        return f"for the standard library, write `import {path.stem}`"
    try:
        nearby = [file.stem for file in path.parent.glob("*.patrol")]
    except (OSError, ValueError):
        nearby = []
    if path.name in nearby:
        return f"did you mean `{path.name}.patrol`?"
    advice = did_you_mean(path.stem, nearby).replace("`?", ".patrol`?")
    return advice or "a path is relative to the file that imports it"


def is_problem(definition: tree.Definition) -> bool:
    """Whether it defines one problem, and not a family."""
    if isinstance(definition, tree.Broken):
        return definition.keyword == "problem"
    return isinstance(definition, tree.Problem) and not definition.parameters
