// The Test Explorer's side: its profiles, and the commands on a test.

import * as vscode from "vscode";

import { requireTrust, saveBeforeTest } from "./commands";
import { offerDetails } from "./coverage";
import type { Overview, Test } from "./protocol";
import type { Server } from "./server";
import { TestProject } from "./testProject";
import { type TestTree, idOf } from "./testTree";

/** The names that a request has in a project: none for all of it, and nothing if it has no part. */
function selection(tree: TestTree, { include, exclude = [] }: vscode.TestRunRequest): string[] | undefined {
  const isOwn = (item: vscode.TestItem): boolean => item === tree.top || tree.nameOf(item) !== undefined;
  const included = (include ?? [tree.top]).filter(isOwn);
  if (included.includes(tree.top) && !exclude.some(isOwn)) {
    return [];
  }
  const items = included.flatMap((item) => (item === tree.top ? tree.commands : item));
  const wanted = items.filter((item) => !exclude.includes(item) && !exclude.includes(tree.top));
  return wanted.length > 0 ? wanted.flatMap((item) => tree.nameOf(item) ?? []) : undefined;
}

export class Testing implements vscode.Disposable {
  private readonly controller = vscode.tests.createTestController("inforence", "Inforence");
  /** By root. */
  private readonly projects = new Map<string, TestProject>();
  private readonly listener: vscode.Disposable;

  constructor(private readonly server: Server) {
    const { Run, Coverage } = vscode.TestRunProfileKind;
    const handler = this.handle.bind(this);
    this.controller.createRunProfile("Run", Run, handler, true, undefined, true);
    offerDetails(this.controller.createRunProfile("Run with Coverage", Coverage, handler, true));
    this.listener = server.onRun((change) => this.projects.get(change.root)?.follow(change));
  }

  update(overview: Overview | undefined): void {
    const listed = overview?.projects.filter((project) => project.configured || project.summary !== null) ?? [];
    const isGrouped = listed.length > 1;
    for (const [root, project] of this.projects) {
      if (!listed.some((own) => own.root === root) || project.tree.isGrouped !== isGrouped) {
        project.dispose();
        this.projects.delete(root);
      }
    }
    for (const project of listed) {
      const known = this.projects.get(project.root);
      known?.update(project);
      this.projects.set(project.root, known ?? new TestProject(this.controller, this.server, project, isGrouped));
    }
    const failing = listed.flatMap((project) => project.failures.map(({ name }) => idOf(name)));
    void vscode.commands.executeCommand("setContext", "inforence.failingTests", failing);
  }

  get tests(): Test[] {
    return [...this.projects.values()].flatMap((project) => project.tests);
  }

  /** A menu passes a test or one of its messages. Without either, the user picks a failing test. */
  async choose(argument: unknown): Promise<{ root: string; test: string } | undefined> {
    const given = argument as (vscode.TestItem & { test?: vscode.TestItem }) | undefined;
    const item = given?.test ?? given;
    for (const [root, { tree }] of this.projects) {
      const test = item && tree.nameOf(item);
      if (test !== undefined) return { root, test };
    }
    const choices = [...this.projects].flatMap(([root, { project }]) =>
      project.failures.map(({ name, label, message }) => ({ root, test: name, label, description: message })),
    );
    if (choices.length === 0) {
      void vscode.window.showInformationMessage("No test has failed.");
    }
    return choices.length > 1 ? vscode.window.showQuickPick(choices, { title: "Failing tests" }) : choices[0];
  }

  private async handle(request: vscode.TestRunRequest, token: vscode.CancellationToken): Promise<void> {
    if (!(await requireTrust())) {
      return;
    }
    if (!request.continuous) {
      // VS Code saves too, but does not wait for that before it asks for the run.
      await saveBeforeTest();
      await Promise.all([...this.projects.values()].map((project) => this.start(project, request)));
      return;
    }
    const saves = vscode.workspace.onDidSaveTextDocument(({ uri }) => {
      for (const [root, project] of this.projects) {
        if (uri.path.startsWith(`${vscode.Uri.parse(root).path}/`)) void this.start(project, request);
      }
    });
    token.onCancellationRequested(() => void saves.dispose());
  }

  private async start(project: TestProject, request: vscode.TestRunRequest): Promise<void> {
    const tests = selection(project.tree, request);
    const command = request.continuous && tests?.length === 0 ? "runAffectedTests" : "runTests";
    if (tests && project.project.configured) {
      await project.run(request, command, tests);
    } else if (tests) {
      // The server says what is missing.
      await this.server.execute(command, { uri: project.project.root });
    }
  }

  dispose(): void {
    this.update(undefined);
    vscode.Disposable.from(this.listener, this.controller).dispose();
  }
}
