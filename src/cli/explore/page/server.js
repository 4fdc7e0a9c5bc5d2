// The requests that the page makes, and what they answer. session.rs is the other end.

/**
 * @typedef {[number, number]} Pair
 * @typedef {{name: string, value: number, range: Pair | null, unit: string, about: string}} Variable
 * @typedef {object} Model
 * @property {number} revision Counts the times that the file was read anew.
 * @property {string | null} mistake Why the file as it is now cannot be read.
 * @property {string} name
 * @property {string} title
 * @property {boolean} isRing
 * @property {boolean} hasEquations Whether its states can be varied and started.
 * @property {string | null} par The parameter that the file suggests.
 * @property {Variable[]} parameters
 * @property {Variable[]} states
 * @property {string[]} outputs
 *
 * @typedef {{command: string, options: string[]}} Line A command line without its system.
 * @typedef {{corner: Pair, size: Pair, ends: [Pair, Pair], log: [boolean, boolean]}} Frame
 * @typedef {object} Drawn
 * @property {string} svg
 * @property {Frame | null} frame The first panel, in the units of the SVG.
 * @property {[string | null, string | null]} axes
 * @property {string} line
 * @property {string} stem A name for its files.
 * @property {string} table
 * @property {boolean} partial
 * @property {string[]} warnings
 *
 * @typedef {{at: Pair, heading: string, rows: [string, string][]}} Found
 */

export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {string} route @param {object} [body] @returns {Promise<Response>} */
async function ask(route, body) {
  const response = await fetch(route, body && { method: "POST", body: JSON.stringify(body) }).catch(() => {
    throw new Refusal(0, "foldline has stopped. Start it again, and open its new address.");
  });
  if (!response.ok) throw new Refusal(response.status, (await response.text()).trim());
  return response;
}

/** @returns {Promise<Model>} */
export async function model() {
  return (await ask("model")).json();
}

/** @param {string} pane @param {number} serial @param {Line} line @param {Pair} pixels @returns {Promise<Drawn>} */
export async function draw(pane, serial, line, pixels) {
  return (await ask("draw", { pane, serial, ...line, pixels })).json();
}

/** @param {string} pane @param {Pair} at @param {Pair} pixel @returns {Promise<Found | null>} */
export async function probe(pane, at, pixel) {
  return (await ask("probe", { pane, pointer: { at, pixel } })).json();
}

/** @param {string} pane @param {string} format @returns {Promise<Blob>} */
export async function exported(pane, format) {
  return (await ask("export", { pane, format })).blob();
}
