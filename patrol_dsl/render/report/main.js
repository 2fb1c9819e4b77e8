// Shows one strategy at a time, and keeps the map and the table on the same target.

import { byId, make, Tabs } from "./dom.js";
import { SiteMap } from "./map.js";
import { Player } from "./player.js";
import { TargetTable } from "./targets.js";

const report = JSON.parse(byId("data").textContent);
const strategyTabs = new Tabs("strategies", showStrategy);
const siteMap = new SiteMap(report.ramp, chooseTarget);
const targetTable = new TargetTable(chooseTarget);
const player = new Player(siteMap, chooseTarget);

function chooseTarget(index) {
  const { node } = report.strategies[strategyTabs.chosen].targets[index];
  targetTable.reveal(index);
  if (node !== undefined) siteMap.reveal(node);
}

function card(title, ...children) {
  return make("div", { className: "card" }, make("h2", {}, title), ...children);
}

function paragraphs(texts, className = "") {
  return texts.map((text) => make("p", { className }, text));
}

function stepsTable({ caption, head, rows }) {
  const row = (tag, cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  const body = make("tbody", {}, ...rows.map((cells) => row("td", cells)));
  const table = make("table", {}, make("thead", {}, row("th", head)), body);
  return make("div", {}, ...paragraphs([caption], "quiet"), table);
}

function showWords(strategy) {
  byId("title").textContent = `${strategy.name} for ${strategy.problem}`;
  byId("about").textContent = strategy.about;
  const summary = ({ title, figure, text, tone = "" }) =>
    card(title, ...paragraphs([figure], `figure ${tone}`), ...paragraphs([text], "quiet"));
  byId("cards").replaceChildren(...strategy.cards.map(summary));
  const sections = [
    ["Why it has this value", paragraphs([strategy.reasons.join(" ")])],
    ["The weakest attack", paragraphs(strategy.attack ? [] : strategy.story, "story")],
    ["What to change", paragraphs(strategy.advice)],
    ["Notes", paragraphs(strategy.notes)],
  ];
  const meaning = ({ title, meaning }) => [make("b", {}, title), `: ${meaning}. `];
  byId("glossary").replaceChildren(...strategy.columns.flatMap(meaning));
  const filled = sections.filter(([, parts]) => parts.length);
  byId("words").replaceChildren(...filled.map(([title, parts]) => card(title, ...parts)));
}

function showStrategy(index) {
  const strategy = report.strategies[index];
  const site = report.sites[strategy.site];
  strategyTabs.mark(index);
  player.pause();
  showWords(strategy);
  byId("site").hidden = !site;
  byId("steps").hidden = Boolean(site);
  targetTable.show(strategy);
  if (site) {
    siteMap.show(site, strategy);
    player.show(site, strategy);
  } else {
    const heading = make("h2", {}, "Where the patrols go");
    byId("steps").replaceChildren(heading, ...strategy.steps.map(stepsTable));
  }
  chooseTarget(strategy.weakest ?? targetTable.order[0] ?? 0);
}

strategyTabs.fill(report.strategies.map((strategy) => strategy.name));
for (const [index, strategy] of report.strategies.entries()) {
  strategyTabs.note(index, strategy.cards[0].figure);
}
byId("strategies").hidden = report.strategies.length < 2;
showStrategy(0);
