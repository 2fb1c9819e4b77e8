// Draws one level of a site on a canvas. A view has the nodes' places `x` and `y` in pixels.

import { clamp } from "./dom.js";

const INK = "#1c2430";
const GREY = "#5b6676";
const ALARM = "#b8261f";
const ACCENT = "#0b5c94";
const FAINT = "#cfd6df";
const FONT = 'system-ui, "Segoe UI", Roboto, Arial, sans-serif';
const TURN = 2 * Math.PI;
const MOST_NAMES = 250;
const LONGEST_NAME = 36;
// In pixels: a cell of the grid that names claim, and the nodes' gap from which all are named.
const CELL = 4;
const ROOM_FOR_ALL = 42;
const SIDES = [
  [0, -1],
  [0, 1],
  [1, 0],
  [-1, 0],
  [1, -1],
  [-1, -1],
  [1, 1],
  [-1, 1],
];

function finish(pen, fill, stroke, width = 1) {
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  if (stroke) {
    pen.strokeStyle = stroke;
    pen.lineWidth = width;
    pen.stroke();
  }
}

function disc(pen, x, y, radius, ...colours) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, TURN);
  finish(pen, ...colours);
}

function polygon(pen, x, y, radius, corners, angle, ...colours) {
  pen.beginPath();
  for (let i = 0; i < corners; i++) {
    const turn = angle + (TURN * i) / corners;
    pen.lineTo(x + radius * Math.cos(turn), y + radius * Math.sin(turn));
  }
  pen.closePath();
  finish(pen, ...colours);
}

function line(pen, ax, ay, bx, by, colour, width) {
  pen.beginPath();
  pen.moveTo(ax, ay);
  pen.lineTo(bx, by);
  finish(pen, null, colour, width);
}

/** A line of sight bows out, to stay clear of the move beside it. */
function sight(pen, ax, ay, bx, by, colour = GREY) {
  const [dx, dy] = [bx - ax, by - ay];
  pen.setLineDash([3, 3]);
  pen.beginPath();
  pen.moveTo(ax, ay);
  pen.quadraticCurveTo(ax + dx / 2 + 0.28 * dy, ay + dy / 2 - 0.28 * dx, bx, by);
  finish(pen, null, colour, 1.2);
  pen.setLineDash([]);
  const [x, y] = [ax + dx / 2 + 0.14 * dy, ay + dy / 2 - 0.14 * dx];
  if (Math.hypot(dx, dy) > 30) polygon(pen, x, y, 4, 3, Math.atan2(dy, dx), colour);
}

/** How each kind of node is marked, on the map and in the legend, where targets have radius r. */
export const MARKS = {
  place: (pen, x, y, r) => polygon(pen, x, y, Math.max(2, 0.6 * r), 4, TURN / 8, GREY),
  target: (pen, x, y, r, colour) => disc(pen, x, y, r, colour, INK, r / 10),
  weakest: (pen, x, y, r) => disc(pen, x, y, r + 4.5, null, ALARM, 2.2),
  lift: (pen, x, y, r) => polygon(pen, x, y, 1.42 * (r + 3), 4, TURN / 8, null, INK, 1.2),
  start: (pen, x, y) => polygon(pen, x, y, 7.5, 3, -TURN / 4, INK, "white"),
  camera: (pen, x, y, r) => polygon(pen, x, y, Math.min(5, 1.2 * r), 4, 0, "white", INK, 1.6),
  sight: (pen, x, y) => sight(pen, x - 10, y + 2, x + 10, y + 2),
  route: (pen, x, y, _, colour) => line(pen, x - 10, y, x + 10, y, colour, 4),
  waiting: (pen, x, y, r, colour) => disc(pen, x, y, r + 2, null, colour, 2.5),
};

