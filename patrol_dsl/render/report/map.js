// The site's panel: its levels, its legend, and zooming, panning and choosing on the map.

import { byId, clamp, make, Tabs } from "./dom.js";
import { MARKS, paintAction, paintGround } from "./paint.js";

// In pixels: the room round a whole site, how near a click must be, and a key's step.
const BORDER = 48;
const REACH = 14;
const PAN = 60;
// A site that takes more milliseconds to draw is only moved as a picture, until the hand rests.
const SLOW = 12;
const REST = 120;

/** Which part of which level is in sight. Positions are in units of the gap between nodes. */
class View {
  constructor(site) {
    Object.assign(this, {
      site,
      level: 0,
      chosen: null,
      named: new Set(),
      middle: [0, 0],
      scale: 1,
    });
    this.extent = [site.x, site.y].map((all) => all.reduce((a, b) => Math.max(a, b)));
  }

  get whole() {
    const sides = [this.width - 3 * BORDER, this.height - 2 * BORDER];
    return Math.min(220, ...sides.map((side, i) => Math.max(side, 60) / this.extent[i]));
  }

  pixel(x, y) {
    const { scale, middle } = this;
    return [this.width / 2 + (x - middle[0]) * scale, this.height / 2 - (y - middle[1]) * scale];
  }

  project() {
    const [left, bottom] = this.pixel(0, 0);
    this.x = this.site.x.map((x) => left + x * this.scale);
    this.y = this.site.y.map((y) => bottom - y * this.scale);
    this.radius = clamp(0.25 * this.scale, 2, 10);
  }

  crosses(a, b, margin = 20) {
    const { x, y } = this;
    return (
      this.site.levelOf[a] === this.level &&
      Math.max(x[a], x[b]) > -margin &&
      Math.max(y[a], y[b]) > -margin &&
      Math.min(x[a], x[b]) < this.width + margin &&
      Math.min(y[a], y[b]) < this.height + margin
    );
  }

  shows(node, margin) {
    return this.crosses(node, node, margin);
  }
}

export class SiteMap {
  #pointers = new Map();

