// The coverage profile's data: of a run as a whole, and of each of its tests.

import * as vscode from "vscode";

import type { FileCoverage } from "./protocol";
import type { Server } from "./server";
import type { TestTree } from "./testTree";

function statements(file: FileCoverage | undefined): vscode.StatementCoverage[] {
  const each = (lines: number[], executed: boolean): vscode.StatementCoverage[] =>
    lines.map((line) => new vscode.StatementCoverage(executed, new vscode.Position(line, 0)));
  return file ? [...each(file.executed, true), ...each(file.missed, false)] : [];
}

class Covered extends vscode.FileCoverage {
  constructor(
    readonly file: FileCoverage,
    tests: vscode.TestItem[],
    readonly ofTest: (test: vscode.TestItem) => Promise<FileCoverage | undefined>,
  ) {
    const { executed, missed } = file;
    const count = new vscode.TestCoverageCount(executed.length, executed.length + missed.length);
    super(vscode.Uri.parse(file.uri), count, undefined, undefined, tests);
  }
}

export function offerDetails(profile: vscode.TestRunProfile): void {
  profile.loadDetailedCoverage = (_, file) => Promise.resolve(file instanceof Covered ? statements(file.file) : []);
  profile.loadDetailedCoverageForTest = async (_, file, test) =>
    file instanceof Covered ? statements(await file.ofTest(test)) : [];
}

export async function addCoverage(run: vscode.TestRun, server: Server, tree: TestTree, names: string[]): Promise<void> {
  const root = tree.top.id;
  for (const file of (await server.coverage(root, names)) ?? []) {
    const items = file.tests.flatMap((index) => tree.item(names[index] ?? "") ?? []);
    const ofTest = async (test: vscode.TestItem): Promise<FileCoverage | undefined> =>
      (await server.coverage(root, [tree.nameOf(test) ?? ""]))?.find(({ uri }) => uri === file.uri);
    run.addCoverage(new Covered(file, items, ofTest));
  }
}
