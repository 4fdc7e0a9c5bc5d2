// One figure: asks for it, shows it, and turns the pointer and the keys into places on its axes.

import { element } from "./controls.js";
import * as server from "./server.js";

/**
 * @import { Drawn, Found, Line, Pair } from "./server.js"
 * @typedef {object} Actions
 * @property {(at: Pair) => void} [click]
 * @property {(ranges: [Pair, Pair]) => void} [zoom]
 * @property {() => void} [reset]
 * @property {() => void} [drawn]
 */

/** A request younger than this, in ms, is left to finish. Otherwise a slider in motion would cancel every one. */
const GRACE = 250;
/** A shorter drag, in pixels, is a click. */
const LEAST_DRAG = 6;
/** @type {Record<string, Pair>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** Tells this tab's panes from another's. */
const TAB = crypto.randomUUID();

/** @param {number} milliseconds @returns {Promise<void>} */
const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
/** @param {(k: 0 | 1) => number} part @returns {Pair} */
const pair = (part) => [part(0), part(1)];

/** @param {HTMLElement} box @param {Pair} corner @param {Pair} [size] @returns {void} */
function place(box, [left, top], size) {
  const [width, height] = size?.map((length) => `${length}px`) ?? ["", ""];
  Object.assign(box.style, { left: `${left}px`, top: `${top}px`, width, height });
  box.hidden = false;
}

export class Pane {
  /** @param {string} id @param {Actions} actions */
  constructor(id, actions) {
    this.root = element(document, `#${id}`, HTMLElement);
    this.root.append(element(document, "#pane", HTMLTemplateElement).content.cloneNode(true));
    this.name = `${TAB}-${id}`;
    this.actions = actions;
    this.figure = this.part("figure");
    /** What is shown, and what was last asked for. @type {Drawn | null} */
    this.drawn = null;
    this.wanted = "";
    this.serial = 0;
    /** Settles when the request under way ends, or has had its grace. @type {Promise<unknown>} */
    this.turn = Promise.resolve();
    /** The pointer or the keys' cursor, and the start of a drag, in pixels of the figure. @type {Pair | null} */
    this.pointer = null;
    /** @type {Pair | null} */
    this.dragged = null;
    this.isProbing = false;
    this.part("reset").onclick = () => actions.reset?.();
    for (const button of this.part("formats").querySelectorAll("button")) button.onclick = () => this.save(button.value);
    this.listen();
  }

  /** @param {string} name @returns {HTMLElement} */
  part(name) {
    return element(this.root, `.${name}`, HTMLElement);
  }

  /** @param {string} title @param {boolean} [canReset] @returns {void} */
  label(title, canReset = false) {
    element(this.root, "h2", HTMLElement).textContent = this.figure.ariaLabel = title;
    this.part("reset").hidden = !canReset;
  }

  /**
   * Draws each of `stages` in turn, unless they are what was last asked for.
   * @param {Line[]} stages @param {unknown} circumstances @param {number} [delay] In ms. @returns {Promise<void>}
   */
  async request(stages, circumstances, delay = 0) {
    const wanted = JSON.stringify([stages, circumstances]);
    if (wanted === this.wanted) return;
    this.wanted = wanted;
    this.root.ariaBusy = "true";
    for (const [stage, line] of stages.entries()) {
      const isLast = stage === stages.length - 1;
      this.part("state").textContent = stage ? "tracing cycles…" : "computing…";
      // Later stages wait for a slider to rest, and get no grace.
      await (stage ? pause(100) : Promise.all([this.turn, delay && pause(delay)]));
      if (this.wanted !== wanted) return;
      const serial = ++this.serial;
      const answer = server.draw(this.name, serial, line, [this.figure.clientWidth, this.figure.clientHeight]);
      const outcome = answer.catch((/** @type {server.Refusal} */ refusal) => refusal);
      if (!stage) this.turn = Promise.race([outcome, pause(GRACE)]);
      const drawn = await outcome;
      if (serial !== this.serial) return;
      if (!(drawn instanceof Error)) this.show(drawn);
      if (this.wanted !== wanted) return;
      if (drawn instanceof Error && drawn.status === 503) {
        // Cancelled analyses are still winding down.
        this.wanted = "";
        return this.request(stages, circumstances, GRACE);
      }
      if (drawn instanceof Error && isLast) this.fail(drawn.message);
    }
    this.root.ariaBusy = "false";
    this.part("state").textContent = this.root.matches(".partial") ? "partial result" : "";
  }

