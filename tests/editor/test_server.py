"""The language server, through a real client."""

import asyncio
import re
import sys
from pathlib import Path

import pytest
import pytest_lsp
from conftest import ROOT
from lsprotocol import types as lsp
from pygls.uris import to_fs_path
from pytest_lsp import ClientServerConfig, LanguageClient

pytestmark = pytest.mark.asyncio(loop_scope="module")

DOORS = (ROOT / "examples" / "doors.patrol").read_text("utf-8")
SITE = 'problem p { target hall, "Gift shop", cam[3] attack 2 }\n'
EVERYTHING = lsp.Range(lsp.Position(0, 0), lsp.Position(9999, 0))


@pytest_lsp.fixture(
    config=ClientServerConfig([sys.executable, "-m", "patrol_dsl", "lsp"]), scope="module"
)
async def client(lsp_client: LanguageClient):
    hints = lsp.TextDocumentClientCapabilities(inlay_hint=lsp.InlayHintClientCapabilities())
    await lsp_client.initialize_session(
        lsp.InitializeParams(lsp.ClientCapabilities(text_document=hints))
    )
    yield
    await lsp_client.shutdown_session()


class File:
    """A file in the editor, which counts columns in UTF-16 as the protocol does."""

    def __init__(self, client, uri):
        self.client, self.uri, self.version, self.text = client, uri, 0, ""
        self.id = lsp.TextDocumentIdentifier(uri)

    def send(self, text):
        self.version, self.text = self.version + 1, text
        self.client.diagnostics.pop(self.uri, None)
        if self.version == 1:
            item = lsp.TextDocumentItem(self.uri, "patrol", 1, text)
            self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        else:
            self.client.text_document_did_change(
                lsp.DidChangeTextDocumentParams(
                    lsp.VersionedTextDocumentIdentifier(self.version, self.uri),
                    [lsp.TextDocumentContentChangeWholeDocument(text)],
                )
            )

    async def diagnostics(self):
        for _ in range(6000):
            if self.uri in self.client.diagnostics:
                return list(self.client.diagnostics[self.uri])
            await asyncio.sleep(0.01)
        raise AssertionError("no diagnostics came")

    async def write(self, text):
        self.send(text)
        return await self.diagnostics()

    def after(self, text):
        """The position at the end of the last occurrence of some text."""
        *above, line = re.split("\r\n|\n", self.text[: self.text.rindex(text) + len(text)])
        return lsp.Position(len(above), len(line.encode("utf-16-le")) // 2)

    def offset(self, position):
        lines = re.findall(".*\n|.*", self.text)
        before = lines[position.line].encode("utf-16-le")[: 2 * position.character]
        return sum(map(len, lines[: position.line])) + len(before.decode("utf-16-le"))

    def within(self, range_):
        return self.text[self.offset(range_.start) : self.offset(range_.end)]

    def edited(self, edits):
        text = self.text
        for edit in sorted(edits, key=lambda edit: self.offset(edit.range.start), reverse=True):
            start, end = self.offset(edit.range.start), self.offset(edit.range.end)
            text = text[:start] + edit.new_text + text[end:]
        return text

    async def hints(self, count):
        """Asks again, as an editor does when it is told to, until so many are known."""
        for _ in range(12):
            params = lsp.InlayHintParams(self.id, EVERYTHING)
            if len(found := await self.client.text_document_inlay_hint_async(params)) >= count:
                break
        return {self.text[: self.offset(h.position)].split()[-1]: h.label for h in found}

    async def hover(self, text):
        found = await self.client.text_document_hover_async(
            lsp.HoverParams(self.id, self.after(text))
        )
        return found and found.contents.value

    async def definition(self, text):
        params = lsp.DefinitionParams(self.id, self.after(text))
        return await self.client.text_document_definition_async(params)

    async def completions(self, text):
        params = lsp.CompletionParams(self.id, self.after(text))
        return await self.client.text_document_completion_async(params)


@pytest.fixture
def opened(client, tmp_path):
    files = []

    def open_file(name="main.patrol"):
        files.append(File(client, name if ":" in name else (tmp_path / name).as_uri()))
        return files[-1]

    yield open_file
    for file in files:
        client.text_document_did_close(lsp.DidCloseTextDocumentParams(file.id))


async def test_errors_and_warnings_come_and_go_with_the_edits(opened, tmp_path):
    file = opened()
    [error] = await file.write(SITE + "strategy s = Circle(cam, 2, 1)")
    assert (file.within(error.range), error.severity) == ("2", lsp.DiagnosticSeverity.Error)
    assert "2 does not divide 3" in error.message
    [warning] = await file.write(SITE + "strategy s = cam")
    assert (warning.severity, "never visits" in warning.message) == (2, True)
    assert await file.write(SITE + "strategy s = U") == []
    assert list(tmp_path.iterdir()) == []


async def test_columns_are_right_after_astral_characters_and_with_crlf(opened):
    file = opened("untitled:Untitled-1")
    text = 'problem p { target "🚪", 𝑎 attack 2 }\r\n# \u2028\r\nstrategy s = "🚪"; 𝑎; nowhere\r\n'
    [error] = await file.write(text)
    assert (file.within(error.range), error.range.start.line) == ("nowhere", 2)
    found = await file.definition("; 𝑎")
    assert (found.uri, file.within(found.range), found.range.start.line) == (file.uri, "𝑎", 0)


async def test_an_error_in_an_imported_file_shows_there_and_at_the_import(opened, client, tmp_path):
    (tmp_path / "floor.patrol").write_text("problem f {\n  target a attack }")
    main = opened()
    [error] = await main.write('import "floor.patrol"\nstrategy s for f = a')
    assert main.within(error.range) == 'import "floor.patrol"'
    [there] = client.diagnostics[(tmp_path / "floor.patrol").as_uri()]
    assert there.range.start == lsp.Position(1, 18)
    del client.diagnostics[main.uri]
    assert await opened("floor.patrol").write("problem f { target a attack 1 }") == []
    assert await main.diagnostics() == []
    assert await main.hints(1) == {"s": "1, optimal"}


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("strategy s = hal", "strategy s = hall"),
        ('strategy s = "Gift shp"', 'strategy s = "Gift shop"'),
        ("strategy s = Circel(cam, 1, 1)", "strategy s = Circle(cam, 1, 1)"),
        ("stratgy s = U", "strategy s = U"),
        ("strategy s = {hall: 0.33, cam: 0.66}", "strategy s = {hall: 1/3, cam: 2/3}"),
        ("strategy s = nu_0,5[hall, cam]", "strategy s = nu_0.5[hall, cam]"),
        ("strategy s = nu_30[hall, cam]", "strategy s = nu_0.3[hall, cam]"),
        ("let x = 1 – 1", "let x = 1 - 1"),
        ("let x = 1\u200b", "let x = 1"),
        ("import graph", "import graphs"),
        ('import "graphs"', "import graphs"),
    ],
)
async def test_a_quick_fix_writes_what_the_message_suggests(opened, client, wrong, right):
    file = opened()
    [error] = [d for d in await file.write(SITE + wrong) if d.severity == 1]
    params = lsp.CodeActionParams(file.id, error.range, lsp.CodeActionContext([error]))
    [action] = await client.text_document_code_action_async(params)
    assert file.edited(action.edit.changes[file.uri]) == SITE + right


