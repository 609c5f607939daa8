// Starts the language server and keeps its settings current.

import * as fs from "node:fs";
import * as os from "node:os";
import * as vscode from "vscode";
import { LanguageClient, State, type StaticFeature } from "vscode-languageclient/node";

import { middleware } from "./commands";
import type { FileCoverage, Overview, Project, RunChange, Slice, Test } from "./protocol";

const SERVER_SETTINGS = ["method", "suspects", "severity", "hints", "lenses", "runOnSave", "confirmBudget"];

/** `inforence.path` may name an older server, whose overview lacks these. */
const UNSAID: Partial<Project> = { buildErrors: [], notes: [], baselines: [] };

const drawsOverview: StaticFeature = {
  fillClientCapabilities(capabilities) {
    capabilities.experimental = { inforenceOverview: true, inforenceRuns: true };
  },
  initialize: () => undefined,
  clear: () => undefined,
  getState: () => ({ kind: "static" }),
};

function settings(): Record<string, unknown> {
  const configuration = vscode.workspace.getConfiguration("inforence");
  const values = Object.fromEntries(SERVER_SETTINGS.map((key) => [key, configuration.get(key)]));
  // VS Code withholds only the workspace's own value; the user's would still run its commands.
  return vscode.workspace.isTrusted ? values : { ...values, runOnSave: "off" };
}

export class Server {
  readonly log = vscode.window.createOutputChannel("Inforence", { log: true });
  private readonly changes = new vscode.EventEmitter<Overview | undefined>();
  /** Fires with `undefined` when the server has stopped. */
  readonly onOverview = this.changes.event;
  private readonly runs = new vscode.EventEmitter<RunChange>();
  readonly onRun = this.runs.event;
  chooseHints = (_: vscode.TextDocument, hints: vscode.InlayHint[]): vscode.InlayHint[] => hints;
  private client: LanguageClient | undefined;
  private restarting = Promise.resolve();

  constructor(private readonly context: vscode.ExtensionContext) {
    context.subscriptions.push(
      this.log,
      this.changes,
      this.runs,
      vscode.workspace.onDidGrantWorkspaceTrust(() => this.sendSettings()),
      vscode.workspace.onDidChangeConfiguration(async (change) => {
        if (change.affectsConfiguration("inforence.path")) {
          await this.restart();
        } else if (change.affectsConfiguration("inforence")) {
          await this.sendSettings();
        }
      }),
    );
  }

  get program(): string {
    const chosen = vscode.workspace.getConfiguration("inforence").get<string>("path");
    if (chosen) {
      return chosen.replace(/^~(?=[/\\])/, () => os.homedir());
    }
    const bundled = this.context.asAbsolutePath(`server/inforence${process.platform === "win32" ? ".exe" : ""}`);
    return fs.existsSync(bundled) ? bundled : "inforence";
  }

  restart(): Promise<void> {
    this.restarting = this.restarting.then(() => this.stop()).then(() => this.start());
    return this.restarting;
  }

  async stop(): Promise<void> {
    const client = this.client;
    this.client = undefined;
    await client?.dispose().catch((error: unknown) => this.log.warn(String(error)));
  }

  slice(uri: string, test: string): Promise<Slice | null> {
    return this.request("inforence/slice", { uri, test });
  }

  tests(uri: string): Promise<Test[] | null> {
    return this.request("inforence/tests", { uri });
  }

  coverage(uri: string, tests: string[]): Promise<FileCoverage[] | null> {
    return this.request("inforence/coverage", { uri, tests });
  }

  /** Unlike the editor's command of that name, it takes its argument as it is. */
  async execute(command: string, argument: object): Promise<void> {
    await this.request("workspace/executeCommand", { command: `inforence.${command}`, arguments: [argument] });
  }

  private async request<T>(method: string, params: object): Promise<T | null> {
    return this.client?.isRunning() ? this.client.sendRequest(method, params) : null;
  }

  private async start(): Promise<void> {
    if (!vscode.workspace.workspaceFolders) {
      this.changes.fire({ projects: [], chain: null });
      return;
    }
    const client = new LanguageClient(
      "inforence",
      "Inforence",
      { command: this.program, args: ["lsp"] },
      {
        // VS Code takes headers for C++.
        documentSelector: ["c", "cpp"].map((language) => ({ scheme: "file", language })),
        initializationOptions: settings,
        outputChannel: this.log,
        middleware: {
          ...middleware,
          provideInlayHints: async (document, range, token, next) =>
            this.chooseHints(document, (await next(document, range, token)) ?? []),
          // The chain has its own views here. In the hover it would push the evidence out of sight.
          handleDiagnostics(uri, diagnostics, next) {
            diagnostics.forEach((diagnostic) => delete diagnostic.relatedInformation);
            next(uri, diagnostics);
          },
        },
      },
    );
    client.registerFeature(drawsOverview);
    client.onNotification("inforence/overviewChanged", ({ projects, chain }: Overview) => {
      this.changes.fire({ projects: projects.map((project) => ({ ...UNSAID, ...project })), chain });
    });
    client.onNotification("inforence/runChanged", (change: RunChange) => this.runs.fire(change));
    client.onDidChangeState(({ newState }) => {
      if (newState === State.Stopped) {
        this.changes.fire(undefined);
      }
    });
    this.client = client;
    // The client has already told the user why.
    await client.start().catch(() => this.changes.fire(undefined));
  }

  private async sendSettings(): Promise<void> {
    if (this.client?.isRunning()) {
      await this.client.sendNotification("workspace/didChangeConfiguration", { settings: settings() });
    }
  }
}