export function paintGround(pen, view, site, strategy) {
  const { x, y, radius } = view;
  pen.clearRect(0, 0, view.width, view.height);
  paintPlan(pen, view, site.levels[view.level].plan);
  for (const [a, b, isOneWay] of site.links) {
    if (!view.crosses(a, b)) continue;
    line(pen, x[a], y[a], x[b], y[b], FAINT, 1);
    if (isOneWay) paintArrow(pen, view, a, b, [0, 0], 4, FAINT);
  }
  for (const [a, b] of view.showsSights ? site.sights : []) {
    if (view.crosses(a, b)) sight(pen, x[a], y[a], x[b], y[b]);
  }
  paintStrands(pen, view, strategy);
  const shown = site.names.map((_, node) => node).filter((node) => view.shows(node));
  for (const node of shown) {
    const target = strategy.targets[strategy.targetAt.get(node)];
    if (!target) MARKS.place(pen, x[node], y[node], radius);
    else MARKS.target(pen, x[node], y[node], radius, strategy.rows[target.row].colour);
  }
  const weakest = strategy.weakest === null ? [] : [strategy.targets[strategy.weakest].node];
  const lifts = [...site.liftNames.keys()];
  const badge = 0.75 * radius + 2;
  for (const [mark, nodes, shift] of [
    [MARKS.lift, lifts, 0],
    [MARKS.weakest, weakest, 0],
    [MARKS.camera, site.cameras, badge],
    [MARKS.start, site.starts, -badge],
  ]) {
    for (const node of nodes) {
      if (view.shows(node)) mark(pen, x[node] + shift, y[node] - shift, radius);
    }
  }
  const needed = new Set([...weakest, ...site.starts, ...lifts]);
  view.named = new Set();
  paintNames(pen, view, site, strategy, shown, needed);
}

function paintPlan(pen, view, plan) {
  if (!plan?.picture.complete) return;
  const [width, height] = plan.size.map((side) => side * view.scale);
  pen.save();
  pen.translate(...view.pixel(...plan.origin));
  pen.rotate(-plan.yaw);
  pen.imageSmoothingEnabled = width < 3 * plan.picture.width;
  pen.drawImage(plan.picture, 0, -height, width, height);
  pen.restore();
}

function paintArrow(pen, { x, y, radius }, a, b, [left, up], size, colour) {
  const [dx, dy] = [x[b] - x[a], y[b] - y[a]];
  if (Math.hypot(dx, dy) < 2 * (radius + size) + 8) return;
  polygon(pen, x[a] + dx / 2 + left, y[a] + dy / 2 + up, size, 3, Math.atan2(dy, dx), colour);
}

function paintStrands(pen, view, strategy) {
  const { x, y, radius } = view;
  const widest = Math.max(1.6, 0.95 * radius);
  for (const [a, b, route, share, offset, isOneWay] of strategy.strands) {
    if (!view.crosses(a, b)) continue;
    const [colour, width] = [strategy.routes[route].colour, Math.max(0.7, widest * share)];
    if (a === b) {
      const ring = radius + 0.5 * widest * (offset + 0.5) + 1;
      disc(pen, x[a], y[a], ring, null, colour, Math.max(0.7, width / 2));
      continue;
    }
    const aside = (offset * widest) / (Math.hypot(x[b] - x[a], y[b] - y[a]) || 1);
    const [left, up] = [(y[b] - y[a]) * aside, (x[a] - x[b]) * aside];
    line(pen, x[a] + left, y[a] + up, x[b] + left, y[b] + up, colour, width);
    if (isOneWay) paintArrow(pen, view, a, b, [left, up], 3.5 + 0.75 * width, colour);
  }
}

/** Which parts of the canvas are taken. */
class Claims {
  constructor({ width, height }) {
    this.columns = Math.ceil(width / CELL);
    this.rows = Math.ceil(height / CELL);
    this.cells = new Uint8Array(this.columns * this.rows);
  }

  #each([left, top, width, height], visit) {
    const first = clamp(Math.floor(left / CELL), 0, this.columns);
    const stop = clamp(Math.ceil((left + width) / CELL), 0, this.columns);
    const bottom = Math.min(this.rows, (top + height) / CELL);
    for (let row = Math.max(0, Math.floor(top / CELL)); row < bottom; row++) {
      visit(row * this.columns + first, row * this.columns + stop);
    }
  }

  take(box, strength) {
    this.#each(box, (first, stop) => this.cells.fill(strength, first, stop));
  }

  /** The strongest claim within a box. Beyond the canvas there is no room at all. */
  strongest(box) {
    const [left, top, width, height] = box;
    if (left < 0 || left + width > this.columns * CELL) return Infinity;
    if (top < 0 || top + height > this.rows * CELL) return Infinity;
    let found = 0;
    this.#each(box, (first, stop) => {
      for (let cell = first; cell < stop; cell++) found = Math.max(found, this.cells[cell]);
    });
    return found;
  }
}

