// Keeps the results that VS Code shows for one project the same as the server's.
//
// Results can only be shown as part of a test run. A run of the server's becomes one, whoever asked
// for it. Any other change, such as a run in a terminal, becomes one that ends at once.

import * as vscode from "vscode";

import { addCoverage } from "./coverage";
import type { Project, RunChange, Test } from "./protocol";
import type { Server } from "./server";
import { locationOf, print, report, signatureOf } from "./testResults";
import { TestTree } from "./testTree";

interface Run {
  run: vscode.TestRun;
  wantsCoverage: boolean;
  ended?: () => void;
}

export class TestProject implements vscode.Disposable {
  readonly tree: TestTree;
  tests: Test[] = [];
  private isDisposed = false;
  private listedVersion: number | undefined;
  /** What VS Code shows of each test. It has been told that the stale ones are outdated. */
  private readonly shown = new Map<string, { signature: string; isStale: boolean }>();
  /** Asked for, and not yet begun. */
  private waiting: Run[] = [];
  private active: Run[] = [];
  /** The outcomes that the active runs have been given. */
  private readonly tested = new Map<string, Test["outcome"]>();
  private queue = Promise.resolve();

  constructor(
    private readonly controller: vscode.TestController,
    private readonly server: Server,
    public project: Project,
    isGrouped: boolean,
  ) {
    this.tree = new TestTree(controller, project.root, isGrouped);
    this.inTurn(() => this.renew());
  }

  update(project: Project): void {
    const earlier = this.project;
    this.project = project;
    if (project.version !== earlier.version || project.edited !== earlier.edited) {
      this.inTurn(() => this.renew());
    }
    if (earlier.running && !project.running) {
      // What has not begun by now was cancelled with the job before it.
      const dropped = [...this.waiting];
      this.inTurn(() => {
        close(this.waiting.filter((run) => dropped.includes(run)));
        this.waiting = this.waiting.filter((run) => !dropped.includes(run));
      });
    }
  }

  follow(change: RunChange): void {
    this.inTurn(async () => {
      if (change.event === "started") {
        this.active = this.waiting.length > 0 ? this.waiting.splice(0) : [this.open(new vscode.TestRunRequest())];
      } else if (change.event === "tested") {
        for (const test of change.tests) {
          const time = test.command === null ? change.milliseconds : undefined;
          this.active.forEach(({ run }) => report(run, this.tree.add(test), test, time));
          this.tested.set(test.name, test.outcome);
        }
      } else {
        await this.finish(change.message);
      }
    });
  }

  /** Returns when the run has ended. */
  async run(request: vscode.TestRunRequest, command: string, tests: string[]): Promise<void> {
    const own = this.open(request);
    const ended = new Promise<void>((resolve) => (own.ended = resolve));
    this.waiting.push(own);
    const enqueue = (item: vscode.TestItem): void =>
      item.children.size > 0 ? item.children.forEach(enqueue) : own.run.enqueued(item);
    (tests.length > 0 ? tests.flatMap((name) => this.tree.item(name) ?? []) : this.tree.commands).forEach(enqueue);
    await this.server.execute(command, { uri: this.project.root, tests }).catch((error: unknown) => {
      close(this.waiting.splice(0));
      throw error;
    });
    await ended;
  }

  private open(request: vscode.TestRunRequest): Run {
    const run = this.controller.createTestRun(request, undefined, false);
    run.token.onCancellationRequested(() => {
      close(this.waiting.splice(0));
      void this.server.execute("cancelRun", {});
    });
    return { run, wantsCoverage: request.profile?.kind === vscode.TestRunProfileKind.Coverage };
  }

  private inTurn(work: () => Promise<void> | void): void {
    this.queue = this.queue.then(work).catch((error: unknown) => this.server.log.error(String(error)));
  }

  private async list(): Promise<void> {
    if (this.listedVersion !== this.project.version) {
      this.listedVersion = this.project.version;
      const tests = await this.server.tests(this.project.root);
      this.tests = this.isDisposed ? [] : (tests ?? []);
      if (!this.isDisposed) this.tree.replace(this.tests);
    }
  }

  private isStale(test: Test): boolean {
    return test.outdated || this.project.edited;
  }

  private isUnshown(test: Test): boolean {
    const shown = this.shown.get(test.name);
    return test.outcome !== null && (shown?.signature !== signatureOf(test) || (shown.isStale && !this.isStale(test)));
  }

  private show(runs: vscode.TestRun[], tests: Test[]): void {
    for (const test of tests) {
      runs.forEach((run) => report(run, this.tree.add(test), test));
      this.shown.set(test.name, { signature: signatureOf(test), isStale: false });
    }
  }

  private async renew(): Promise<void> {
    await this.list();
    if (this.active.length > 0) {
      return;
    }
    if (this.tests.some((test) => this.isUnshown(test))) {
      // Only the latest run's messages are drawn in the source, so it gets them all.
      const run = this.controller.createTestRun(new vscode.TestRunRequest(), "Stored results", false);
      this.show([run], this.tests);
      run.end();
    }
    const outdated = this.tests.flatMap((test) => {
      const shown = this.shown.get(test.name);
      if (!shown || shown.isStale || !this.isStale(test) || test.outcome === null) return [];
      shown.isStale = true;
      return this.tree.item(test.name) ?? [];
    });
    if (outdated.length > 0) {
      this.controller.invalidateTestResults(outdated);
    }
  }

  private async finish(message: string): Promise<void> {
    try {
      await this.list();
      // A run cannot take a failure back, as of a flaky test, so that is left to the next.
      const retracted = this.tests.filter(({ name, outcome }) => (this.tested.get(name) ?? outcome) !== outcome);
      const others = this.tests.filter((test) => !retracted.includes(test));
      const runs = this.active.map(({ run }) => run);
      this.show(runs, others.filter((test) => this.tested.has(test.name) || this.isUnshown(test)));
      retracted.forEach(({ name }) => this.shown.delete(name));
      for (const { run, wantsCoverage } of this.active) {
        this.explain(run, message);
        if (wantsCoverage) await addCoverage(run, this.server, this.tree, [...this.tested.keys()]);
      }
    } finally {
      close(this.active.splice(0));
      this.tested.clear();
    }
    await this.renew();
  }

  private explain(run: vscode.TestRun, ending: string): void {
    const { runError, buildErrors, notes } = this.project;
    print(run, [...notes, runError ?? ending].join("\n"));
    if (runError !== null && this.tree.isTopListed) {
      const message = new vscode.TestMessage(buildErrors[0]?.message ?? runError);
      message.location = buildErrors[0] && locationOf(buildErrors[0]);
      run.errored(this.tree.top, message);
    }
  }

  dispose(): void {
    this.isDisposed = true;
    close([...this.waiting.splice(0), ...this.active.splice(0)]);
    this.tree.dispose();
  }
}

function close(runs: Run[]): void {
  for (const { run, ended } of runs) {
    run.end();
    ended?.();
  }
}
