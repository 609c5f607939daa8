// The side views: suspects and chains.

import * as path from "node:path";
import * as vscode from "vscode";

import { heatColor } from "./heat";
import type { Line, ListedChain, Overview, Project } from "./protocol";

interface Item extends vscode.TreeItem {
  children?: Item[];
  /** Where the inline "show chain" button starts. */
  place?: Line;
}

function item(label: string, fields: Partial<Item>): Item {
  const state = vscode.TreeItemCollapsibleState;
  return Object.assign(new vscode.TreeItem(label, fields.children ? state.Expanded : state.None), fields);
}

function action(command: string, ...args: unknown[]): vscode.Command {
  return { title: "", command: `inforence.${command}`, arguments: args };
}

function icon(name: string, color?: string): vscode.ThemeIcon {
  return new vscode.ThemeIcon(name, color === undefined ? undefined : new vscode.ThemeColor(color));
}

function lineItem(place: Line, label: string, message: string, iconPath: vscode.ThemeIcon): Item {
  return item(label, {
    place,
    iconPath,
    description: place.stale ? `stale · ${place.source}` : place.source,
    tooltip: `${place.label}\n${place.source}\n${message}`,
    contextValue: "inforence.line",
    command: action("reveal", place),
  });
}

function notices(project: Project): Item[] {
  const { runError, buildErrors, problems, notes, baselines, confidence, edited, suspects, tests, fix } = project;
  const items = problems.map((problem) => item(problem, { iconPath: icon("warning", "list.warningForeground") }));
  if (confidence?.level === "weak") {
    items.unshift(...confidence.sentences.map((sentence) => item(sentence, { iconPath: icon("info") })));
  }
  if (runError !== null) {
    const iconPath = icon("error", "list.errorForeground");
    const [first] = buildErrors;
    const command = first ? action("reveal", first) : action("showLog");
    const label = first ? `The run failed at ${path.posix.basename(first.label)}` : "The run failed: show why";
    items.unshift(item(label, { iconPath, description: first?.message, tooltip: runError, command }));
  }
  if (fix) {
    const label = `Apply the fix at ${path.posix.basename(fix.label)}`;
    items.unshift(item(label, { iconPath: icon("lightbulb"), description: fix.change, command: action("applyFix") }));
  }
  if (suspects.length > 0) {
    items.push(...[...baselines, ...notes].map((note) => item(note, { iconPath: icon("info") })));
  }
  if (tests.outdated) {
    items.push(item(`${tests.outdated} not run again: run all`, { iconPath: icon("history"), command: action("runTests") }));
  }
  if (edited && suspects.length > 0) {
    items.push(item("Edited since the run: run again", { iconPath: icon("history"), command: action("runTests") }));
  }
  return items;
}

export function suspectItems(project: Project): Item[] {
  const suspects = project.suspects.map((suspect) => {
    const dot = new vscode.ThemeIcon(suspect.stale ? "circle-large" : "circle-large-filled", heatColor(suspect));
    return lineItem(suspect, `${suspect.rank} ${path.posix.basename(suspect.label)}`, suspect.message, dot);
  });
  const partial = project.running
    ? item("Partial ranking: tests are still running", { iconPath: icon("sync~spin") })
    : item("Partial ranking: finish its run", { iconPath: icon("history"), command: action("runAffectedTests") });
  // Above the suspects, it would move them from under the mouse when it goes.
  return [...suspects, ...(project.partial ? [partial] : []), ...notices(project)];
}

function effectOf({ effect }: ListedChain): string[] {
  return effect === null ? [] : [`causal effect ${effect < 0 ? "" : "+"}${effect.toFixed(2)}`];
}

export function chainItems(project: Project): Item[] {
  return project.chains.map((chain) =>
    item(`Through ${path.posix.basename(chain.label)}`, {
      description: [chain.test === null ? "possible path" : "observed", ...effectOf(chain)].join(" · "),
      iconPath: icon("type-hierarchy-sub"),
      command: action("showChain", chain.target),
      children: chain.steps.map((step) =>
        lineItem(step, path.posix.basename(step.label), step.message, icon(step.failure ? "bug" : "arrow-small-down")),
      ),
    }),
  );
}

export class Tree implements vscode.TreeDataProvider<Item>, vscode.Disposable {
  private readonly changes = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changes.event;
  private readonly view: vscode.TreeView<Item>;
  private items: Item[] = [];

  constructor(
    id: string,
    private readonly itemsOf: (project: Project) => Item[],
  ) {
    this.view = vscode.window.createTreeView(`inforence.${id}`, { treeDataProvider: this });
  }

  update(overview: Overview | undefined): void {
    const folders = (overview?.projects ?? [])
      .map((project) =>
        item(path.basename(vscode.Uri.parse(project.root).fsPath), { children: this.itemsOf(project) }),
      )
      .filter((folder) => folder.children?.length);
    const items = folders.length > 1 ? folders : (folders[0]?.children ?? []);
    // An overview comes with every edit, and most leave a view as it is.
    if (JSON.stringify(items) !== JSON.stringify(this.items)) {
      this.items = items;
      this.changes.fire();
    }
  }

  getTreeItem(element: Item): Item {
    return element;
  }

  getChildren(element?: Item): Item[] {
    return element ? (element.children ?? []) : this.items;
  }

  dispose(): void {
    vscode.Disposable.from(this.view, this.changes).dispose();
  }
}
