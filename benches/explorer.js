// The time from a slider's move to the frame that shows the new diagram, with the side panes at work as usual.
// Run `npm ci` in tests/browser first, then `node benches/explorer.js`.

import { explore, launch, settled } from "../tests/browser/harness.js";

const MOVES = 25;

/** Runs in the page. @param {number} value @returns {Promise<number>} */
function timeMove(value) {
  return new Promise((resolve) => {
    const [slider, start] = [document.querySelector("[data-name=E] [type=range]"), performance.now()];
    const observer = new MutationObserver(() => {
      observer.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - start)));
    });
    observer.observe(document.querySelector("#diagram .picture"), { childList: true });
    slider.value = value;
    slider.dispatchEvent(new Event("input"));
  });
}

const browser = await launch();
for (const system of ["two_population", "four_population_b"]) {
  const { page, close } = await explore(browser, system);
  const times = [];
  for (let move = 1; move <= MOVES; move++) {
    times.push(await page.evaluate(timeMove, move / 50));
    // Every other move follows at once, as in a drag.
    if (move % 2) await settled(page);
  }
  times.sort((a, b) => a - b);
  console.log(`${system}: median ${times[MOVES >> 1].toFixed(0)} ms, slowest ${times.at(-1).toFixed(0)} ms`);
  await close();
}
await browser.close();
