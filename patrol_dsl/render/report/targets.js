// The table of targets, a page at a time, and the figures of the one that is chosen.

import { byId, clamp, dot, make } from "./dom.js";

const PAGE = 100;
const BY_NAME = -1;
const compareNames = new Intl.Collator("en", { numeric: true }).compare;

export class TargetTable {
  constructor(choose) {
    this.choose = choose;
    byId("search").addEventListener("input", () => this.#arrange());
    byId("earlier").addEventListener("click", () => this.#turnTo(this.page - 1));
    byId("later").addEventListener("click", () => this.#turnTo(this.page + 1));
    byId("rows").addEventListener("keydown", (event) => this.#key(event));
  }

  show(strategy) {
    Object.assign(this, { strategy, column: 0, sign: 1, chosen: null });
    const heading = (column) => {
      const { title, meaning } = strategy.columns[column] ?? { title: "Target", meaning: "" };
      const button = make("button", { type: "button", title: meaning }, title);
      button.addEventListener("click", () => {
        this.sign = this.column === column ? -this.sign : 1;
        this.column = column;
        this.#arrange();
      });
      return make("th", { scope: "col" }, button);
    };
    this.listed = [...strategy.columns.keys()].filter((column) => strategy.columns[column].listed);
    byId("columns").replaceChildren(...[BY_NAME, ...this.listed].map(heading));
    this.#arrange();
  }

  /** Shows a target's figures and its row, which no search may hide. */
  reveal(index) {
    this.chosen = index;
    this.#describe();
    if (!this.order.includes(index)) {
      byId("search").value = "";
      this.#arrange();
    }
    const position = this.order.indexOf(index);
    if (Math.floor(position / PAGE) !== this.page) this.#turnTo(Math.floor(position / PAGE));
    this.#mark();
    // Only the table scrolls: in a narrow window the page would leave the map.
    const [row, box] = [byId("rows").children[position % PAGE], byId("scroller")];
    const lowest = row.offsetTop + row.offsetHeight - box.clientHeight;
    box.scrollTop = clamp(box.scrollTop, lowest, row.offsetTop - byId("columns").offsetHeight);
  }

  #arrange() {
    const { targets, rows, weakest } = this.strategy;
    const wanted = byId("search").value.trim().toLowerCase();
    const key = (index) => rows[targets[index].row].keys[this.column];
    const compare = (a, b) =>
      this.column === BY_NAME ? compareNames(targets[a].name, targets[b].name) : key(a) - key(b);
    this.order = [...targets.keys()]
      .filter((index) => targets[index].name.toLowerCase().includes(wanted))
      .sort((a, b) => this.sign * compare(a, b) || (b === weakest) - (a === weakest));
    for (const [index, cell] of [...byId("columns").children].entries()) {
      if ([BY_NAME, ...this.listed][index] !== this.column) cell.removeAttribute("aria-sort");
      else cell.setAttribute("aria-sort", this.sign > 0 ? "ascending" : "descending");
    }
    this.#turnTo(0);
  }

  #turnTo(page) {
    const [first, count] = [page * PAGE, this.order.length];
    this.page = page;
    this.shown = this.order.slice(first, first + PAGE);
    byId("rows").replaceChildren(...this.shown.map((index) => this.#row(index)));
    const part = count > PAGE ? `${first + 1}–${first + this.shown.length} of ` : "";
    byId("count").textContent = `${part}${count} row${count === 1 ? "" : "s"}`;
    byId("pages").hidden = count <= PAGE;
    byId("earlier").disabled = page === 0;
    byId("later").disabled = first + PAGE >= count;
    byId("scroller").scrollTop = 0;
    this.#mark();
  }

  #row(index) {
    const { targets, rows } = this.strategy;
    const { name, row } = targets[index];
    const button = make("button", { type: "button", title: name }, dot(rows[row].colour), name);
    const cells = [button, ...this.listed.map((column) => rows[row].cells[column])];
    const onclick = () => this.choose(index);
    return make("tr", { onclick }, ...cells.map((cell) => make("td", {}, cell)));
  }

  /** The rows are one stop for the Tab key: the chosen one, or else the first. */
  #mark() {
    const stop = Math.max(0, this.shown.indexOf(this.chosen));
    for (const [position, row] of [...byId("rows").children].entries()) {
      row.setAttribute("aria-current", this.shown[position] === this.chosen);
      row.querySelector("button").tabIndex = position === stop ? 0 : -1;
    }
  }

  #key(event) {
    const moves = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10 };
    const move = { ...moves, Home: -Infinity, End: Infinity }[event.key];
    if (!move) return;
    event.preventDefault();
    const here = this.page * PAGE + event.target.closest("tr").sectionRowIndex;
    const position = clamp(here + move, 0, this.order.length - 1);
    this.choose(this.order[position]);
    byId("rows").children[position % PAGE].querySelector("button").focus({ preventScroll: true });
  }

  #describe() {
    const { targets, rows, columns, weakest } = this.strategy;
    const { name, row, about, moment } = targets[this.chosen];
    const tag = this.chosen === weakest ? [make("span", { className: "tag" }, "weakest")] : [];
    const figure = ({ title, meaning }, column) => {
      const text = rows[row].cells[column];
      return make("div", { title: meaning }, make("dt", {}, title), make("dd", {}, text));
    };
    byId("chosen").replaceChildren(
      make("h2", {}, dot(rows[row].colour), make("bdi", {}, name), ...tag),
      make("p", { className: "quiet" }, `${about} ${moment ?? ""}`),
      make("dl", {}, ...columns.map(figure)),
    );
  }
}
