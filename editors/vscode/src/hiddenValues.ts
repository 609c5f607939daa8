// A failure's message covers the hints at the end of its line, so a story's values there go above it.

import * as vscode from "vscode";

import { rangeOf } from "./commands";
import type { Overview, Step } from "./protocol";
import { linesWithMessage } from "./testResults";
import type { Testing } from "./testing";

export class HiddenValues implements vscode.CodeLensProvider, vscode.Disposable {
  private readonly changes = new vscode.EventEmitter<void>();
  readonly onDidChangeCodeLenses = this.changes.event;
  private readonly registration = vscode.languages.registerCodeLensProvider(["c", "cpp"], this);
  private steps: Step[] = [];

  constructor(private readonly testing: Testing) {}

  update(overview: Overview | undefined): void {
    const steps = overview?.chain?.steps ?? [];
    if (JSON.stringify(steps) !== JSON.stringify(this.steps)) {
      this.steps = steps;
      this.changes.fire();
    }
  }

  private covered(document: vscode.TextDocument): Step[] {
    const isIn = (uri: string): boolean => vscode.Uri.parse(uri).toString() === document.uri.toString();
    const lines = this.steps.length > 0 ? this.testing.tests.flatMap(linesWithMessage) : [];
    // By its text, a line is still known after unsaved edits have moved it.
    const isCovered = (step: Step): boolean => lines.some(({ uri, source }) => source === step.source && isIn(uri));
    return this.steps.filter((step) => isIn(step.uri) && !step.stale && step.values !== null && isCovered(step));
  }

  provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
    return this.covered(document).map((step) => {
      const index = this.steps.indexOf(step);
      const title = `Step ${index + 1}: ${step.values?.replaceAll("$(", "\\$(") ?? ""}`;
      return new vscode.CodeLens(rangeOf(step), { title, command: "inforence.goToStep", arguments: [{ step: index }] });
    });
  }

  /** Leaves out the values that a lens has, as their ends would stick out from under the message. */
  visible(document: vscode.TextDocument, hints: vscode.InlayHint[]): vscode.InlayHint[] {
    const covered = this.covered(document);
    return hints.filter(
      ({ label, position }) => !covered.some(({ values, range }) => values === label && range.end.line === position.line),
    );
  }

  dispose(): void {
    vscode.Disposable.from(this.registration, this.changes).dispose();
  }
}
