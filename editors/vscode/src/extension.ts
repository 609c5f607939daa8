// The server does all the analysis and sends an overview; each part here draws some of it.

import * as vscode from "vscode";

import { reveal } from "./commands";
import { Graph } from "./graph";
import { Heat } from "./heat";
import { HiddenValues } from "./hiddenValues";
import type { Line } from "./protocol";
import { Server } from "./server";
import { setUp } from "./setup";
import { SliceMarks } from "./slice";
import { Status } from "./status";
import { Testing } from "./testing";
import { Tree, chainItems, suspectItems } from "./trees";

let running: Server | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const server = (running = new Server(context));
  const testing = new Testing(server);
  const slice = new SliceMarks(server);
  const hiddenValues = new HiddenValues(testing);
  server.chooseHints = (document, hints) => hiddenValues.visible(document, hints);
  const parts = [
    new Status(),
    new Heat(),
    new Tree("suspects", suspectItems),
    new Tree("chains", chainItems),
    testing,
    hiddenValues,
    slice,
    new Graph(context.extensionUri),
  ];
  // The language client registers the server's own commands.
  const commands = {
    init: () => setUp(server.program),
    restart: () => server.restart(),
    showLog: () => server.log.show(true),
    reveal: (line: Line) => reveal(line),
    why: async (argument: unknown) => {
      const chosen = await testing.choose(argument);
      if (!chosen) return;
      // The failure's message would stand between the story's lines.
      await vscode.commands.executeCommand("editor.closeTestPeek");
      await vscode.commands.executeCommand("inforence.showChain", { uri: chosen.root, test: chosen.test });
    },
    showSlice: async (argument: unknown, test: string) => {
      const chosen = typeof argument === "string" ? { root: argument, test } : await testing.choose(argument);
      if (chosen) await slice.select(chosen.root, chosen.test);
    },
    "failures.focus": () => vscode.commands.executeCommand("workbench.view.testing.focus"),
    hideSlice: () => slice.hide(),
  };
  context.subscriptions.push(
    ...parts,
    server.onOverview((overview) => parts.forEach((part) => void part.update(overview))),
    ...Object.entries(commands).map(([name, run]) => vscode.commands.registerCommand(`inforence.${name}`, run)),
  );
  await server.restart();
}

export async function deactivate(): Promise<void> {
  await running?.stop();
}