async def test_a_quick_fix_adds_a_missing_import(opened, client):
    file = opened()
    [error] = await file.write(text := "problem p = ring(3, 3)\r\n")
    params = lsp.CodeActionParams(file.id, error.range, lsp.CodeActionContext([]))
    [action] = await client.text_document_code_action_async(params)
    assert file.edited(action.edit.changes[file.uri]) == "import graphs\r\n" + text


async def test_each_strategy_has_its_value_and_verdict_though_another_is_half_written(opened):
    file = opened()
    await file.write(DOORS + "strategy next = Circle(door, ")
    assert await file.hints(3) == {
        "round_robin": "0, worse than Defend",
        "at_random": "5/9 ≈ 0.555556, worse than Defend",
        "golden": "(sqrt(5) - 1)/2 ≈ 0.618034, optimal",
    }


async def test_hovering_explains_strategies_numbers_and_standard_names(opened):
    file = opened()
    await file.write(
        "import patrols\nlet x = 0.125 + 1/8\n"
        + DOORS
        + "strategy t = tour(door)\nlet c = Circle(door, 1, 1)"
    )
    await file.hints(4)
    golden = await file.hover("strategy golden")
    assert all(part in golden for part in ("(sqrt(5) - 1)/2", "weakest: `door[1]", "step 1 ->"))
    assert "`1/8`" in await file.hover("0.12")
    assert "`0.125`" in await file.hover("+ 1/8")
    assert "1/4" in await file.hover("let x")
    assert "(3 - sqrt(5))/2 ≈ 0.38196" in await file.hover("where p")
    assert "Circle(nodes, group_size, laps)" in await file.hover("= Circle")
    assert "Each node in turn" in await file.hover("= tour")


