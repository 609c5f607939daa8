// The panel beside the source that draws the chain. Its page is webview/graph.ts.

import * as vscode from "vscode";

import { type GraphRequest, type Overview, type ShownChain, targetOf } from "./protocol";

export class Graph implements vscode.Disposable {
  private panel: vscode.WebviewPanel | undefined;
  private chain: ShownChain | undefined;

  constructor(private readonly extension: vscode.Uri) {}

  update(overview: Overview | undefined): void {
    const earlier = this.chain;
    this.chain = overview?.chain ?? undefined;
    if (!this.chain) {
      this.panel?.dispose();
      return;
    }
    if (this.chain.serial !== earlier?.serial) {
      this.panel?.reveal(undefined, true);
      this.panel ??= this.open();
    }
    if (JSON.stringify(this.chain) !== JSON.stringify(earlier)) {
      void this.panel?.webview.postMessage(this.chain);
    }
  }

  private open(): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel(
      "inforence.chain",
      "Cause-effect chain",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true },
      { enableScripts: true, localResourceRoots: [this.extension] },
    );
    const { webview } = panel;
    const url = (file: string): string => webview.asWebviewUri(vscode.Uri.joinPath(this.extension, file)).toString();
    const policy = `default-src 'none'; style-src ${webview.cspSource}; script-src ${webview.cspSource}`;
    webview.html = `<!DOCTYPE html>
      <html lang="en">
        <head>
          <meta charset="utf-8">
          <meta http-equiv="Content-Security-Policy" content="${policy}">
          <link rel="stylesheet" href="${url("media/graph.css")}">
        </head>
        <body><script src="${url("out/graph.js")}"></script></body>
      </html>`;
    webview.onDidReceiveMessage((request: GraphRequest) => this.answer(request));
    panel.onDidDispose(() => {
      this.panel = undefined;
      if (this.chain) {
        void vscode.commands.executeCommand("inforence.closeChain");
      }
    });
    return panel;
  }

  private async answer(request: GraphRequest): Promise<void> {
    const through = this.chain?.steps[this.chain.through];
    if (request.type === "ready") {
      await this.panel?.webview.postMessage(this.chain);
    } else if (request.type === "step") {
      await vscode.commands.executeCommand("inforence.goToStep", { step: request.step });
    } else if (request.type === "debug") {
      await vscode.commands.executeCommand("inforence.debugStep", { step: request.step });
    } else if (through) {
      const command = this.chain?.whole ? "inforence.showChain" : "inforence.showWholeChain";
      await vscode.commands.executeCommand(command, targetOf(through));
    }
  }

  dispose(): void {
    this.update(undefined);
  }
}
