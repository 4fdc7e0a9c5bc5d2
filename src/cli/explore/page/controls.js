// The choice of axes, and a slider and a number field for each parameter.

import { usualRange, valueOf, variables, varied, withValues } from "./view.js";

/**
 * @import { Model, Variable } from "./server.js"
 * @import { View } from "./view.js"
 * @typedef {(change: (view: View) => Partial<View>) => void} Update
 */

/** More would slow the page down. The search field reaches the rest. */
const MOST_SLIDERS = 200;

/** @template {Element} T @param {ParentNode} root @param {string} selector @param {new () => T} kind @returns {T} */
export function element(root, selector, kind) {
  const found = root.querySelector(selector);
  if (!(found instanceof kind)) throw new Error(`the page has no ${selector}`);
  return found;
}

/** @param {string} id @returns {HTMLInputElement} */
const input = (id) => element(document, `#${id}`, HTMLInputElement);
/** @param {string} id @returns {HTMLSelectElement} */
const select = (id) => element(document, `#${id}`, HTMLSelectElement);

/** A field that is being typed in keeps its text. @param {HTMLInputElement} field @param {number} value @returns {void} */
function show(field, value) {
  if (field.valueAsNumber !== value) field.value = String(value);
}

export class Controls {
  /** @param {Update} update */
  constructor(update) {
    this.update = update;
    /** @type {Map<string, {row: HTMLElement, slider: HTMLInputElement, field: HTMLInputElement}>} */
    this.rows = new Map();
    /** @type {Model | null} */
    this.model = null;
    const afresh = { ylim: null, starts: [], box: [] };
    select("par").onchange = () => update(() => ({ par: select("par").value, range: null, ...afresh }));
    select("par2").onchange = () => update(() => ({ par2: select("par2").value, range2: null, ...afresh }));
    input("y").onchange = () => update(() => ({ y: input("y").value.trim(), ylim: null }));
    input("cycles").onchange = () => update(() => ({ cycles: input("cycles").checked }));
    for (const suffix of ["", "2"]) {
      const [low, high] = [input(`low${suffix}`), input(`high${suffix}`)];
      low.onchange = high.onchange = () => {
        const range = [low.valueAsNumber, high.valueAsNumber];
        if (range.every(Number.isFinite)) update(() => ({ [`range${suffix}`]: range }));
      };
    }
    element(document, "#defaults", HTMLButtonElement).onclick = () => update(() => ({ values: [] }));
    input("filter").oninput = () => {
      this.addSliders();
      update(() => ({}));
    };
  }

  /** @param {Model} model @returns {void} */
  build(model) {
    this.model = model;
    document.title = `${model.name} - foldline`;
    element(document, "#title", HTMLElement).textContent = model.title || model.name;
    const choices = () => variables(model).map(({ name }, k) => new Option(k < model.parameters.length ? name : `${name} (state)`, name));
    select("par").replaceChildren(...choices());
    select("par2").replaceChildren(new Option("none", ""), ...choices());
    const heights = [...model.states.map((state) => state.name), ...model.outputs];
    element(document, "#heights", HTMLElement).replaceChildren(...heights.map((name) => new Option(name)));
    input("cycles").disabled = model.isRing;
    this.addSliders();
  }

  /** @returns {void} */
  addSliders() {
    const wanted = input("filter").value.trim().toLowerCase();
    const matching = (this.model?.parameters ?? []).filter((own) => own.name.toLowerCase().includes(wanted));
    this.rows.clear();
    const rows = matching.slice(0, MOST_SLIDERS).map((parameter, k) => this.sliderOf(parameter, k));
    const rest = matching.length > MOST_SLIDERS ? [`and ${matching.length - MOST_SLIDERS} more; find them by name`] : [];
    element(document, "#sliders", HTMLElement).replaceChildren(...rows, ...rest);
  }

  /** @param {Variable} parameter @param {number} place @returns {HTMLElement} */
  sliderOf(parameter, place) {
    const { name, unit, about } = parameter;
    const [low, high] = usualRange(parameter);
    // A round step, of which the range has from 100 to 1000.
    const step = Number(`1e${Math.floor(Math.log10((high - low) / 100))}`);
    const min = (Math.ceil(low / step - 1e-9) * step).toPrecision(12);
    const slider = Object.assign(document.createElement("input"), { type: "range", min, max: high, step, ariaLabel: name });
    const field = Object.assign(document.createElement("input"), { type: "number", step: "any", id: `value${place}` });
    const text = { textContent: unit ? `${name} (${unit})` : name, title: about, htmlFor: field.id };
    const row = Object.assign(document.createElement("div"), { className: "slider" });
    row.dataset.name = name;
    row.append(Object.assign(document.createElement("label"), text), field, slider);
    /** @param {number} value @returns {void} */
    const set = (value) => {
      if (Number.isFinite(value)) this.update((view) => ({ values: withValues(view, [[name, value]]) }));
    };
    slider.oninput = () => set(slider.valueAsNumber);
    field.onchange = () => set(field.valueAsNumber);
    this.rows.set(name, { row, slider, field });
    return row;
  }

  /** @param {View} view @param {Model} model @returns {void} */
  show(view, model) {
    [select("par").value, select("par2").value, input("y").value] = [view.par, view.par2, view.y];
    input("cycles").checked = view.cycles;
    varied(view, model).forEach(([, [low, high]], k) => {
      show(input(k ? "low2" : "low"), low);
      show(input(k ? "high2" : "high"), high);
    });
    for (const part of document.querySelectorAll("#axes .first, #axes .second")) {
      part.toggleAttribute("hidden", part.matches(".second") === !view.par2);
    }
    const changed = new Map(view.values);
    for (const [name, { row, slider, field }] of this.rows) {
      [slider, field].forEach((own) => show(own, valueOf(view, model, name)));
      row.classList.toggle("changed", changed.has(name));
    }
  }

  /** Shows which vertical axis the file chooses. @param {string} name @returns {void} */
  suggestHeight(name) {
    input("y").placeholder = name;
  }
}