async def test_completion_knows_the_nodes_of_the_strategys_own_problem(opened):
    file = opened()
    text = f"import graphs\n{SITE}problem q = star(3, 2)\nstrategy s for p = Circle(c\n"
    await file.write(text + "strategy t for q = ")

    def nodes(items):
        return [item.label for item in items if item.kind == lsp.CompletionItemKind.Field]

    items = await file.completions("Circle(c")
    assert nodes(items) == ["hall", '"Gift shop"', "cam"]
    assert {"Deal", "grid", "seq"} <= {item.label for item in items}
    assert file.within(items[0].text_edit.range) == "c"
    assert nodes(await file.completions("q = ")) == ["hub", "leaf"]
    assert [i.label for i in await file.completions("import g")] == ["graphs", "paper", "patrols"]


async def test_completion_works_inside_a_half_written_problem_and_not_in_a_comment(opened):
    file = opened()
    await file.write("problem p {\n  target a[2, b attack\n}\nproblem q {\n node x, y # ab\n edge ")
    assert [item.label for item in await file.completions("edge ")][:2] == ["x", "y"]
    assert not await file.completions("# a")


async def test_go_to_definition_finds_loop_variables_and_the_standard_library(opened):
    file = opened()
    await file.write("import graphs\nstrategy s for ring(3, 3) = seq(v[k] for k in 1..3)")
    assert (await file.definition("v[k")).range.end == file.after("for k")
    for use, declaration in (("for ring", "ring(n, d)"), ("seq(v", "v[n] attack d")):
        found = await file.definition(use)
        lines = Path(to_fs_path(found.uri)).read_text("utf-8").splitlines()
        assert lines[found.range.start.line][found.range.start.character :].startswith(declaration)


async def test_the_outline_lists_definitions_with_their_nodes(opened, client):
    file = opened()
    await file.write(SITE + "def f(x) = (x\nstrategy s = ")
    found = await client.text_document_document_symbol_async(lsp.DocumentSymbolParams(file.id))
    assert [(symbol.name, [node.name for node in symbol.children]) for symbol in found] == [
        ("p", ["hall", "Gift shop", "cam"]),
        ("f", []),
        ("s", []),
    ]


async def test_formatting_keeps_line_ends_and_leaves_a_broken_file_alone(opened, client):
    file = opened()
    params = lsp.DocumentFormattingParams(file.id, lsp.FormattingOptions(2, True))
    await file.write("let  x=1 # 🚪\r\nlet y=x")
    edits = await client.text_document_formatting_async(params)
    assert file.edited(edits) == "let x = 1  # 🚪\r\nlet y = x\r\n"
    await file.write("let  x=(")
    assert not await client.text_document_formatting_async(params)


async def test_a_newer_edit_cancels_slow_work(opened):
    file = opened()
    endless = "let x = " + " + ".join(f"floor(sqrt(2)*10^{90000 + i})" for i in range(5000))
    file.send(endless)
    await asyncio.sleep(0.5)
    assert "floor(x)" in await file.hover("floor")
    assert file.uri not in file.client.diagnostics
    assert await file.write(DOORS) == []
    assert len(await file.hints(3)) == 3


async def test_no_prefix_of_a_file_breaks_a_request(opened, client):
    file = opened()
    text = (ROOT / "tests" / "cases" / "teams.patrol").read_text("utf-8")
    for length in range(1, len(text), 53):
        found = await file.write(text[:length])
        assert not [d.message for d in found if "a fault in patrolc" in d.message]
        await file.completions(text[:length])
        await file.definition(text[:length])
        await client.text_document_document_symbol_async(lsp.DocumentSymbolParams(file.id))
    assert client.messages == []
