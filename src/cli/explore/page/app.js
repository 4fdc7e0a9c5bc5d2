// Ties the controls and the three panes to the view, and watches the model's file.

import { Controls, element } from "./controls.js";
import { Pane } from "./pane.js";
import * as server from "./server.js";
import { courseLine, diagramLines, fitted, portraitLine, restored, store, valueOf, varied, withValues } from "./view.js";

/**
 * @import { Model } from "./server.js"
 * @import { View } from "./view.js"
 */

/** How often the file is looked at, in ms. */
const WATCH_EVERY = 300;
/** The side panes and the address wait this long for a slider to rest, which leaves the processor to the diagram. */
const SETTLE = 150;
const MOST_STARTS = 12;

let view = restored();
/** @type {Model | null} */
let model = null;
let [storing, resizing, resizes] = [0, 0, 0];

const controls = new Controls(update);
const diagram = new Pane("diagram", {
  click: (at) => update(() => ({ values: withValues(view, named([view.par, view.par2], at)) })),
  zoom: ([range, other]) => update(() => (view.par2 ? { range, range2: other } : { range, ylim: other })),
  reset: () => update(() => ({ range: null, range2: null, ylim: null })),
  drawn: () => {
    if (!view.y) controls.suggestHeight(diagram.drawn?.axes[1] ?? "");
    markChoice();
  },
});
const portrait = new Pane("portrait", {
  click: (at) => {
    const start = named(portrait.drawn?.axes ?? [], at);
    if (start.length) update(() => ({ starts: [...view.starts, start].slice(-MOST_STARTS) }));
  },
  zoom: (ranges) => update(() => ({ box: named(portrait.drawn?.axes ?? [], ranges) })),
  reset: () => update(() => ({ starts: [], box: [] })),
  drawn: drawCourse,
});
const course = new Pane("course", {});

/** @template T @param {(string | null)[]} names @param {[T, T]} values @returns {[string, T][]} */
function named(names, values) {
  return values.flatMap((value, k) => {
    const name = names[k];
    /** @type {[string, T][]} */
    const entry = name ? [[name, value]] : [];
    return entry;
  });
}

/** @param {(view: View) => Partial<View>} change @returns {void} */
function update(change) {
  if (!model) return;
  view = fitted({ ...view, ...change(view) }, model);
  // Browsers limit how often the address may change, so a slider in motion changes it only now and then.
  if (!storing) {
    store(view);
    storing = setTimeout(() => {
      storing = 0;
      store(view);
    }, 3 * SETTLE);
  }
  controls.show(view, model);
  const known = model;
  const at = varied(view, model).map(([name]) => `${name} = ${valueOf(view, known, name)}`).join(", ");
  diagram.label(view.par2 ? "Plane of two parameters" : "Bifurcation diagram", Boolean(view.range ?? view.range2 ?? view.ylim));
  portrait.label(`${model.isRing ? "Bump" : "Portrait"} at ${at}`, view.starts.length + view.box.length > 0);
  course.label("Time course");
  course.root.hidden = model.isRing;
  diagram.request(diagramLines(view, model), [model.revision, resizes]);
  portrait.request([portraitLine(view, model)], [model.revision, resizes], SETTLE);
  drawCourse();
  markChoice();
}

/** It shows the portrait's horizontal state, which is known once that has been drawn. @returns {void} */
function drawCourse() {
  if (!model || model.isRing) return;
  const states = model.states.map((state) => state.name);
  const shown = [view.y, portrait.drawn?.axes[0], states[0]].find((name) => name && [...states, ...(model?.outputs ?? [])].includes(name));
  course.request([courseLine(view, model, shown ? [shown] : [])], [model.revision, resizes], SETTLE);
}

/** @returns {void} */
function markChoice() {
  const known = model;
  if (known) diagram.mark(varied(view, known).map(([name]) => valueOf(view, known, name)));
}

/** @returns {Promise<void>} */
async function watch() {
  const banner = element(document, "#mistake", HTMLElement);
  const latest = await server.model().catch((/** @type {Error} */ error) => error);
  const mistake = latest instanceof Error ? latest.message : latest.mistake;
  if (banner.textContent !== (mistake ?? "")) [banner.textContent, banner.hidden] = [mistake ?? "", !mistake];
  if (!(latest instanceof Error) && latest.revision !== model?.revision) {
    model = latest;
    controls.build(model);
    update(() => ({}));
  }
  setTimeout(watch, WATCH_EVERY);
}

new ResizeObserver(markChoice).observe(diagram.figure);
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => {
    resizes += 1;
    update(() => ({}));
  }, SETTLE);
});
addEventListener("beforeunload", () => store(view));
watch();
