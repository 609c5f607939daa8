// Marks the lines in the slice of the selected test.

import * as vscode from "vscode";

import { linesIn, rangeOf, reveal } from "./commands";
import type { Line, Overview } from "./protocol";
import type { Server } from "./server";

export class SliceMarks implements vscode.Disposable {
  private readonly bar = vscode.window.createTextEditorDecorationType({
    isWholeLine: true,
    backgroundColor: new vscode.ThemeColor("inforence.sliceBackground"),
    borderColor: new vscode.ThemeColor("inforence.slice"),
    borderStyle: "solid",
    borderWidth: "0 0 0 3px",
    overviewRulerColor: new vscode.ThemeColor("inforence.slice"),
    overviewRulerLane: vscode.OverviewRulerLane.Left,
  });
  private readonly listener = vscode.window.onDidChangeVisibleTextEditors(() => this.draw());
  private selected: { root: string; test: string } | undefined;
  private lines: Line[] = [];
  private readonly status = vscode.window.createStatusBarItem("slice", vscode.StatusBarAlignment.Left);

  constructor(private readonly server: Server) {
    this.status.name = "Inforence slice";
    this.status.command = "inforence.hideSlice";
  }

  async select(root: string, test: string): Promise<void> {
    this.selected = { root, test };
    await this.fetch();
    const [first] = this.lines;
    if (first && !vscode.window.visibleTextEditors.some((editor) => linesIn(editor, this.lines).length)) {
      await reveal(first, true);
    }
  }

  async hide(): Promise<void> {
    this.selected = undefined;
    await this.fetch();
  }

  async update(overview: Overview | undefined): Promise<void> {
    if (this.selected) {
      const { root, test } = this.selected;
      const failures = overview?.projects.find((project) => project.root === root)?.failures;
      await (failures?.some((failure) => failure.name === test) ? this.fetch() : this.hide());
    }
  }

  private async fetch(): Promise<void> {
    const selected = this.selected;
    const slice = selected && (await this.server.slice(selected.root, selected.test));
    if (selected !== this.selected) {
      return;
    }
    this.lines = slice?.lines ?? [];
    const size = `${this.lines.length} ${this.lines.length === 1 ? "line" : "lines"}`;
    this.status.text = `$(eye-closed) ${slice?.kind ? `${slice.kind} slice` : "coverage"}: ${size}`;
    this.status.tooltip = `Hide the slice of ${selected?.test ?? ""}`;
    this.status[slice ? "show" : "hide"]();
    this.draw();
    await vscode.commands.executeCommand("setContext", "inforence.hasSlice", Boolean(slice));
  }

  private draw(): void {
    for (const editor of vscode.window.visibleTextEditors) {
      editor.setDecorations(this.bar, linesIn(editor, this.lines).map(rangeOf));
    }
  }

  dispose(): void {
    vscode.Disposable.from(this.bar, this.listener, this.status).dispose();
  }
}
