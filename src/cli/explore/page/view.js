// What the user has chosen. It lives in the address, so that reloading keeps it, and it gives each pane's command line.

/**
 * @import { Line, Model, Pair, Variable } from "./server.js"
 * @typedef {object} View
 * @property {string} par
 * @property {Pair | null} range `null` for the usual one.
 * @property {string} par2 Empty for none.
 * @property {Pair | null} range2
 * @property {string} y Empty for the file's.
 * @property {Pair | null} ylim
 * @property {boolean} cycles
 * @property {[string, number][]} values Of the parameters, and of a state that is varied.
 * @property {[string, number][][]} starts Of the portrait's trajectories.
 * @property {[string, Pair][]} box The portrait's zoom.
 */

/** @type {View} */
const BLANK = { par: "", range: null, par2: "", range2: null, y: "", ylim: null, cycles: false, values: [], starts: [], box: [] };

/** @param {unknown} own @returns {boolean} */
const isPair = (own) => Array.isArray(own) && own.length === 2 && own.every(Number.isFinite);
/** @param {unknown} list @param {(value: unknown) => boolean} isValue @returns {boolean} */
const isNamed = (list, isValue) => Array.isArray(list) && list.every((own) => typeof own?.[0] === "string" && isValue(own[1]));

/** The view in the address. One that was damaged by hand gives the usual view. @returns {View} */
export function restored() {
  try {
    const view = { ...BLANK, ...JSON.parse(decodeURIComponent(location.hash.slice(1))) };
    const isSound =
      [view.par, view.par2, view.y].every((own) => typeof own === "string") &&
      [view.range, view.range2, view.ylim].every((own) => own === null || isPair(own)) &&
      [view.values, ...view.starts].every((own) => isNamed(own, Number.isFinite)) &&
      isNamed(view.box, isPair);
    return isSound ? view : { ...BLANK };
  } catch {
    return { ...BLANK };
  }
}

/** @param {View} view @returns {void} */
export function store(view) {
  history.replaceState(null, "", `#${encodeURIComponent(JSON.stringify(view))}`);
}

/** What a diagram can vary. @param {Model} model @returns {Variable[]} */
export function variables(model) {
  return [...model.parameters, ...(model.hasEquations ? model.states : [])];
}

/** The file's range, or else one from zero to twice the value. @param {Variable} variable @returns {Pair} */
export function usualRange({ range, value }) {
  return range ?? (value === 0 ? [-1, 1] : [Math.min(0, 2 * value), Math.max(0, 2 * value)]);
}

/** The view without the names that the model no longer has. @param {View} view @param {Model} model @returns {View} */
export function fitted(view, model) {
  const names = new Set(variables(model).map((own) => own.name));
  /** @param {[string, unknown]} entry @returns {boolean} */
  const exists = ([name]) => names.has(name);
  const usual = model.par ?? (model.parameters.find((own) => own.range) ?? variables(model)[0])?.name ?? "";
  const par = names.has(view.par) ? view.par : usual;
  return {
    ...view,
    ...(par === view.par ? {} : { par, range: null, ylim: null }),
    ...(names.has(view.par2) && view.par2 !== par ? {} : { par2: "", range2: null }),
    values: view.values.filter(exists),
    starts: view.starts.filter((start) => start.every(exists)),
    box: view.box.filter(exists),
  };
}

/** @param {View} view @param {Model} model @param {string} name @returns {number} */
export function valueOf(view, model, name) {
  return new Map(view.values).get(name) ?? variables(model).find((own) => own.name === name)?.value ?? 0;
}

/** @param {View} view @param {[string, number][]} changes @returns {View["values"]} */
export function withValues(view, changes) {
  return [...new Map([...view.values, ...changes])];
}

/** The name and the range of each axis that varies. @param {View} view @param {Model} model @returns {[string, Pair][]} */
export function varied(view, model) {
  return [view.par, view.par2].flatMap((name, k) => {
    const variable = variables(model).find((own) => own.name === name);
    /** @type {[string, Pair][]} */
    const axis = variable ? [[name, [view.range, view.range2][k] ?? usualRange(variable)]] : [];
    return axis;
  });
}

/** @param {string} option @param {[string, number | Pair][]} entries @returns {string[]} */
function repeated(option, entries) {
  return entries.flatMap(([name, value]) => [option, `${name}=${[value].flat().join(":")}`]);
}

/** The parameters that were changed. @param {View} view @param {Model} model @returns {[string, number][]} */
function settings(view, model) {
  return view.values.filter(([name]) => model.parameters.some((own) => own.name === name));
}

/** The states that the diagram varies, at their chosen values. @param {View} view @param {Model} model @returns {[string, number][]} */
function heldStates(view, model) {
  const states = [view.par, view.par2].filter((name) => model.states.some((own) => own.name === name));
  return states.map((name) => [name, valueOf(view, model, name)]);
}

/** The equilibria come first, and then the same with its cycles. @param {View} view @param {Model} model @returns {Line[]} */
export function diagramLines(view, model) {
  const axes = varied(view, model);
  const options = [
    ...repeated("--par", axes.slice(0, 1)),
    ...repeated("--par2", axes.slice(1)),
    ...repeated("--set", settings(view, model).filter(([name]) => name !== view.par && name !== view.par2)),
    ...(view.y && !view.par2 ? ["--y", view.y] : []),
    ...(view.ylim && !view.par2 ? ["--ylim", view.ylim.join(":")] : []),
  ];
  const stages = view.cycles && !model.isRing ? [options, [...options, "--cycles"]] : [options];
  return stages.map((own) => ({ command: "diagram", options: own }));
}

/** @param {View} view @param {Model} model @returns {Line} */
export function portraitLine(view, model) {
  const set = repeated("--set", settings(view, model));
  if (model.isRing) return { command: "bump predict", options: set };
  const starts = view.starts.flatMap((start) => ["--start", start.map((entry) => entry.join("=")).join(",")]);
  const options = [...set, ...repeated("--freeze", heldStates(view, model)), ...repeated("--box", view.box), ...starts];
  return { command: "portrait", options };
}

/** The full model from the last start. @param {View} view @param {Model} model @param {string[]} series @returns {Line} */
export function courseLine(view, model, series) {
  const start = model.hasEquations ? [...heldStates(view, model), ...(view.starts.at(-1) ?? [])] : [];
  const shown = model.hasEquations ? series.flatMap((name) => ["--y", name]) : [];
  return { command: "simulate", options: [...repeated("--set", settings(view, model)), ...repeated("--init", start), ...shown] };
}
