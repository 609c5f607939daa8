import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { test } from "node:test";

import { repository, withEditor } from "./editor.mjs";

const HOT = ["heat2", "heat3"];
const none = (lines) => lines.length === 0;
const has = (line) => (lines) => lines.includes(line);

function lineOf(root, file, text) {
  const lines = fs.readFileSync(path.join(root, file), "utf8").split("\n");
  return lines.findIndex((line) => line.includes(text)) + 1;
}

test("the loop: run, see marks, follow the chain, edit, fix, run again", () =>
  withEditor("loop", {}, async (editor, page) => {
    const root = editor.example("agenda");
    const fault = lineOf(root, "src/date.c", "if (date.month > 12)") + 1;
    await editor.open(root, "src/date.c");
    await editor.status("No test results").waitFor();
    assert(!fs.existsSync(path.join(root, ".inforence")), "opening the folder ran something");
    await editor.button("Run Tests").click();
    await editor.status("3 failed, 10 passed").waitFor();
    // A click is lost on a view that is being renewed.
    await editor.row("observed").waitFor();
    await editor.row("Partial ranking").waitFor({ state: "detached" });

    await editor.row(`date.c:${fault}`).click();
    await editor.cursorAt("date.c", fault);
    await editor.shaded(HOT, has(fault));
    await page.locator(".view-line", { hasText: /date\.month\s=\s1;\s*#\d/ }).waitFor();
    await editor.command("Show or Focus Hover");
    await page.locator(".monaco-hover", { hasText: "quarterly into a new year" }).waitFor();
    await editor.screenshot("hover");
    await page.keyboard.press("Escape");

    await page.locator(".codelens-decoration a", { hasText: /Suspect\s#1/ }).click();
    const current = editor.graph.locator('.step[aria-current="step"]');
    await current.getByText("#1").waitFor();
    await editor.goToLine(fault);
    await editor.command("Inforence: Show Cause-Effect Chain");
    await current.getByText(`src/date.c:${fault}`).waitFor();
    await editor.graph.locator(".edge").first().waitFor({ state: "attached" });
    await page.locator(".view-line", { hasText: /date\.month\s=\s15\s→\strue/ }).waitFor();
    await editor.graph.getByText('prints "Sat" where "Tue" was expected').waitFor();
    await editor.screenshot("dark");
    const labels = await editor.graph.locator(".step .label").allTextContents();
    const arriveAt = async (label) => {
      await current.getByText(label, { exact: true }).waitFor();
      await editor.cursorAt(...path.basename(label).split(":"));
    };
    for (const label of labels.slice(labels.indexOf(`src/date.c:${fault}`) + 1)) {
      await page.keyboard.press("F4");
      await arriveAt(label);
    }
    assert.match(labels.at(-1), /^src\/main\.c:/);
    await page.keyboard.press("Shift+F4");
    await arriveAt(labels.at(-2));
    await editor.graph.locator(".step.through").click();
    await arriveAt(`src/date.c:${fault}`);

    await editor.graph.getByText(/Show \d+ more/).click();
    await editor.graph.locator(".step").nth(labels.length).waitFor();
    await editor.graph.getByText("Show the short path").click();
    await editor.graph.getByText("Debug from this step").click();
    await editor.toast("install one of these extensions").waitFor();
    await editor.command("Notifications: Clear All Notifications");
    await editor.command("Inforence: Show Slice");
    await page.locator(".quick-input-list .monaco-list-row", { hasText: "household" }).click();
    await editor.shaded(["sliceBackground"], has(fault));
    await editor.row(`date.c:${fault}`).click();
    for (const [name, theme, kind] of [
      ["light", "Default Light Modern", "vscode-light"],
      ["contrast", "Default High Contrast", "vscode-high-contrast"],
    ]) {
      await editor.configure({ "workbench.colorTheme": theme });
      await editor.graph.locator(`body.${kind}`).waitFor();
      await editor.shaded(HOT, has(fault));
      await editor.screenshot(name);
    }
    await editor.command("Inforence: Hide Slice");
    await editor.shaded(["sliceBackground"], none);

    await editor.goToLine(fault - 2);
    await page.keyboard.press("Home");
    await page.keyboard.press("Enter");
    await page.keyboard.press("Enter");
    await editor.row(`date.c:${fault + 2}`).waitFor();
    await editor.shaded(HOT, (lines) => lines.includes(fault + 2) && !lines.includes(fault));

    await editor.goToLine(fault + 2);
    await page.keyboard.press("End");
    for (let count = 0; count < "= 1;".length; count++) await page.keyboard.press("Backspace");
    await page.keyboard.type("-= 12");
    await editor.shaded(["stale"], has(fault + 2));
    await editor.command("Inforence: Run Failed Tests");
    await editor.toast(`The build failed at src/date.c:${fault + 2}: `).getByText("Go to Error").click();
    await editor.row(`The run failed at date.c:${fault + 2}`).waitFor();
    await page.locator('[id="status.problems"]').click();
    const problem = page.locator(".markers-panel .monaco-list-row", { hasText: "Build: expected" });
    await problem.getByText(`Ln ${fault + 2},`).waitFor();
    await editor.screenshot("build-error");

    await editor.goToLine(fault + 2);
    await page.locator('.monaco-editor.focused[data-uri$="date.c"]').waitFor();
    await page.keyboard.press("End");
    await page.keyboard.type(";");
    await editor.command("Inforence: Run Failed Tests");
    await editor.status("3 passed, 10 not run again").waitFor();
    await problem.waitFor({ state: "detached" });
    await editor.row("10 not run again").click();
    await editor.status("13 passed").waitFor();
    await editor.shaded([...HOT, "heat1", "stale"], none);
    await page.locator(".squiggly-warning, .squiggly-info, .codelens-decoration a").first().waitFor({ state: "detached" });
    await page.locator("iframe.webview").waitFor({ state: "detached" });
    await page.locator(".sidebar").getByText("No test fails").waitFor();
  }));

test("a crash goes from no configuration through its story and a debugger to a green run", () =>
  withEditor("story", { hasDebugger: true, settings: { "inforence.confirmBudget": 600 } }, async (editor, page) => {
    const root = editor.example("lru", "tests/projects");
    await editor.open(root, "src/list.c");
    await editor.button("Set Up This Project").click();
    await page.locator(".tab.active", { hasText: "inforence.toml" }).waitFor();
    await page.locator(".tab.active").click({ button: "middle" });
    await editor.button("Run Tests").click();
    await editor.status("2 failed, 5 passed").waitFor();
    await editor.row("#1 list.c:24").waitFor();

    await editor.show("Testing");
    await editor.test("cache (Failed)").locator(".monaco-tl-twistie").click();
    await editor.test("overwrite (Passed)").waitFor();
    const peek = page.locator(".test-output-peek");
    await editor.test("hit_refreshes (Failed)").click();
    await editor.cursorAt("test_cache.c", 72);
    await peek.locator(".view-line", { hasText: /list\.c:24\s+node->next\s=\sNULL/ }).waitFor();
    await peek.locator(".multiCallStackFrame .title", { hasText: /^cache\.c/ }).first().waitFor();
    await page.locator(".testing-run-glyph.codicon-testing-failed-icon").first().waitFor();
    await editor.screenshot("assertion");
    await editor.test("evicts_twice (Failed)").click();
    await editor.cursorAt("list.c", 17);
    await peek.getByText(/crashed\sat\ssrc\/list\.c:17/).first().waitFor();
    await editor.screenshot("crash");

    await page.setViewportSize({ width: 1700, height: 720 });
    await page.locator(".test-output-peek, .zone-widget").getByText("Show What Happened").first().click();
    await editor.graph.getByText("What happened in cache::evicts_twice").waitFor();
    await peek.waitFor({ state: "detached" });
    const labels = await editor.graph.locator(".step .label").allTextContents();
    assert.deepEqual(labels.slice(-4), ["src/list.c:24", "src/cache.c:30", "src/cache.c:31", "src/list.c:17"]);
    const values = page.locator(".codelens-decoration", { hasText: /node\s=\sNULL\s→\scrashes/ });
    await values.waitFor();
    await page.locator(".codelens-decoration", { hasText: /list->tail\s=\sNULL/ }).waitFor();
    await page.locator(".editor-instance .monaco-editor").first().hover({ position: { x: 500, y: 590 } });
    await page.mouse.wheel(0, -500);
    await page.locator(".view-line", { hasText: /list->head\s=\sNULL\s→/ }).waitFor();
    await editor.screenshot("story");

    await editor.graph.locator(".step").last().click();
    await editor.graph.getByText(`Step ${labels.length} of`).waitFor();
    await editor.graph.getByText("Debug from this step").click();
    await page.locator(".debug-variables .monaco-list-row", { hasText: /^node.*0x0+\b/ }).waitFor();
    await page.locator('.monaco-editor[data-uri$="/lru/src/list.c"] .debug-top-stack-frame-line').first().waitFor();
    await editor.screenshot("debugger");
    await editor.command("Debug: Disconnect");
    await editor.status("2 failed, 5 passed").waitFor();
    await editor.show("Testing");
    await editor.press(editor.test("hit_refreshes (Failed)"), "Show What Happened");
    await editor.graph.getByText("What happened in cache::hit_refreshes").waitFor();
    await values.waitFor({ state: "detached" });
    await page.locator(".tab", { hasText: "Cause-effect chain" }).click({ button: "middle" });
    await page.locator(".codelens-decoration", { hasText: "Step" }).first().waitFor({ state: "detached" });

    await editor.show("Inforence");
    await editor.command("Inforence: Confirm Suspects");
    const summary = editor.toast("All tests pass with a change to src/list.c:24");
    await editor.row("Apply the fix at list.c:24").waitFor({ timeout: 600_000 });
    await summary.waitFor({ timeout: 600_000 });
    await editor.screenshot("confirmed");
    await summary.getByRole("button", { name: "Apply" }).click();
    await page.locator(".view-line", { hasText: /list->tail\s=\snode->prev;/ }).waitFor();
    await editor.show("Testing");
    await editor.test("evicts_twice").locator(".computed-state.retired").waitFor();
    await editor.command("Test: Run All Tests");
    await editor.status("7 passed").waitFor();
    await editor.test("evicts_twice (Passed)").locator(".computed-state:not(.retired)").waitFor();
    await editor.shaded([...HOT, "heat1", "stale"], none);
    const marks = ".squiggly-warning, .squiggly-info, .codelens-decoration a, .test-error-content-widget";
    await page.locator(marks).or(page.locator(".view-line", { hasText: /#\d/ })).first().waitFor({ state: "detached" });
  }));

test("a test runs alone, with its diff and coverage, or on each save; and settings apply at once", () =>
  withEditor("tests", { settings: { "inforence.confirmBudget": 1, "workbench.colorTheme": "Default Light Modern" } }, async (editor, page) => {
    const root = editor.example("calculator");
    const fault = lineOf(root, "calc.c", "S9");
    await editor.open(root, "calc.c");
    await editor.show("Testing");
    await editor.press(editor.test("max of 7 and 6"), "Run Test with Coverage");
    await editor.status("1 failed, 0 passed").waitFor();
    await editor.test("max of 4 and 1 (Not yet run)").waitFor();
    await page.locator(".coverage-deco-gutter.coverage-deco-miss").first().waitFor();
    await editor.test("max of 7 and 6 (Failed)").click();
    const diff = page.locator(".test-output-peek .monaco-diff-editor");
    await diff.locator(".editor.original .view-line", { hasText: "7" }).waitFor({ state: "attached" });
    await diff.locator(".editor.modified .view-line", { hasText: "6" }).waitFor();
    await editor.screenshot("diff");
    await page.locator(".zone-widget .codicon-close").click();

    await editor.command("Test: Start Continuous Run");
    await editor.goToLine(fault);
    await page.keyboard.press("End");
    await page.keyboard.type(" ");
    await page.keyboard.press("Control+s");
    await editor.test(/^max of 4 and 1 \(Failed\)/).waitFor();
    await editor.status("6 failed, 6 passed").waitFor();
    await editor.show("Inforence");
    await editor.row(`#1 calc.c:${fault}`).waitFor();
    await editor.command("Inforence: Confirm Suspects");
    await editor.toast(`calc.c:${fault}`).waitFor();

    await editor.row("#2").waitFor();
    await editor.configure({ "inforence.suspects": 1 });
    await editor.row("#2").waitFor({ state: "detached" });
    await editor.configure({ "inforence.path": path.join(root, "missing") });
    await editor.status("Inforence stopped").waitFor();
    await editor.configure({ "inforence.path": path.join(repository, "editors/vscode/server/inforence") });
    await editor.row("#2").waitFor();
  }));

test("an untrusted workspace shows its results and runs nothing", () =>
  withEditor("trust", { isTrusted: false, settings: { "inforence.runOnSave": "all" } }, async (editor, page) => {
    const root = editor.example("calculator");
    const witness = path.join(editor.home, "ran");
    execFileSync(path.join(repository, "editors/vscode/server/inforence"), ["-C", root, "run"], { stdio: "ignore" });
    fs.writeFileSync(path.join(root, "inforence.toml"), `build = "touch '${witness}'"\n[[test]]\nrun = "true"\n`);
    fs.mkdirSync(path.join(root, ".vscode"));
    fs.writeFileSync(path.join(root, ".vscode/settings.json"), '{"inforence.path": "/bin/false"}');
    const fault = lineOf(root, "calc.c", "S9");

    await editor.open(root, "calc.c");
    await editor.status("Restricted Mode").waitFor();
    await editor.row(`#1 calc.c:${fault}`).click();
    await editor.cursorAt("calc.c", fault);
    await page.keyboard.press("Enter");
    await page.keyboard.press("Control+s");
    await page.locator(".tab.active:not(.dirty)").waitFor();
    await editor.row(`#1 calc.c:${fault + 1}`).waitFor();
    await editor.row("Edited since the run").click();
    await editor.toast("only in a trusted workspace").waitFor();
    assert(!fs.existsSync(witness), "the project's build command ran");
  }));
