// Plays a film: arrivals that Python listed, with the patrols put in between them.

import { byId, clamp, make, Tabs } from "./dom.js";

const FILMS = { walk: "Sample walk", attack: "Weakest attack" };
const LISTED_PATROLS = 4;

export class Player {
  constructor(map, choose) {
    Object.assign(this, { map, choose });
    this.tabs = new Tabs("films", (index) => this.#load(index));
    byId("play").addEventListener("click", () => (this.frame ? this.pause() : this.#play()));
    byId("time").addEventListener("input", () => this.#seek(byId("time").valueAsNumber));
  }

  show(site, strategy) {
    Object.assign(this, { site, strategy });
    this.kinds = Object.keys(FILMS).filter((kind) => strategy[kind]);
    this.tabs.fill(this.kinds.map((kind) => FILMS[kind]));
    byId("player").hidden = !this.kinds.length;
    if (this.kinds.length) this.#load(0);
  }

  pause() {
    cancelAnimationFrame(this.frame);
    this.frame = null;
    byId("play").textContent = "Play";
  }

  #load(index) {
    const film = this.strategy[this.kinds[index]];
    this.pause();
    this.film = film;
    this.tabs.mark(index);
    const part = (phase, number) => {
      const element = make("span", { className: phase.kind });
      const length = (film.phases[number + 1]?.from ?? film.end) - phase.from;
      element.style.width = `${(100 * length) / film.end}%`;
      return element;
    };
    byId("phases").replaceChildren(...film.phases.map(part));
    byId("time").max = film.end;
    if (film.strike) this.choose(this.strategy.targetAt.get(film.strike.node));
    this.#seek(film.begin);
  }

  #play() {
    let before = null;
    const advance = (now) => {
      const seconds = Math.min(now - (before ?? now), 250) / 1000;
      before = now;
      this.frame = requestAnimationFrame(advance);
      this.#seek(this.time + seconds * this.film.pace * Number(byId("speed").value));
      if (this.time === this.film.end) this.pause();
    };
    if (this.time === this.film.end) this.#seek(this.film.begin);
    byId("play").textContent = "Pause";
    this.frame = requestAnimationFrame(advance);
  }

  #seek(wanted) {
    const { film } = this;
    const time = clamp(wanted, 0, film.end);
    const phase = film.phases.findLast(({ from }) => from <= time);
    const patrols = film.tracks.map((track, patrol) => {
      const route = this.strategy.routes.find((route) => route.patrols.includes(patrol));
      return { ...placeOn(track, time), colour: route?.colour ?? "white" };
    });
    const { node, from, to } = film.strike ?? {};
    const strike = time >= from && { node, done: Math.min(1, (time - from) / (to - from)) };
    this.time = time;
    this.map.showMoment({ patrols, strike });
    const clock = clockText(BigInt(film.origin) + BigInt(Math.floor(time)), this.strategy.step);
    byId("time").value = Math.floor(time);
    byId("time").setAttribute("aria-valuetext", clock);
    byId("caption").className = phase.kind;
    write(byId("caption"), phase.text);
    write(byId("clock"), clock);
    this.#list(patrols.slice(0, LISTED_PATROLS));
  }

  #list(patrols) {
    const list = byId("whereabouts");
    if (list.children.length !== patrols.length) {
      list.replaceChildren(...patrols.map(() => make("li")));
    }
    for (const [index, { from, to, done }] of patrols.entries()) {
      const place =
        done && from !== to ? `→ ${this.site.names[to]}` : `at ${this.site.names[from]}`;
      write(list.children[index], `Patrol ${index + 1} ${place}`);
    }
  }
}

/** A screen reader speaks a live text again whenever it is set. */
function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** The move that a patrol is on at a time, and the share of it that is done. */
function placeOn({ times, nodes }, time) {
  const last = times.findLastIndex((arrival) => arrival <= time);
  const next = Math.min(last + 1, times.length - 1);
  const done = next > last ? (time - times[last]) / (times[next] - times[last]) : 0;
  return { from: nodes[last], to: nodes[next], done };
}

function clockText(step, stepSeconds) {
  if (!stepSeconds) return `step ${step}`;
  const seconds = Math.floor(Number(step) * stepSeconds + 1e-9);
  const parts = [Math.floor(seconds / 60) % 60, seconds % 60].map((n) => `${n}`.padStart(2, "0"));
  return `step ${step} · ${Math.floor(seconds / 3600)}:${parts.join(":")}`;
}
