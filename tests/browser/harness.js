// Starts the explorer and a browser on it. FOLDLINE and CHROMIUM name the two programs, if they are not the usual ones.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const FOLDLINE = resolve(process.env.FOLDLINE ?? fileURLToPath(new URL("../../target/release/foldline", import.meta.url)));

export function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  return chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync) });
}

/** A page on a laptop's screen, with the faults that it has reported. `close` ends the explorer too. */
export async function explore(browser, system, cwd) {
  const server = spawn(FOLDLINE, ["explore", system, "--no-open"], { cwd, stdio: ["ignore", "pipe", "inherit"] });
  const [address] = await once(createInterface(server.stdout), "line");
  const page = await browser.newPage({ viewport: { width: 1366, height: 700 } });
  page.setDefaultTimeout(Number(process.env.PATIENCE_MS ?? 30_000));
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("request", (request) => request.url().startsWith(address) || faults.push(request.url()));
  await page.goto(address);
  await settled(page);
  return { page, faults, server, close: () => page.close().finally(() => server.kill()) };
}

/** Waits until every pane has been drawn for the current view. */
export async function settled(page) {
  await page.locator("#diagram[aria-busy=false]").waitFor();
  await page.locator("#portrait[aria-busy=false]").waitFor();
  await page.locator("#course[aria-busy=false], #course[hidden]").waitFor({ state: "attached" });
}
