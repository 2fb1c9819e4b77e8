"""The language server, through a real client."""

import asyncio
import json
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import quote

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


SERVER = [sys.executable, "-m", "patrol_dsl", "lsp"]
IMPORTING = 'import "limits.patrol"\nproblem sheds { target shed[3] attack d }\nstrategy s = shed'


@pytest_lsp.fixture(config=ClientServerConfig(SERVER), scope="module")
async def client(lsp_client: LanguageClient):
    literals = lsp.ClientCodeActionLiteralOptions(lsp.ClientCodeActionKindOptions([]))
    abilities = lsp.TextDocumentClientCapabilities(
        inlay_hint=lsp.InlayHintClientCapabilities(),
        code_action=lsp.CodeActionClientCapabilities(code_action_literal_support=literals),
        document_symbol=lsp.DocumentSymbolClientCapabilities(
            hierarchical_document_symbol_support=True
        ),
        publish_diagnostics=lsp.PublishDiagnosticsClientCapabilities(related_information=True),
    )
    await lsp_client.initialize_session(
        lsp.InitializeParams(lsp.ClientCapabilities(text_document=abilities))
    )
    yield
    await lsp_client.shutdown_session()


@pytest_lsp.fixture(config=ClientServerConfig(SERVER), scope="module")
async def plain_client(lsp_client: LanguageClient):
    """An editor that can watch files, and that takes only the oldest forms of each answer."""
    lsp_client.registered = asyncio.Event()

    @lsp_client.feature(lsp.CLIENT_REGISTER_CAPABILITY)
    def register(params):
        lsp_client.registrations = params.registrations
        lsp_client.registered.set()

    watching = lsp.DidChangeWatchedFilesClientCapabilities(dynamic_registration=True)
    abilities = lsp.ClientCapabilities(
        workspace=lsp.WorkspaceClientCapabilities(did_change_watched_files=watching),
        text_document=lsp.TextDocumentClientCapabilities(
            hover=lsp.HoverClientCapabilities(content_format=[lsp.MarkupKind.PlainText])
        ),
    )
    lsp_client.offered = await lsp_client.initialize_session(lsp.InitializeParams(abilities))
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


@pytest.mark.parametrize("told", ["of a save", "by a watcher", "nothing"])
async def test_a_value_follows_an_imported_file_on_disk(opened, client, tmp_path, told):
    (limits := tmp_path / "limits.patrol").write_text("let d = 1")
    main = opened()
    await main.write(IMPORTING)
    assert (await main.hints(1))["s"].startswith("1/3")
    del client.diagnostics[main.uri]
    limits.write_text("let d = 2\n")
    if told == "of a save":
        saved = lsp.DidSaveTextDocumentParams(lsp.TextDocumentIdentifier(limits.as_uri()))
        client.text_document_did_save(saved)
    elif told == "by a watcher":
        event = lsp.FileEvent(limits.as_uri(), lsp.FileChangeType.Changed)
        client.workspace_did_change_watched_files(lsp.DidChangeWatchedFilesParams([event]))
    await main.diagnostics()
    assert (await main.hints(1))["s"].startswith("5/9")


async def test_an_old_version_imports_beside_its_file_and_does_not_stand_for_it(opened, tmp_path):
    def in_git(name):
        path = str(tmp_path / name)
        return opened(f"git:{quote(path)}?{quote(json.dumps({'path': path, 'ref': 'HEAD'}))}")

    (tmp_path / "limits.patrol").write_text("let d = 1")
    await in_git("limits.patrol").write("let d = 2")
    main = in_git("main.patrol")
    assert await main.write(IMPORTING) == []
    assert (await main.hints(1))["s"].startswith("1/3")


@pytest.mark.parametrize(
    ("before", "after", "completed"),
    [
        ('"Gi', '"', '"Gift shop"'),
        ('"Gi', 'ft shop"; hall', '"Gift shop"; hall'),
        ('"Gi', '; "hall"', '"Gift shop"; "hall"'),
        ('"Gi', "", '"Gift shop"'),
    ],
)
async def test_completing_a_quoted_name_leaves_one_closing_quote(opened, before, after, completed):
    file = opened()
    await file.write(f"{SITE}strategy s = {before}{after}")
    [item] = [i for i in await file.completions(f"= {before}") if i.label == '"Gift shop"']
    assert file.edited([item.text_edit]) == f"{SITE}strategy s = {completed}"
    assert item.filter_text.startswith(before)


async def test_a_value_on_a_map_is_optimal_by_any_bound(opened):
    file = opened()
    # A patrol at either room cannot get to the other in time, so one of them is lost.
    await file.write(
        """problem p {
          target a attack 4 weight 2  target b attack 4  edge a <-> b takes 9  option can_wait
        }
        strategy s = a"""
    )
    for _ in range(6000):
        if "optimal" in (await file.hints(1))["s"]:
            break
        await asyncio.sleep(0.01)
    assert "upper bound: `1/2" in await file.hover("strategy s")


async def test_the_server_asks_for_saves_and_for_changes_on_disk(plain_client):
    await plain_client.registered.wait()
    [watch] = plain_client.registrations
    assert watch.register_options == {"watchers": [{"globPattern": "**/*.patrol"}]}
    assert plain_client.offered.capabilities.text_document_sync.save


async def test_an_editor_gets_only_the_forms_that_it_knows(plain_client, tmp_path):
    file = File(plain_client, (tmp_path / "main.patrol").as_uri())
    twice, typo = await file.write(SITE + "let x = 1  let x = 2  strategy s = U  strategy t = hal")
    assert ("twice" in twice.message, twice.related_information) == (True, None)
    params = lsp.CodeActionParams(file.id, typo.range, lsp.CodeActionContext([typo]))
    assert not await plain_client.text_document_code_action_async(params)
    hover = await plain_client.text_document_hover_async(
        lsp.HoverParams(file.id, file.after("strategy s"))
    )
    assert (hover.contents.kind, "`" in hover.contents.value) == ("plaintext", False)
    flat = await plain_client.text_document_document_symbol_async(lsp.DocumentSymbolParams(file.id))
    assert [(s.name, s.container_name, s.location.uri) for s in flat[:2]] == [
        ("p", None, file.uri),
        ("hall", "p", file.uri),
    ]


@pytest.mark.parametrize(("methods", "status"), [("exit", 1), ("shutdown exit", 0)])
async def test_the_exit_status_tells_whether_there_was_a_shutdown(methods, status):
    messages = [{"id": 0, "method": "initialize", "params": {"capabilities": {}}}]
    messages += ({"method": m} if m == "exit" else {"id": 1, "method": m} for m in methods.split())
    bodies = (json.dumps({"jsonrpc": "2.0", **message}) for message in messages)
    sent = "".join(f"Content-Length: {len(body)}\r\n\r\n{body}" for body in bodies)
    assert subprocess.run(SERVER, input=sent.encode(), capture_output=True).returncode == status
