// WHILST names the binary, CHROMIUM the browser if it is not on PATH, and SCREENSHOTS a folder to keep pictures in.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after } from "node:test";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const whilst = process.env.WHILST ?? join(root, "target/debug/whilst");
const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
const browser = await chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync) });
after(() => browser.close());

// Any page must fit its window, log nothing, and fetch nothing from elsewhere.
export async function visit(name, url, body, options) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...options });
  const trouble = [];
  // The server refuses an input that is half typed, and a question that has been superseded.
  page.on("console", (message) => /status of 40[09]/.test(message.text()) || trouble.push(message.text()));
  page.on("pageerror", (error) => trouble.push(error.message));
  page.on("request", (request) => request.url().startsWith(url.split("#")[0]) || trouble.push(request.url()));
  await page.goto(url);
  await body(page, (selector) => page.locator(selector).allTextContents());
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
  assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "no sideways scrolling");
  assert.deepEqual(trouble, []);
  await page.close();
}
