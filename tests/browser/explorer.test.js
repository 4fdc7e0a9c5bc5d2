import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";

import { explore, FOLDLINE, launch, settled } from "./harness.js";

const browser = await launch();
after(() => browser.close());

/** Its folds are at r = ±2(a/3)^1.5, where x = ∓(a/3)^0.5. */
const cubic = (a = 3, title = "Cubic") => `System(
  title: "${title}",
  parameters: {"r": (value: 0, range: (-8, 8)), "a": (value: ${a}, range: (0, 6), about: "${title}")},
  states: {"x": (bounds: (-4, 4), initial: 0.5), "y": (bounds: (-4, 4))},
  equations: ["x' = r + a*x - x^3", "y' = x - y"],
)`;

async function opened(t, system = "m.ron", text = cubic()) {
  const folder = mkdtempSync(join(tmpdir(), "explorer-"));
  writeFileSync(join(folder, "m.ron"), text);
  const own = await explore(browser, system, folder);
  t.after(async () => {
    await own.close();
    assert.deepEqual([own.faults, readdirSync(folder)], [[], ["m.ron"]]);
    rmSync(folder, { recursive: true });
  });
  return { ...own, folder, save: (text) => writeFileSync(join(folder, "m.ron"), text) };
}

const line = (page, pane) => page.locator(`#${pane} .line`).textContent();
const shows = (page, selector, text) => page.locator(selector, { hasText: text }).waitFor({ state: "attached" });

/** The place on the screen of the tick labels `x` and `y`, which knows nothing of the page's own scales. */
async function ticks(page, pane, x, y) {
  const centre = async (selector, text) => {
    const box = await page.locator(`#${pane} ${selector}`).getByText(new RegExp(`^${text}(\\.0)?$`)).first().boundingBox();
    return [box.x + box.width / 2, box.y + box.height / 2];
  };
  return [(await centre("text[text-anchor=middle]", x))[0], (await centre("text[text-anchor=end]", y))[1]];
}

test("a slider and a number field move the folds, and reloading keeps them", async (t) => {
  const { page } = await opened(t);
  await page.getByRole("slider", { name: "a" }).fill("0.75");
  await shows(page, "#diagram .table", /F2 +fold +0\.25 /);
  await page.getByRole("slider", { name: "a" }).press("ArrowRight");
  await shows(page, "#diagram .line", "--set a=0.76");
  await page.getByRole("spinbutton", { name: "a", exact: true }).fill("6.75");
  await page.keyboard.press("Enter");
  await shows(page, "#diagram .table", /F2 +fold +6\.75 /);
  await page.waitForURL(/6\.75/);
  await page.reload();
  await settled(page);
  assert.equal(await line(page, "diagram"), "foldline diagram m.ron --par r=-8:8 --set a=6.75");
});

test("clicks choose a value and start a trajectory", async (t) => {
  const { page } = await opened(t);
  await page.mouse.click(...(await ticks(page, "diagram", "4", "0")));
  await shows(page, "#portrait .table", "1 equilibrium");
  assert.ok(Math.abs((await line(page, "portrait")).match(/--set r=(\S+)/)[1] - 4) < 0.06);
  await page.mouse.click(...(await ticks(page, "portrait", "−2", "2")));
  await shows(page, "#portrait svg", "trajectory");
  await shows(page, "#course .line", "--init");
  const [, x, y] = (await line(page, "course")).match(/--set r=\S+ --init x=(\S+) --init y=(\S+)/);
  assert.ok(Math.hypot(Number(x) + 2, y - 2) < 0.1, `${x}, ${y}`);
});

test("pointing tells the eigenvalues, and dragging zooms", async (t) => {
  const { page } = await opened(t);
  await page.mouse.move(...(await ticks(page, "diagram", "−2", "1")));
  await shows(page, "#diagram .tip", /F1: fold\s*r-2\s*x1\s*y1\s*eigenvalues\S+\s-1/);
  await page.mouse.down();
  await page.mouse.move(...(await ticks(page, "diagram", "6", "−2")), { steps: 3 });
  await page.mouse.up();
  await shows(page, "#diagram .line", "--ylim");
  const ends = (await line(page, "diagram")).match(/r=(\S+):(\S+) --ylim (\S+):(\S+)/).slice(1);
  assert.deepEqual(ends.map(Math.round), [-2, 6, -2, 1]);
  await page.locator("#diagram .reset").click();
  await shows(page, "#diagram .line", /r=-8:8$/);
});

