// Drives the page of `whilst serve` in Chromium.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { after, test } from "node:test";
import { visit, whilst } from "./browser.js";

const server = spawn(whilst, ["serve", "--port=0", "--no-open", "--format=json"], { stdio: ["ignore", "pipe", "inherit"] });
after(() => server.kill());
const { url } = JSON.parse((await once(server.stdout, "data"))[0]);
const examples = await (await fetch(`${url}examples`)).json();

const answered = (page) => page.waitForSelector('#view[aria-busy="false"]');

function playgroundTest(name, state, body, options) {
  const opened = async (page, texts) => {
    await answered(page);
    await body(page, texts);
  };
  test(name, () => visit(name, `${url}#${new URLSearchParams(state)}`, opened, options));
}

async function tabTo(page, id) {
  for (let presses = 0; presses < 200; presses++) {
    if (await page.evaluate((id) => document.activeElement.id === id, id)) return;
    await page.keyboard.press("Tab");
  }
  assert.fail(`the keyboard does not reach ${id}`);
}

async function retype(page, id, text) {
  await tabTo(page, id);
  await page.keyboard.press("ControlOrMeta+a");
  await page.keyboard.type(text);
}

playgroundTest("keyboard", {}, async (page, texts) => {
  await retype(page, "program", "{x >= 0} y := 0; while x > y do y := y + {y = x}");
  await page.waitForSelector(".problems button.error");
  await answered(page);
  assert.match((await texts(".problems button"))[0], /^error, line 1: expected/);
  assert.notDeepEqual(await texts(".editor .error"), []);
  for (let presses = 0; presses < 7; presses++) await page.keyboard.press("ArrowLeft");
  await page.keyboard.type("1 ");
  await page.waitForSelector(".problems button.error", { state: "detached" });
  await retype(page, "inputs", "x=2");
  await answered(page);
  assert.deepEqual(new Set(await texts("#view td")), new Set(["final: x = 2, y = 2"]));
  assert.deepEqual(await texts(".editor .keyword"), ["while", "do"]);

  await tabTo(page, "tab-run");
  await page.keyboard.press("ArrowRight");
  await answered(page);
  const stepper = page.frameLocator("iframe");
  await stepper.locator("#source .keyword").first().waitFor();
  await tabTo(page, "view");
  await page.keyboard.press("Tab");
  await stepper.locator("button:focus").waitFor();
  await page.keyboard.press("ArrowRight");
  await page.waitForURL(/step=1/);
  assert.deepEqual(await stepper.locator("#code .current").allTextContents(), ["PUSH-0", "STORE-y"]);

  await tabTo(page, "tab-step");
  for (let presses = 0; presses < 4; presses++) await page.keyboard.press("ArrowRight");
  await answered(page);
  assert.deepEqual(await texts("#view .verdict"), ["proved"]);
  assert.ok((await texts(".remark.holds")).length >= 3);
});

playgroundTest("link", { program: "x := x + 1", inputs: "x=1" }, async (page, texts) => {
  await retype(page, "program", "x := x * 7 // 100% & #1");
  await page.click("#tab-sequence");
  await page.click("#link");
  const link = await page.evaluate(() => navigator.clipboard.readText());
  await page.goto("about:blank");
  await page.goto(link);
  await answered(page);
  assert.equal(await page.inputValue("#program"), "x := x * 7 // 100% & #1");
  assert.match((await texts("#view pre"))[0], /x ↦ 7/);
}, { permissions: ["clipboard-read", "clipboard-write"] });

playgroundTest("late", { program: "x := 1" }, async (page, texts) => {
  const events = new EventEmitter();
  await page.route("**/ask", async (route) => {
    const { question, program } = route.request().postDataJSON();
    const response = await route.fetch();
    if (question === "check" && program === "x := 2") {
      events.emit("held");
      await once(events, "release");
    }
    await route.fulfill({ response });
  });
  await page.fill("#program", "x := 2");
  await once(events, "held");
  await page.fill("#program", "x := 3");
  await answered(page);
  events.emit("release");
  await page.unrouteAll({ behavior: "wait" });
  assert.deepEqual(new Set(await texts("#view td")), new Set(["final: x = 3"]));
});

const hostile = "{true} x := 1 {x = 1} // </script><script>console.log(1)</script><!-- <img src=a>";
playgroundTest("text", { program: hostile, second: "<img src=b>", sheet: "<img src=c>", view: "step" }, async (page, texts) => {
  assert.equal(await page.frameLocator("iframe").locator("#source").textContent(), hostile);
  for (const tab of await page.locator("[role=tab]").all()) {
    await tab.click();
    await answered(page);
    assert.equal(await page.locator("img").count(), 0);
  }
  assert.equal((await texts(".editor pre"))[0].trimEnd(), hostile);
});

const looks = [{}, { colorScheme: "dark", viewport: { width: 375, height: 700 } }, { colorScheme: "dark" }, { viewport: { width: 375, height: 700 } }];
for (const [at, [title, state]] of Object.entries(examples).entries()) {
  playgroundTest(title, state, async (page, texts) => {
    assert.deepEqual(await texts("#view .pane.no, #view .undecided, .problems .error"), []);
    assert.equal((await texts("#view .verdict.no")).length, state.view === "mark" ? 1 : 0);
    if (state.view === "step") await page.frameLocator("iframe").locator("#source .keyword").first().waitFor();
  }, looks[at % looks.length]);
}

playgroundTest("caveats", { program: "x := 1 or x := 2" }, async (page, texts) => {
  assert.match((await texts("#view .note")).join(), /just one run/);
  await page.click("#tab-prove");
  await answered(page);
  assert.match((await texts("#view pre"))[0], /no assertions/);
});