  /** @param {Drawn} drawn @returns {void} */
  show(drawn) {
    this.drawn = drawn;
    this.part("picture").replaceChildren(new DOMParser().parseFromString(drawn.svg, "image/svg+xml").documentElement);
    this.root.className = drawn.partial ? "partial" : "";
    this.part("line").textContent = drawn.line;
    this.part("table").textContent = `${drawn.line}\n\n${drawn.table}`;
    this.note(drawn.warnings);
    this.actions.drawn?.();
    this.probe();
  }

  /** The last good picture stays, faded. @param {string} message @returns {void} */
  fail(message) {
    this.root.className = "failed";
    this.note([message]);
  }

  /** @param {string[]} notes @returns {void} */
  note(notes) {
    this.part("notes").replaceChildren(...notes.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
  }

  /** @param {string} format @returns {Promise<void>} */
  async save(format) {
    try {
      const href = URL.createObjectURL(await server.exported(this.name, format));
      Object.assign(document.createElement("a"), { href, download: `${this.drawn?.stem}.${format}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      this.note([`The file was not saved: ${error instanceof Error ? error.message : error}`]);
    }
  }

  /** The first panel in pixels of the figure, with the values at its edges. @returns {server.Frame | null} */
  frame() {
    const [frame, matrix] = [this.drawn?.frame, this.figure.querySelector("svg")?.getScreenCTM()];
    if (!frame || !matrix) return null;
    const [corner, own] = [new DOMPoint(...frame.corner).matrixTransform(matrix), this.figure.getBoundingClientRect()];
    return { ...frame, corner: [corner.x - own.x, corner.y - own.y], size: pair((k) => frame.size[k] * matrix.a) };
  }

  /** The values at a pixel, rounded to about a tenth of it. @param {server.Frame} frame @param {Pair} pixel @returns {Pair} */
  static values({ corner, size, ends, log }, pixel) {
    return pair((k) => {
      const [[from, to], along] = [ends[k], (pixel[k] - corner[k]) / size[k]];
      const share = k ? 1 - along : along;
      if (log[k]) return Number((from * (to / from) ** share).toPrecision(5));
      const power = Math.floor(Math.log10(Math.abs(to - from) / size[k] / 3));
      return Number(`${Math.round((from + share * (to - from)) / 10 ** power)}e${power}`);
    });
  }

  /** @param {server.Frame} frame @param {Pair} values @returns {Pair} */
  static pixel({ corner, size, ends, log }, values) {
    return pair((k) => {
      const [[from, to], warp] = [ends[k], log[k] ? Math.log : Number];
      const share = (warp(values[k]) - warp(from)) / (warp(to) - warp(from));
      return corner[k] + size[k] * (k ? 1 - share : share);
    });
  }

  /** @param {server.Frame} frame @param {Pair} pixel @returns {boolean} */
  static holds({ corner, size }, pixel) {
    return pair((k) => (pixel[k] - corner[k]) / size[k]).every((share) => share >= 0 && share <= 1);
  }

  /** Marks the chosen value by a line, or a pair of them by a ring. @param {number[]} values @returns {void} */
  mark([x = 0, y]) {
    const [frame, mark] = [this.frame(), this.part("chosen")];
    mark.hidden = true;
    if (!frame) return;
    const at = Pane.pixel(frame, [x, y ?? (frame.ends[1][0] + frame.ends[1][1]) / 2]);
    mark.classList.toggle("point", y !== undefined);
    if (!Pane.holds(frame, at)) return;
    if (y === undefined) place(mark, [at[0] - 1, frame.corner[1]], [2, frame.size[1]]);
    else place(mark, at);
  }

  /** @returns {void} */
  listen() {
    const { figure } = this;
    /** @param {PointerEvent} event @returns {Pair} */
    const pixelOf = ({ clientX, clientY }) => {
      const own = figure.getBoundingClientRect();
      return [clientX - own.x, clientY - own.y];
    };
    figure.onpointerdown = (event) => {
      const frame = this.frame();
      this.dragged = event.button === 0 && frame && Pane.holds(frame, pixelOf(event)) ? pixelOf(event) : null;
      figure.setPointerCapture(event.pointerId);
    };
    figure.onpointermove = (event) => {
      const [from, to] = [this.dragged, pixelOf(event)];
      if (from && this.actions.zoom) place(this.part("band"), pair((k) => Math.min(from[k], to[k])), pair((k) => Math.abs(from[k] - to[k])));
      this.point(to, false);
    };
    figure.onpointerup = (event) => {
      const [from, to] = [this.dragged, pixelOf(event)];
      [this.dragged, this.part("band").hidden] = [null, true];
      if (!from) return;
      if (Math.hypot(from[0] - to[0], from[1] - to[1]) < LEAST_DRAG) this.click(to);
      else this.zoom(from, to);
    };
    figure.onpointerleave = figure.onblur = () => this.point(null, false);
    figure.onkeydown = (event) => {
      if (!event.ctrlKey && !event.metaKey && !event.altKey && this.press(event.key, event.shiftKey)) event.preventDefault();
    };
  }

  /** Whether the key has a meaning here. @param {string} key @param {boolean} isFine @returns {boolean} */
  press(key, isFine) {
    const [frame, arrow] = [this.frame(), ARROWS[key]];
    if (key === "Escape") this.actions.reset?.();
    if (!frame) return false;
    const { corner, size } = frame;
    /** @param {Pair} pixel @returns {Pair} */
    const inside = (pixel) => pair((k) => Math.min(Math.max(pixel[k], corner[k] + 1), corner[k] + size[k] - 1));
    const at = inside(this.pointer ?? pair((k) => corner[k] + size[k] / 2));
    if (arrow) this.point(inside(pair((k) => at[k] + arrow[k] * (isFine ? 1 : 10))), true);
    else if (key === "Enter" || key === " ") this.click(at);
    else if (["+", "=", "-"].includes(key)) {
      const factor = key === "-" ? 2 : 0.5;
      /** @param {number} side @returns {Pair} */
      const edge = (side) => pair((k) => at[k] + factor * (corner[k] + side * size[k] - at[k]));
      this.zoom(edge(0), edge(1));
    } else return false;
    return true;
  }

  /** @param {Pair} pixel @returns {void} */
  click(pixel) {
    const frame = this.frame();
    if (frame) this.actions.click?.(Pane.values(frame, pixel));
  }

  /** An axis along which the drag is short keeps its range. @param {Pair} from @param {Pair} to @returns {void} */
  zoom(from, to) {
    const frame = this.frame();
    if (!frame) return;
    const [a, b] = [Pane.values(frame, from), Pane.values(frame, to)];
    /** @param {0 | 1} k @returns {Pair} */
    const range = (k) => (Math.abs(from[k] - to[k]) < LEAST_DRAG ? frame.ends[k] : [Math.min(a[k], b[k]), Math.max(a[k], b[k])]);
    this.actions.zoom?.([range(0), range(1)]);
  }

  /** @param {Pair | null} pixel @param {boolean} hasCursor @returns {void} */
  point(pixel, hasCursor) {
    [this.pointer, this.part("cursor").hidden] = [pixel, true];
    if (pixel && hasCursor) place(this.part("cursor"), pixel);
    this.probe();
  }

  /** Asks what is at the pointer, one question at a time. @returns {Promise<void>} */
  async probe() {
    const [frame, pointer, drawn] = [this.frame(), this.pointer, this.drawn];
    if (!frame || !pointer || this.dragged || !Pane.holds(frame, pointer)) return this.tell(null);
    if (this.isProbing) return;
    this.isProbing = true;
    const pixel = pair((k) => (frame.ends[k][1] - frame.ends[k][0]) / frame.size[k]);
    const found = await server.probe(this.name, Pane.values(frame, pointer), pixel).catch(() => null);
    this.isProbing = false;
    this.tell(found);
    if (pointer !== this.pointer || drawn !== this.drawn) this.probe();
  }

  /** @param {Found | null} found @returns {void} */
  tell(found) {
    const [frame, tip] = [this.frame(), element(this.root, ".tip", HTMLTableElement)];
    tip.hidden = this.part("found").hidden = true;
    if (!found || !frame) return;
    tip.replaceChildren();
    tip.createCaption().textContent = found.heading;
    for (const cells of found.rows) {
      const row = tip.insertRow();
      cells.forEach((text) => (row.insertCell().textContent = text));
    }
    const at = Pane.pixel(frame, found.at);
    place(this.part("found"), at);
    place(tip, [0, 0]);
    // Beside the point, on the side that has more room.
    const left = at[0] > this.figure.clientWidth / 2 ? at[0] - tip.offsetWidth - 14 : at[0] + 14;
    place(tip, [left, Math.max(0, Math.min(at[1] + 10, this.figure.clientHeight - tip.offsetHeight))]);
  }
}
