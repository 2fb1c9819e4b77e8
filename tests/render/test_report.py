"""The report's data, and the page in a real browser, which opens it from disk."""

import html
import json
import random
import re
import shutil
from functools import cache
from itertools import pairwise

import pytest
from conftest import CASES

from patrol_dsl import load, loads
from patrol_dsl.budget import Budget
from patrol_dsl.checking import TOLERANCE, check_all
from patrol_dsl.explaining import explain, explain_all
from patrol_dsl.render.report import films
from patrol_dsl.render.report.page import page

# The round takes 18 steps. The vault is left at time 9 and seen again at 27, 8 after its attack.
HOUSE = """problem house {
  node dock, lift_1, lift_2  target hall attack 20  target vault attack 10  target attic attack 30
  edge dock <-> hall takes 2  edge hall <-> lift_1 takes 2  edge lift_1 <-> lift_2 takes 3
  edge lift_2 <-> vault takes 2  edge vault <-> attic
  place dock at (0, 0) on "L1"  place hall at (10, 0) on "L1"  place lift_1 at (20, 0) on "L1"
  place lift_2 at (20, 0) on "L2"  place vault at (10, 8) on "L2"  place attic at (0, 8) on "L2"
  start dock  step 10 s  camera attic detect 1/2  option metres
}
strategy rounds = dock; hall; lift_1; lift_2; vault; lift_2; lift_1; hall
strategy downstairs = dock; hall"""

NAMES = ["</script><b>x", "<!-- <script>", "<img src=x>", "$data & ${y}", "a\"b'\\", "Δ 東京"]
MARKUP = f"""problem p {{ target {json.dumps(NAMES, ensure_ascii=False)[1:-1]} attack 3
  place U<i,1> at (i, i % 2) on "<i>up</i>" for i in 1..6 }}
strategy s = Circle(U, 1, 1)"""

YARD = "import graphs  strategy s for grid(15, 15, 9) = v[1]; v[2]"
FLAGS = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"


@cache
def report(text):
    strategies = list(loads(text).strategies.values())
    checks = check_all(strategies, None, TOLERANCE, Budget(1e6), jobs=1)
    return page(explain_all(strategies, None), checks, Budget())


def data_of(text):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])


def test_the_command_gives_each_strategy_its_value_bound_and_verdict(patrolc, tmp_path):
    result = patrolc("explain", CASES / "doors.patrol", "-o", "r.html")
    assert (result.status, result.out) == (0, "wrote r.html\n")
    data = data_of((tmp_path / "r.html").read_text("utf-8"))
    cards = {s["name"]: [card["figure"] for card in s["cards"]] for s in data["strategies"]}
    assert cards["golden"] == ["61.80%", "61.80%", "Optimal"]
    # 5/9 is rounded down, and the bound up.
    assert cards["naive"] == ["55.55%", "61.81%", "Worse than the synthesizer"]
    assert len(data["sites"]) == 1


def test_a_background_is_only_for_a_report(patrolc):
    result = patrolc("explain", CASES / "doors.patrol", "--background", "floor.yaml")
    assert (result.status, "-o report.html" in result.err) == (2, True)


def test_a_report_that_fails_leaves_the_old_one(patrolc, tmp_path):
    (tmp_path / "r.html").write_text("old")
    text = "problem d { target u[3] attack 2 }  strategy s = nu_p[u[1]; u[2], u[3]]"
    assert patrolc("explain", "-", "-o", "r.html", stdin=text).status == 2
    assert (tmp_path / "r.html").read_text() == "old"


def earliest_visit(rules, takes, state, time, target):
    """By following every way from a state, one arrival after another."""
    ways = {(time, state)}
    for _ in rules:
        ways |= {(t + takes[s, end], end) for t, s in ways for end in rules[s]}
    return [t for t, s in ways if s == target]