  constructor(ramp, choose) {
    Object.assign(this, { ramp, choose, box: byId("map"), isFitted: true, cost: 0 });
    this.levels = new Tabs("levels", (level) => this.showLevel(level));
    this.pens = ["ground", "action"].map((id) => byId(id).getContext("2d"));
    this.picture = make("canvas");
    new ResizeObserver(() => this.view && this.#resize()).observe(this.box);
    byId("zoom-in").addEventListener("click", () => this.#zoom(1.6));
    byId("zoom-out").addEventListener("click", () => this.#zoom(1 / 1.6));
    byId("fit").addEventListener("click", () => this.#fit());
    byId("sights").addEventListener("change", () => this.#draw());
    this.box.addEventListener("keydown", (event) => this.#key(event));
    this.box.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    this.box.addEventListener("pointerdown", (event) => this.#press(event));
    this.box.addEventListener("pointermove", (event) => this.#move(event));
    this.box.addEventListener("pointerup", (event) => this.#release(event));
    this.box.addEventListener("pointercancel", (event) => this.#pointers.delete(event.pointerId));
  }

  /** Strategies on one site keep the view, so that they can be compared. */
  show(site, strategy) {
    strategy.targetAt ??= new Map(strategy.targets.map((target, index) => [target.node, index]));
    if (site !== this.site) {
      this.#prepare(site);
      Object.assign(this, { site, view: new View(site), isFitted: true });
      this.levels.fill(site.levels.map((level) => level.name));
      this.levels.mark(0);
      byId("levels").hidden = !site.levels[0].name;
      byId("sights-switch").hidden = !site.sights.length;
      byId("sights").checked = site.sights.length <= 400;
      byId("scale").hidden = site.unit === null;
    }
    Object.assign(this, { strategy, moment: null });
    this.#legend();
    this.#resize();
  }

  #prepare(site) {
    site.liftNames = new Map(site.lifts);
    site.near = site.names.map(() => []);
    for (const [a, b] of site.links) {
      site.near[a].push(b);
      site.near[b].push(a);
    }
    for (const { plan } of site.levels.filter((level) => level.plan)) {
      plan.picture = make("img", { onload: () => this.#draw(), src: plan.image });
    }
  }

  showLevel(level) {
    this.view.level = level;
    this.levels.mark(level);
    this.#draw();
  }

  /** Brings a node into sight, and marks it. */
  reveal(node) {
    const { view, site } = this;
    view.chosen = node;
    if (!view.width) return;
    if (view.level !== site.levelOf[node]) this.showLevel(site.levelOf[node]);
    if (view.shows(node, -20)) return this.#overlay();
    view.middle = [site.x[node], site.y[node]];
    this.#moved();
  }

  showMoment(moment) {
    const { site } = this;
    this.moment = moment;
    const at = moment.patrols.map(({ from, to, done }) => site.levelOf[done < 0.5 ? from : to]);
    for (const level of site.levels.keys()) {
      const count = at.filter((other) => other === level).length;
      this.levels.note(level, `${count} patrol${count === 1 ? "" : "s"}`);
    }
    if (this.view.width) paintAction(this.pens[1], this.view, site, moment);
  }

  #resize() {
    const { clientWidth: width, clientHeight: height } = this.box;
    if (!width) return;
    Object.assign(this.view, { width, height });
    for (const pen of this.pens) sharpen(pen, width, height);
    if (this.isFitted) this.#fit();
    else this.#draw();
  }

  #fit() {
    const { view } = this;
    Object.assign(view, { scale: view.whole, middle: view.extent.map((side) => side / 2) });
    this.isFitted = true;
    this.#draw();
  }

  #draw() {
    const { view } = this;
    if (!view.width) return;
    const began = performance.now();
    clearTimeout(this.pending);
    view.showsSights = byId("sights").checked;
    view.project();
    paintGround(this.pens[0], view, this.site, this.strategy);
    // Copying waits for the drawing to be done, so it is also what makes the cost true.
    const { canvas } = this.pens[0];
    Object.assign(this.picture, { width: canvas.width, height: canvas.height });
    this.picture.getContext("2d").drawImage(canvas, 0, 0);
    this.drawn = { scale: view.scale, middle: view.middle };
    this.cost = performance.now() - began;
    this.#overlay();
  }

  #moved() {
    const { view, drawn } = this;
    this.isFitted = false;
    view.middle = view.middle.map((x, i) => clamp(x, -1, view.extent[i] + 1));
    if (this.cost < SLOW) return this.#draw();
    const sides = [view.width, view.height].map((side) => (side * view.scale) / drawn.scale);
    const corner = view.pixel(...drawn.middle).map((x, i) => x - sides[i] / 2);
    this.pens[0].clearRect(0, 0, view.width, view.height);
    this.pens[0].drawImage(this.picture, ...corner, ...sides);
    view.project();
    this.#overlay();
    clearTimeout(this.pending);
    this.pending = setTimeout(() => this.#draw(), REST);
  }

  #overlay() {
    const { view, site } = this;
    paintAction(this.pens[1], view, site, this.moment);
    const most = (120 / view.scale) * site.spacing;
    const ten = 10 ** Math.floor(Math.log10(most));
    const length = Number((([5, 2].find((n) => n * ten <= most) ?? 1) * ten).toPrecision(1));
    const unit = site.unit || (length === 1 ? "unit" : "units");
    const isFar = unit === "m" && length >= 1000;
    byId("scale-bar").style.width = `${(120 * length) / most}px`;
    byId("scale-text").textContent = isFar ? `${length / 1000} km` : `${length} ${unit}`;
  }

  #pan(right, down) {
    const { view } = this;
    view.middle = [view.middle[0] - right / view.scale, view.middle[1] + down / view.scale];
  }

  /** The point at these pixels stays where it is. */
  #zoom(factor, x = this.view.width / 2, y = this.view.height / 2) {
    const { view } = this;
    const [right, down] = [view.width / 2 - x, view.height / 2 - y];
    this.#pan(right, down);
    view.scale = clamp(view.scale * factor, view.whole / 3, 3000);
    this.#pan(-right, -down);
    this.#moved();
  }

  #key(event) {
    const pans = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
    const zooms = { "+": 1.4, "=": 1.4, "-": 1 / 1.4 };
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in pans) {
      this.#pan(...pans[event.key].map((side) => side * PAN));
      this.#moved();
    } else if (event.key in zooms) this.#zoom(zooms[event.key]);
    else if (event.key === "0") this.#fit();
    else return;
    event.preventDefault();
  }

  #at(event) {
    const { left, top } = this.pens[0].canvas.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  #wheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    this.#zoom(Math.exp(-clamp(pixels, -200, 200) / 400), ...this.#at(event));
  }

  #press(event) {
    if (event.button) return;
    this.box.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, this.#at(event));
    this.dragged = this.#pointers.size > 1 ? Infinity : 0;
  }

  #move(event) {
    const [now, before] = [this.#at(event), this.#pointers.get(event.pointerId)];
    if (!before) {
      const node = this.#nearest(...now);
      this.box.title = this.site.names[node] ?? "";
      this.box.style.cursor = this.strategy.targetAt.has(node) ? "pointer" : "";
      return;
    }
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    this.#pointers.set(event.pointerId, now);
    this.dragged += apart(now, before);
    if (other) return this.#zoom(apart(now, other) / (apart(before, other) || 1), ...other);
    this.#pan(now[0] - before[0], now[1] - before[1]);
    this.#moved();
  }

  #release(event) {
    const isClick = this.#pointers.delete(event.pointerId) && this.dragged < 5;
    const target = this.strategy.targetAt.get(this.#nearest(...this.#at(event)));
    if (isClick && target !== undefined) this.choose(target);
  }

  #nearest(x, y) {
    const { view } = this;
    let [found, least] = [null, REACH];
    for (const node of view.x.keys()) {
      const distance = Math.hypot(view.x[node] - x, view.y[node] - y);
      if (distance < least && view.shows(node)) [found, least] = [node, distance];
    }
    return found;
  }

