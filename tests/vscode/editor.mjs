// Real VS Code, served by code-server with the packaged extension, and driven through Chromium.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import readline from "node:readline";

import { chromium } from "playwright-core";

export const repository = path.resolve(import.meta.dirname, "../..");
const entry = path.join(import.meta.dirname, "node_modules/code-server/out/node/entry.js");
const screenshots = path.join(repository, "target/screenshots");

const SETTINGS = {
  "workbench.startupEditor": "none",
  "workbench.colorTheme": "Default Dark Modern",
  "workbench.tips.enabled": false,
  "window.commandCenter": false,
  "editor.minimap.enabled": false,
  "editor.occurrencesHighlight": "off",
  "editor.stickyScroll.enabled": false,
  "editor.quickSuggestions": { other: false },
  "extensions.ignoreRecommendations": true,
  "files.autoSave": "off",
  "git.enabled": false,
  "security.workspace.trust.startupPrompt": "never",
};

function which(program) {
  return execFileSync("sh", ["-c", 'command -v "$0"', program], { encoding: "utf8" }).trim();
}

export class Editor {
  home = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "inforence-")));

  async start({ isTrusted = true, settings = {}, hasDebugger = false } = {}) {
    const folders = ["CONFIG", "DATA", "CACHE", "STATE"].map((kind) => [`XDG_${kind}_HOME`, path.join(this.home, kind)]);
    const env = { ...process.env, ...Object.fromEntries(folders), EXTENSIONS_GALLERY: "{}" };
    const common = [entry, "--user-data-dir", `${this.home}/data`, "--extensions-dir", `${this.home}/extensions`];
    const vsix = path.join(repository, "editors/vscode/inforence.vsix");
    if (hasDebugger) this.addDebugger();
    execFileSync(process.execPath, [...common, "--install-extension", vsix], { env, stdio: "pipe" });
    fs.mkdirSync(`${this.home}/data/User`, { recursive: true });
    fs.writeFileSync(`${this.home}/data/User/settings.json`, JSON.stringify({ ...SETTINGS, ...settings }));

    const flags = ["--auth", "none", "--bind-addr", "127.0.0.1:0", "--disable-telemetry", "--disable-update-check"];
    flags.push("--disable-proxy", ...(isTrusted ? ["--disable-workspace-trust"] : []));
    this.server = spawn(process.execPath, [...common, ...flags], { env, detached: true, stdio: ["ignore", "pipe", "ignore"] });
    for await (const line of readline.createInterface(this.server.stdout)) {
      this.address = /listening on http:\/\/([\d.:]+)/.exec(line)?.[1];
      if (this.address) break;
    }
    if (!this.address) throw new Error("code-server did not start");
    this.server.stdout.resume();

    this.browser = await chromium.launch({ executablePath: which("chromium"), args: ["--disable-gpu"] });
    this.page = await this.browser.newPage({ viewport: { width: 1280, height: 720 } });
    this.page.setDefaultTimeout(90_000);
  }

  /** LLDB's real debug adapter, under the name that its own extension gives it. */
  addDebugger() {
    const folder = path.join(this.home, "extensions/test.debugger-1.0.0");
    const contributes = { debuggers: [{ type: "lldb-dap", label: "LLDB", program: which("lldb-dap-19") }] };
    const manifest = { name: "debugger", publisher: "test", version: "1.0.0", engines: { vscode: "^1.100.0" } };
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(`${folder}/package.json`, JSON.stringify({ ...manifest, extensionKind: ["workspace"], contributes }));
  }

  async stop() {
    await this.browser?.close();
    if (this.server?.exitCode === null) {
      process.kill(-this.server.pid, "SIGKILL");
      await once(this.server, "exit");
    }
    fs.rmSync(this.home, { recursive: true, maxRetries: 5 });
  }

  /** Types workspace settings in, because this VS Code has no file watcher. */
  async configure(settings) {
    await this.command("Preferences: Open Workspace Settings (JSON)");
    const tab = this.page.locator(".tab.active", { hasText: "settings.json" });
    await this.page.locator('.monaco-editor.focused[data-uri$="settings.json"]').waitFor();
    await this.page.keyboard.press("Control+a");
    await this.page.keyboard.insertText(JSON.stringify(settings));
    await tab.and(this.page.locator(".dirty")).waitFor();
    await this.page.keyboard.press("Control+s");
    await tab.and(this.page.locator(":not(.dirty)")).waitFor();
    await tab.click({ button: "middle" });
    await tab.waitFor({ state: "detached" });
  }

  /** A copy of an example, under a path that needs encoding. */
  example(name, folder = "examples") {
    const root = path.join(this.home, "my é projects", name);
    fs.cpSync(path.join(repository, folder, name), root, { recursive: true });
    return root;
  }

  async open(root, file) {
    const payload = JSON.stringify([["openFile", `vscode-remote://${this.address}${encodeURI(path.join(root, file))}`]]);
    await this.page.goto(`http://${this.address}/?folder=${encodeURIComponent(root)}&payload=${encodeURIComponent(payload)}`);
    await this.page.locator(".view-line").first().waitFor();
    await this.show("Inforence");
  }

  /** Opens a view of the side bar. */
  async show(name) {
    const icon = this.page.locator(".activitybar .action-item", { has: this.page.locator(`a[aria-label^="${name}"]`) });
    if ((await icon.getAttribute("aria-selected")) !== "true") await icon.click();
  }

  /** A row of the Test Explorer, by its label and its state. */
  test(label) {
    return this.page.locator(".test-explorer").getByRole("treeitem", { name: label });
  }

  /** Presses one of the buttons that a row shows under the mouse. */
  async press(row, title) {
    await row.hover();
    await row.getByRole("button", { name: title }).click();
  }

  toast(text) {
    return this.page.locator(".notification-toast", { hasText: text });
  }

  /** Picks from the quick input: ">" starts a command and ":" a line. */
  async pick(text, row) {
    const choice = this.page.locator(".quick-input-list .monaco-list-row", { hasText: row }).first();
    // The input closes if an editor that was still opening takes the focus.
    for (let attempts = 15; ; attempts--) {
      try {
        await this.page.keyboard.press("F1");
        await this.page.locator(".quick-input-box input").fill(text, { timeout: 5000 });
        return await choice.click({ timeout: 5000 });
      } catch (error) {
        if (attempts === 0) throw error;
      }
    }
  }

  command(title) {
    return this.pick(`>${title}`, title);
  }

  async goToLine(line) {
    await this.pick(`:${line}`, `line ${line}`);
    await this.status(`Ln ${line},`).waitFor();
  }

  status(text) {
    return this.page.locator(".statusbar-item", { hasText: text });
  }

  row(text) {
    return this.page.locator(".sidebar .monaco-list-row", { hasText: text }).first();
  }

  button(text) {
    return this.page.locator(".sidebar .welcome-view .monaco-button", { hasText: text });
  }

  get graph() {
    return this.page.frameLocator("iframe.webview").frameLocator("#active-frame");
  }

  async cursorAt(file, line) {
    await this.page.locator(".editor-group-container.active .tab.active", { hasText: file }).waitFor();
    await this.status(`Ln ${line},`).waitFor();
  }

  /** Waits until the visible lines that are painted in any of these theme colours satisfy `holds`. */
  async shaded(colors, holds) {
    // One call finds and reads the overlays, because any redraw replaces them.
    const read = (body, colors) =>
      [...body.querySelectorAll(".view-overlays .cdr")].flatMap((overlay) => {
        const view = overlay.ownerDocument.defaultView;
        const probe = overlay.appendChild(overlay.ownerDocument.createElement("i"));
        const isPainted = colors.some((color) => {
          probe.style.color = `var(--vscode-inforence-${color})`;
          return view.getComputedStyle(probe).color === view.getComputedStyle(overlay).backgroundColor;
        });
        probe.remove();
        const margins = [...overlay.closest(".monaco-editor").querySelectorAll(".margin-view-overlays > div")];
        const margin = margins.find((row) => row.style.top === overlay.parentElement.style.top);
        return isPainted ? [Number(margin?.textContent)] : [];
      });
    const deadline = Date.now() + 90_000;
    for (;;) {
      const lines = (await this.page.locator("body").evaluate(read, colors)).sort((a, b) => a - b);
      if (holds(lines)) return;
      if (Date.now() > deadline) throw new Error(`${colors} stayed on the lines [${lines}]`);
      await this.page.waitForTimeout(50);
    }
  }

  screenshot(name) {
    return this.page.screenshot({ path: path.join(screenshots, `vscode-${name}.png`), animations: "disabled" });
  }
}

/** Runs `steps` in a fresh VS Code, and keeps a screenshot if they fail. */
export async function withEditor(name, options, steps) {
  const editor = new Editor();
  try {
    await editor.start(options);
    await steps(editor, editor.page);
  } catch (error) {
    if (editor.page) await editor.screenshot(`${name}-failed`);
    throw error;
  } finally {
    await editor.stop();
  }
}