@pytest.mark.parametrize("seed", range(12))
def test_a_replay_keeps_to_the_moves_and_ends_with_the_earliest_visit_after_the_attack(seed):
    rng, nodes = random.Random(seed), range(1, 7)
    rules = {v: sorted({v % 6 + 1, rng.choice(nodes)}) for v in nodes}
    takes = {(v, end): rng.randint(1, 3) for v in nodes for end in rules[v]}
    edges = " ".join(f"edge v[{a}] -> v[{b}] takes {n}" for (a, b), n in takes.items())
    moves = (", ".join(f"v[{end}]: 1/{len(rules[v])}" for end in rules[v]) for v in nodes)
    body = "\n".join(f"v[{v}] -> {{{rule}}}" for v, rule in zip(nodes, moves, strict=True))
    patrols = 1 + seed % 2
    found = explain(
        loads(f"""problem p {{ target v[6] attack 4  patrols {patrols}  {edges} }}
        def one(first) = automaton {{ start first\n{body} }}
        strategy s = {"team(one(v[1]), one(v[4]))" if patrols > 1 else "one(v[1])"}""").strategy()
    )
    film, attack = films.replay(found, Budget()), found.attack
    over, visits = attack.time + 4, []
    for track, own in zip(film["tracks"], attack.tracks, strict=True):
        stops = [(time, node + 1) for time, node in zip(*track.values(), strict=True)]
        assert all(takes[a, b] == then - now for (now, a), (then, b) in pairwise(stops))
        assert not [t for t, node in stops if node == attack.node and attack.time < t <= over]
        assert stops[-1][0] >= film["end"]
        time, node = own.late or (*own.history, *own.miss)[-1]
        visits += earliest_visit(rules, takes, node, time, attack.node)
    assert film["end"] == min(time for time in visits if time > over)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path, args=FLAGS.split())
        context = chromium.new_context(offline=True)
        # No test waits for time to pass, so a busy machine may take as long as it needs.
        context.set_default_timeout(300_000)
        context.clock.install(time=0)
        context.clock.pause_at(10**6)
        yield context
        chromium.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. It must ask for no other file, and raise or log no error."""
    tab, file, requests, errors = browser.new_page(), tmp_path / "shown.html", [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("pageerror", errors.append)
    tab.on("console", lambda message: errors.append(message.text))

    def opened(text, width=1300):
        file.write_text(text, "utf-8")
        tab.set_viewport_size({"width": width, "height": 900})
        tab.goto(file.as_uri())
        return tab

    yield opened
    tab.close()
    assert (errors, [url for url in requests if not url.startswith("data:")]) == (
        [],
        [file.as_uri()],
    )


def listed(tab):
    return tab.locator("#rows td:first-child").all_inner_texts()


def chosen(tab):
    return tab.locator("#chosen bdi").inner_text(), tab.locator("#chosen dd").first.inner_text()


def level(tab):
    return tab.locator("#levels [aria-selected=true]").get_attribute("title")


def middle_of(tab, colour, canvas="ground"):
    """Where on the screen the map has this colour, or None."""
    return tab.evaluate(
        """([id, colour]) => {
          const canvas = document.getElementById(id);
          const copy = new OffscreenCanvas(canvas.width, canvas.height);
          const pen = copy.getContext("2d"), box = canvas.getBoundingClientRect();
          pen.drawImage(canvas, 0, 0);
          const pixels = new DataView(pen.getImageData(0, 0, copy.width, copy.height).data.buffer);
          let [x, y, count] = [0, 0, 0];
          for (let i = 0; i < copy.width * copy.height; i++) {
            if (pixels.getUint32(4 * i) !== colour) continue;
            [x, y, count] = [x + (i % copy.width), y + Math.floor(i / copy.width), count + 1];
          }
          return count ? [box.left + x / count, box.top + y / count] : null;
        }""",
        [canvas, int(colour[1:] + "ff", 16)],
    )


UNPROTECTED, HALF, PROTECTED, PATROL = "#6d0b1f", "#e8692c", "#fdf0b8", "#1c2430"


def test_choosing_a_target_on_the_map_or_in_the_table_shows_it_in_both(show):
    tab = show(report(HOUSE))
    assert (listed(tab), chosen(tab), level(tab)) == (
        ["vault", "attic", "hall"],
        ("vault", "0%"),
        "L2",
    )
    assert middle_of(tab, PROTECTED) is None
    tab.mouse.click(*middle_of(tab, HALF))
    assert chosen(tab) == ("attic", "50%")
    assert tab.locator("#rows [aria-current=true] button").inner_text() == "attic"
    assert "A camera catches 50%" in tab.inner_text("#chosen")
    tab.click("#rows tr:has-text('hall')")
    assert (chosen(tab), level(tab)) == (("hall", "100%"), "L1")
    assert middle_of(tab, PROTECTED) and not middle_of(tab, UNPROTECTED)


def test_the_table_sorts_and_searches_and_the_strategies_switch(show):
    tab = show(report(HOUSE))
    tab.click("th button:has-text('Target')")
    assert listed(tab) == ["attic", "hall", "vault"]
    tab.click("th button:has-text('Target')")
    assert listed(tab) == ["vault", "hall", "attic"]
    tab.fill("#search", "AL")
    assert listed(tab) == ["hall"]
    tab.mouse.click(*middle_of(tab, HALF))
    assert (chosen(tab)[0], len(listed(tab))) == ("attic", 3)
    tab.click("#strategies button:has-text('downstairs')")
    assert tab.inner_text("h1") == "downstairs for house"
    assert "never visited" in tab.inner_text("#words")


def test_the_map_zooms_and_pans_to_scale(show):
    tab = show(report(HOUSE))

    def pixels_a_metre():
        metres = float(tab.inner_text("#scale-text").removesuffix(" m"))
        return tab.locator("#scale-bar").bounding_box()["width"] / metres

    (attic, _), (x, y) = middle_of(tab, HALF), middle_of(tab, UNPROTECTED)
    before = pixels_a_metre()
    assert x - attic == pytest.approx(10 * before, rel=0.02)
    tab.mouse.move(x, y)
    tab.mouse.down()
    tab.mouse.move(x + 40, y + 30)
    tab.mouse.up()
    tab.dispatch_event("#map", "wheel", {"deltaY": -200, "clientX": x + 40, "clientY": y + 30})
    assert middle_of(tab, UNPROTECTED) == pytest.approx([x + 40, y + 30], abs=2)
    assert pixels_a_metre() > 1.5 * before
    tab.click("#fit")
    assert middle_of(tab, UNPROTECTED) == [x, y]


def test_the_walk_plays_and_pauses_and_says_that_it_is_a_sample(show):
    tab = show(report(HOUSE))
    assert "sample, and not the schedule" in tab.inner_text("#caption")
    tab.fill("#time", "9")
    assert tab.inner_text("#clock") == "step 9 · 0:01:30"
    assert tab.inner_text("#whereabouts") == "Patrol 1 at vault"
    assert middle_of(tab, PATROL, "action") == pytest.approx(middle_of(tab, UNPROTECTED), abs=2)
    tab.click("#play")
    tab.clock.run_for(1000)
    tab.click("#play")
    tab.clock.run_for(1000)
    # The usual move takes 2 steps, and 1.6 moves are shown in a second.
    assert (tab.input_value("#time"), tab.inner_text("#whereabouts")) == ("12", "Patrol 1 → lift_1")


def test_the_replay_has_the_history_the_strike_and_the_patrol_that_is_late(show):
    tab = show(report(HOUSE.replace("start dock", "start dock  warmup 9")))
    tab.click("#films button:has-text('Weakest attack')")
    captions = []
    for time in ("8", "9", "27"):
        tab.fill("#time", time)
        captions.append(tab.inner_text("#caption"))
    assert "waits for his moment" in captions[0] and "strikes at vault" in captions[1]
    assert "comes 8 steps (1 min 20 s) too late" in captions[2]
    assert tab.inner_text("#whereabouts") == "Patrol 1 at vault"


def test_all_of_it_works_with_the_keyboard(show):
    tab = show(report(HOUSE))

    def press(*keys):
        for key in keys:
            tab.keyboard.press(key)

    def tab_to(selector):
        for _ in range(20):
            press("Tab")
            if tab.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"the Tab key does not reach {selector}")

    tab_to("#strategies button")
    press("ArrowRight")
    assert tab.inner_text("h1") == "downstairs for house"
    press("Home")
    tab_to("#levels button")
    press("ArrowLeft")
    assert level(tab) == "L1"
    x, y = middle_of(tab, PROTECTED)
    tab_to("#map")
    press("ArrowLeft", "ArrowDown")
    assert middle_of(tab, PROTECTED) == pytest.approx([x + 60, y - 60], abs=1)
    tab_to("#play")
    press("Space")
    assert tab.inner_text("#play") == "Pause"
    press("Enter", "Tab", "ArrowRight", "ArrowRight")
    assert tab.inner_text("#whereabouts") == "Patrol 1 at hall"
    tab_to("#rows button")
    press("ArrowDown")
    assert (chosen(tab)[0], level(tab)) == ("attic", "L2")


def test_names_stay_text_and_a_narrow_window_needs_no_scrolling_sideways(show):
    tab = show(report(MARKUP), width=320)
    assert (sorted(listed(tab)), level(tab)) == (sorted(NAMES), "<i>up</i>")
    assert tab.locator("img, i, #targets b").count() == 0
    assert tab.evaluate("document.documentElement.scrollWidth") == 320
    assert tab.locator("#map").bounding_box()["width"] > 290


def test_many_targets_come_a_page_at_a_time(show):
    tab = show(report(YARD))
    assert (len(listed(tab)), tab.inner_text("#count")) == (100, "1–100 of 225 rows")
    tab.click("#later")
    tab.click("#later")
    assert (len(listed(tab)), tab.is_enabled("#later")) == (25, False)
    tab.mouse.click(*middle_of(tab, UNPROTECTED))
    assert tab.locator("#rows [aria-current=true] button").inner_text() == chosen(tab)[0]
    assert (chosen(tab)[0], tab.inner_text("#count")) == ("v[113]", "101–200 of 225 rows")


def test_huge_ranges_get_a_table_of_steps(show):
    tab = show(
        report("problem p { target cam[10^18] attack 5 }  strategy s = Circle(cam, 10^17, 1)")
    )
    assert not tab.is_visible("#site")
    cells = tab.locator("#steps tbody tr").nth(1).locator("td").all_inner_texts()
    assert cells[:2] == ["1", f"cam[{10**17 + 1}..{2 * 10**17}]"]


def test_an_occupancy_map_is_inside_the_file_and_in_the_sites_frame(show, patrolc, tmp_path):
    # The one occupied cell is the square from (2, 4) to (4, 6), whose middle is `a` moved up by 4.
    (tmp_path / "floor.pgm").write_bytes(b"P5 4 3 255\n" + bytes([254, 0] + [254] * 10))
    (tmp_path / "floor.yaml").write_text("image: floor.pgm\nresolution: 2\norigin: [0, 0, 0]")
    text = """problem p { target a, b attack 2  place a at (3, 1)  place b at (7, 5.9) }
        strategy s = a"""
    flags = "--background", "floor.yaml", "-o", "r.html"
    assert patrolc("explain", "-", *flags, stdin=text).status == 0
    tab = show((tmp_path / "r.html").read_text("utf-8"))
    tab.click("#zoom-out")
    (x, y), (right, _) = middle_of(tab, PROTECTED), middle_of(tab, UNPROTECTED)
    assert middle_of(tab, "#8792a2") == pytest.approx([x, y - (right - x)], abs=2)


def test_a_notebook_shows_the_same_view_in_a_frame(show):
    view = explain(load(CASES / "doors.patrol").strategy("golden"))._repr_html_()
    assert "<" not in view.partition("srcdoc")[2].removesuffix("</iframe>")
    frame = show(f"<!doctype html><meta charset=utf-8>{view}").frame_locator("iframe")
    assert frame.locator(".figure").last.inner_text() == "Optimal"
    assert data_of(html.unescape(view))["strategies"][0]["walk"]
