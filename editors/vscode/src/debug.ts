// Starts the user's debugger on a test that waits at a step of its story.

import * as vscode from "vscode";

import type { Attach } from "./protocol";

/** The extension that has each kind of debug adapter. */
const ADAPTERS = new Map([
  ["cppdbg", "ms-vscode.cpptools"],
  ["lldb", "vadimcn.vscode-lldb"],
  ["lldb-dap", "llvm-vs-code-extensions.lldb-dap"],
]);

interface Manifest {
  contributes?: { debuggers?: { type?: string }[] };
}

/** Of those that are installed, first one that the user has a launch configuration for. */
function chooseAdapter(): string | undefined {
  const installed = vscode.extensions.all.flatMap((it) => (it.packageJSON as Manifest).contributes?.debuggers ?? []);
  const configured = (vscode.workspace.workspaceFolders ?? []).flatMap((folder) =>
    vscode.workspace.getConfiguration("launch", folder).get<{ type?: string }[]>("configurations", []),
  );
  const wanted = [...configured.map(({ type }) => type ?? ""), ...ADAPTERS.keys()];
  return wanted.find((type) => ADAPTERS.has(type) && installed.some((adapter) => adapter.type === type));
}

async function adviseInstalling(): Promise<void> {
  const advice = "To debug from a step, install one of these extensions: C/C++ (with gdb), CodeLLDB or LLDB DAP.";
  if (await vscode.window.showWarningMessage(advice, "Show Extensions")) {
    await vscode.commands.executeCommand("workbench.extensions.action.showExtensionsWithIds", [...ADAPTERS.values()]);
  }
}

/** `wait` runs the test up to the step. It gives nothing if the server has said why it cannot. */
export async function debugWith(wait: () => Promise<Attach | null>): Promise<void> {
  const type = chooseAdapter();
  if (type === undefined) {
    void adviseInstalling();
    return;
  }
  const configuration = (await wait())?.configurations.find((own) => own.type === type);
  if (!configuration) {
    return;
  }
  let hasStarted = false;
  try {
    hasStarted = await vscode.debug.startDebugging(vscode.workspace.workspaceFolders?.[0], configuration);
  } finally {
    if (!hasStarted) await vscode.commands.executeCommand("inforence.cancelRun");
  }
}