test("the keys do what the pointer does", async (t) => {
  const { page } = await opened(t);
  await page.locator("#diagram .figure").focus();
  await page.keyboard.press("Shift+ArrowRight");
  await shows(page, "#diagram .tip", "unstable equilibrium");
  for (const key of ["ArrowRight", "Enter", "+"]) await page.keyboard.press(key);
  await shows(page, "#portrait .line", /--set r=0\.[1-9]/);
  await shows(page, "#diagram .line", /r=-3\.\d+:4\.\d+/);
  await page.keyboard.press("Escape");
  await shows(page, "#diagram .line", /r=-8:8$/);
});

test("saving redraws, and a mistake shows beside the last good picture", async (t) => {
  const { page, save } = await opened(t);
  save(cubic(0.75));
  await shows(page, "#diagram .table", /F2 +fold +0\.25 /);
  const picture = await page.locator("#diagram .picture").innerHTML();
  save(cubic().replace("a*x", "a*z"));
  await shows(page, "#mistake:visible", /m\.ron:5:\d+: unknown name `z`/);
  assert.equal(await page.locator("#diagram .picture").innerHTML(), picture);
  save(cubic().replaceAll('"r"', '"q"').replace("= r", "= q"));
  await shows(page, "#diagram .line", "--par q=-8:8");
  assert.ok(await page.locator("#mistake").isHidden());
});

test("each export is the file that the shown command writes", async (t) => {
  const { page, folder } = await opened(t);
  await page.getByLabel("Vertical axis").fill("x + y");
  await page.keyboard.press("Enter");
  await shows(page, "#diagram .line", "--y 'x + y'");
  await settled(page);
  for (const [pane, format] of [["diagram", "svg"], ["diagram", "pdf"], ["portrait", "json"], ["course", "csv"]]) {
    const download = page.waitForEvent("download");
    await page.locator(`#${pane} [value=${format}]`).click();
    const [saved, own] = [await download, join(folder, `own.${format}`)];
    const command = (await line(page, pane)).replace("foldline", '"$0"');
    execFileSync("sh", ["-c", `${command} -o "$1"`, FOLDLINE, own], { cwd: folder });
    assert.ok(saved.suggestedFilename().endsWith(format) && readFileSync(await saved.path()).equals(readFileSync(own)));
    rmSync(own);
  }
});

test("cycles follow the equilibria, and a plane takes both values from a click", async (t) => {
  const { page } = await opened(t, "wilson_cowan");
  const stages = [];
  page.on("request", (request) => request.postData()?.includes('"diagram"') && stages.push(request.postData().includes("--cycles")));
  await page.getByRole("slider", { name: "Q", exact: true }).fill("0.1");
  await settled(page);
  await page.getByLabel("Cycles").check();
  await shows(page, "#diagram svg", "stable cycle");
  assert.deepEqual(stages, [false, false, true]);
  await page.getByLabel("Cycles").uncheck();
  await page.getByLabel("Second parameter", { exact: true }).selectOption("Q");
  await shows(page, "#diagram svg", "Bogdanov-Takens");
  await page.locator("#diagram .figure").press("Enter");
  await shows(page, "#portrait .line", /--set Q=\S+ --set P=/);
});

test("a ring shows its bump", async (t) => {
  const { page } = await opened(t, "ring_rate");
  assert.match(await line(page, "portrait"), /bump predict ring_rate/);
  assert.ok(await page.locator("#course").isHidden());
});

test("failures and partial results are plain to see, and a model's text stays text", async (t) => {
  const title = "<img src=x onerror=alert(1)></text><script>alert(1)</script>";
  const { page, save, server } = await opened(t, "m.ron", cubic(3, title));
  assert.deepEqual([await page.locator("h1").textContent(), await page.locator("body img, body script").count()], [title, 0]);
  await page.getByLabel("Parameter to", { exact: true }).fill("-9");
  await page.keyboard.press("Enter");
  await shows(page, "#diagram.failed .notes", "is reversed");
  await page.locator("#diagram .reset").click();
  save(cubic().replace("r + a*x - x^3", "y - x").replace("x - y", "sin(x - y)"));
  await shows(page, "#diagram.partial .state", "partial result");
  await shows(page, "#diagram .notes", /continuum|not isolated/);
  server.kill();
  await shows(page, "#mistake:visible", "foldline has stopped");
});
