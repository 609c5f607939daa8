// Adds what only the editor knows to the server's commands: the cursor, trust and unsaved files.

import { setTimeout } from "node:timers/promises";
import * as vscode from "vscode";
import type { Middleware } from "vscode-languageclient/node";

import { debugWith } from "./debug";
import { type Attach, type Line, type Target, targetOf } from "./protocol";

const SAVING_MILLISECONDS = 30_000;
const RUNS = ["runTests", "runFailedTests", "runAffectedTests", "confirm"].map((name) => `inforence.${name}`);
const AT_CURSOR = ["showChain", "showWholeChain", "nextInChain", "previousInChain"].map((name) => `inforence.${name}`);

export function rangeOf({ range: { start, end } }: Pick<Line, "range">): vscode.Range {
  return new vscode.Range(start.line, start.character, end.line, end.character);
}

/** The lines that are in an editor's document. Each side encodes URIs in its own way. */
export function linesIn<T extends Line>(editor: vscode.TextEditor, lines: T[]): T[] {
  const own = editor.document.uri.toString();
  return lines.filter((line) => vscode.Uri.parse(line.uri).toString() === own);
}

/** Opens source where source already is, even while the graph has the focus. */
export async function reveal(place: Pick<Line, "uri" | "range">, preserveFocus = false): Promise<void> {
  const editors = [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors];
  const viewColumn = editors.find((editor) => editor?.viewColumn)?.viewColumn ?? vscode.ViewColumn.One;
  const { start } = rangeOf(place);
  const selection = new vscode.Range(start, start);
  await vscode.window.showTextDocument(vscode.Uri.parse(place.uri), { viewColumn, selection, preserveFocus });
}

function cursor(): Target | undefined {
  const editor = vscode.window.activeTextEditor;
  if (editor?.document.uri.scheme !== "file" || !["c", "cpp"].includes(editor.document.languageId)) {
    return undefined;
  }
  return { uri: editor.document.uri.toString(), line: editor.selection.active.line };
}

/** A menu passes its tree item or its document, where a lens passes a target. */
function target(argument: unknown): Target | undefined {
  if (argument instanceof vscode.TreeItem) {
    return "place" in argument ? targetOf(argument.place as Line) : cursor();
  }
  return argument === undefined || argument instanceof vscode.Uri ? cursor() : (argument as Target);
}

export async function requireTrust(): Promise<boolean> {
  if (vscode.workspace.isTrusted) {
    return true;
  }
  const warning = "Inforence runs commands only in a trusted workspace.";
  if (await vscode.window.showWarningMessage(warning, "Manage Workspace Trust")) {
    await vscode.commands.executeCommand("workbench.trust.manage");
  }
  return false;
}

export async function saveBeforeTest(): Promise<void> {
  if (!vscode.workspace.getConfiguration("testing").get<boolean>("saveBeforeTest", true)) {
    return;
  }
  await vscode.workspace.saveAll();
  // That returns at once for a file whose save has just begun. Of one that stays unsaved, the server warns.
  const isUnsaved = ({ isDirty, uri }: vscode.TextDocument): boolean => isDirty && uri.scheme === "file";
  const deadline = Date.now() + SAVING_MILLISECONDS;
  while (vscode.workspace.textDocuments.some(isUnsaved) && Date.now() < deadline) {
    await setTimeout(20);
  }
}

export const middleware: Middleware = {
  async executeCommand(command, args: unknown[], next): Promise<unknown> {
    if (RUNS.includes(command)) {
      if (!(await requireTrust())) {
        return undefined;
      }
      await saveBeforeTest();
      return next(command, []);
    }
    if (AT_CURSOR.includes(command)) {
      // A story may take a run of the failing test.
      return next(command, [{ ...target(args[0]), run: vscode.workspace.isTrusted }]);
    }
    if (command === "inforence.debugStep") {
      const wait = async (): Promise<Attach | null> => (await next(command, [target(args[0]) ?? {}])) as Attach | null;
      return (await requireTrust()) ? debugWith(wait) : undefined;
    }
    return next(command, ["inforence.goToStep", "inforence.applyFix"].includes(command) ? args : []);
  },
  window: {
    async showDocument(params, token, next) {
      if (!params.selection) {
        const result = await next(params, token);
        return { success: "success" in result && result.success };
      }
      await reveal({ uri: params.uri, range: params.selection });
      return { success: true };
    },
  },
};
