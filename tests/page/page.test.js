// Drives the page of `whilst explain` in Chromium.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { root, visit, whilst } from "./browser.js";

const folder = mkdtempSync(join(tmpdir(), "whilst-"));
after(() => rmSync(folder, { recursive: true }));

function pageTest(name, words, body, options = {}) {
  test(name, async () => {
    const file = join(folder, "page.html");
    execFileSync(whilst, ["explain", "--quiet", ...words, "-o", file], { cwd: root });
    await visit(name, pathToFileURL(file).href, body, options);
  });
}

const factorial = ["examples/factorial.while", "x=3"];

pageTest("stepping", factorial, async (page, texts) => {
  await page.click("#next");
  assert.deepEqual(await texts("#source .current"), ["y := 1"]);
  assert.deepEqual(await texts("#code .current"), ["PUSH-1", "STORE-y"]);
  await page.keyboard.press("End");
  assert.deepEqual(await texts("#states td"), ["1", "1", "6", "6"]);
  assert.match((await texts("#verdict"))[0], /end alike/);
  await page.keyboard.press("Home");
  for (const key of ["Right", "Right", "Right", "Right", "Right", "Left"]) await page.keyboard.press(`Arrow${key}`);
  assert.deepEqual(await texts("#source .current"), ["y := y * x"]);
  assert.deepEqual(await texts("#states td"), ["3", "3", "3", "3"]);
});

pageTest("pointing", factorial, async (page, texts) => {
  await page.hover("#source >> text=y := y * x");
  assert.deepEqual((await texts("#code .lit")).map((text) => text.trim()), ["FETCH-x", "FETCH-y", "MULT", "STORE-y"]);
  if (process.arch === "x64") assert.match((await texts("#native .lit")).join(), /mul/);
});

pageTest("folding", factorial, async (page, texts) => {
  const before = await texts(".conclusion");
  await page.locator('.conclusion[aria-expanded="false"]').first().click();
  assert.ok((await texts(".conclusion")).length > before.length);
  await page.locator(".conclusion").last().click();
  assert.deepEqual(await texts(".conclusion"), before.slice(-1));
  assert.deepEqual((await texts("#loops tbody tr:first-child td")).slice(0, 2).map((text) => text === "⊥"), [true, false]);
});

pageTest("parting", [...factorial, "--inject", "sub-operands-swapped"], async (page, texts) => {
  await page.click("#parting");
  assert.deepEqual(await texts("#source .current"), ["x := x - 1"]);
  assert.deepEqual(await texts("tr.differs td"), ["2", "-2"]);
}, { colorScheme: "dark" });

pageTest("phone", ["examples/lost-update.while"], async (page, texts) => {
  assert.deepEqual(await texts("#outcomes li"), ["final [x ↦ 1]", "final [x ↦ 2]"]);
  assert.equal(await page.locator("#graph g.final").count(), 2);
}, { viewport: { width: 375, height: 700 } });

const hostile = "x := 1 // </script><script>console.log(1)</script><!-- <img src=a> /* script */";
pageTest("markup", ["-e", hostile], async (_page, texts) => {
  assert.deepEqual(await texts("#source"), [hostile]);
});

pageTest("long", ["examples/factorial.while", "x=2501"], async (page, texts) => {
  await page.keyboard.press("End");
  assert.match((await texts("#verdict"))[0], /end alike/);
  assert.ok((await page.locator("*").count()) < 2000, "only what shows is drawn");
});