  #legend() {
    const { site, strategy } = this;
    const ramp = make("span", { className: "ramp" });
    ramp.style.background = `linear-gradient(to right, ${this.ramp})`;
    const waiting = strategy.strands.find(([a, b]) => a === b);
    const keys = [
      ...strategy.routes.map((route) => [true, MARKS.route, route.label, route.colour]),
      [waiting, MARKS.waiting, "waiting", strategy.routes[waiting?.[2]]?.colour],
      [strategy.unsettled, MARKS.target, "not settled", strategy.unsettled],
      [strategy.weakest !== null, MARKS.weakest, "weakest target"],
      [strategy.targets.length < site.names.length, MARKS.place, "no target"],
      [site.starts.length, MARKS.start, "start"],
      [site.cameras.length, MARKS.camera, "camera"],
      [site.lifts.length, MARKS.lift, "to another level"],
      [site.sights.length, MARKS.sight, "line of sight"],
    ];
    const key = ([, mark, text, colour]) => {
      const pen = make("canvas").getContext("2d");
      sharpen(pen, 20, 20);
      mark(pen, 10, 10, 4.2, colour);
      return make("li", {}, pen.canvas, text);
    };
    byId("legend").replaceChildren(
      make("li", {}, make("b", {}, "Protection"), "0%", ramp, "100%"),
      ...keys.filter(([isShown]) => isShown).map(key),
      make("li", { className: "quiet" }, "Moves are as wide as their use."),
    );
  }
}

/** Gives a canvas a pixel for each of the screen's. */
function sharpen(pen, width, height) {
  pen.canvas.width = width * devicePixelRatio;
  pen.canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
}