/** The needed names may cover nodes. Then come those that a person gave, and close up all. */
function paintNames(pen, view, site, strategy, shown, needed) {
  const claims = new Claims(view);
  const weakest = strategy.targets[strategy.weakest]?.node;
  const reach = (node) => (strategy.targetAt.has(node) ? view.radius : view.radius / 2);
  for (const node of shown) {
    const r = 0.7 * reach(node);
    claims.take([view.x[node] - r, view.y[node] - r, 2 * r, 2 * r], 1);
  }
  if (site.unit !== null) claims.take([0, view.height - 26, 185, 26], 2);
  const given = site.given.toSorted((a, b) => reach(b) - reach(a));
  const wanted = new Set([...needed, ...given, ...(view.scale >= ROOM_FOR_ALL ? shown : [])]);
  pen.textAlign = "left";
  pen.textBaseline = "middle";
  for (const node of [...wanted].filter((node) => view.shows(node)).slice(0, MOST_NAMES)) {
    const text = nameOf(site, node);
    pen.font = `${needed.has(node) ? 600 : 400} 12px ${FONT}`;
    const width = pen.measureText(text).width;
    const gap = needed.has(node) ? view.radius + (node === weakest ? 16 : 10) : reach(node) + 5;
    const boxes = sidesOf(view, site, node).map(([across, down]) => {
      const step = gap / Math.hypot(across, down);
      const left = view.x[node] + across * step + ((across - 1) * width) / 2;
      return [left, view.y[node] + down * step + (down - 1) * 6, width, 12];
    });
    const within = (strength) => boxes.find((box) => claims.strongest(box) <= strength);
    const box = within(0) ?? (needed.has(node) && within(1));
    if (!box) continue;
    claims.take([box[0] - 3, box[1], width + 6, 12], 2);
    view.named.add(node);
    const colour = strategy.targetAt.has(node) || needed.has(node) ? INK : GREY;
    paintText(pen, text, box[0], box[1] + 6, colour);
  }
}

function nameOf(site, node) {
  const name = [...(site.liftNames.get(node) ?? site.names[node])];
  return name.slice(0, LONGEST_NAME).join("") + (name.length > LONGEST_NAME ? "…" : "");
}

function paintText(pen, text, x, y, colour) {
  Object.assign(pen, { lineWidth: 4, lineJoin: "round", strokeStyle: "white", fillStyle: colour });
  pen.strokeText(text, x, y);
  pen.fillText(text, x, y);
}

/** The sides of a node, those farthest from any of its lines first. */
function sidesOf({ x, y }, site, node) {
  const angles = site.near[node].slice(0, 8).map((n) => Math.atan2(y[n] - y[node], x[n] - x[node]));
  const nearness = ([across, down]) => {
    const cosines = angles.map((angle) => Math.cos(angle - Math.atan2(down, across)));
    return Math.round(10 * Math.max(0.3, ...cosines));
  };
  return SIDES.toSorted((a, b) => nearness(a) - nearness(b));
}

/** What changes from frame to frame: the choice, an attack, and the patrols with their trails. */
export function paintAction(pen, view, site, moment) {
  const { x, y, radius, chosen } = view;
  pen.clearRect(0, 0, view.width, view.height);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", font: `600 12px ${FONT}` });
  if (view.shows(chosen)) {
    if (!view.named.has(chosen)) {
      paintText(pen, nameOf(site, chosen), x[chosen], y[chosen] - radius - 20, ACCENT);
    }
    for (const [a, b] of site.sights) {
      if (b === chosen) sight(pen, x[a], y[a], x[b], y[b], ACCENT);
    }
    disc(pen, x[chosen], y[chosen], radius + 8, "#0b5c9418", ACCENT, 1.5);
  }
  const strike = moment?.strike;
  if (strike && view.shows(strike.node)) {
    disc(pen, x[strike.node], y[strike.node], radius + 10, "#b8261f30");
    pen.beginPath();
    pen.arc(x[strike.node], y[strike.node], radius + 10, -TURN / 4, TURN * (strike.done - 0.25));
    finish(pen, null, ALARM, 4.5);
  }
  const standing = new Map();
  pen.font = `700 11px ${FONT}`;
  for (const [number, { from, to, done, colour }] of (moment?.patrols ?? []).entries()) {
    const near = done < 0.5 ? from : to;
    if (site.levelOf[near] !== view.level) continue;
    const [a, b] = site.levelOf[from] === site.levelOf[to] ? [from, to] : [near, near];
    const at = [x[a] + done * (x[b] - x[a]), y[a] + done * (y[b] - y[a])];
    // Patrols at one point fan out, so that each number shows.
    const others = standing.get(`${at}`) ?? 0;
    standing.set(`${at}`, others + 1);
    at[0] += 14 * Math.sqrt(others) * Math.cos(2.4 * (others - 1));
    at[1] += 14 * Math.sqrt(others) * Math.sin(2.4 * (others - 1));
    disc(pen, ...at, 11.5, "white");
    disc(pen, ...at, 9, INK, colour, 2.5);
    pen.fillStyle = "white";
    pen.fillText(number + 1, at[0], at[1] + 0.5);
  }
}
