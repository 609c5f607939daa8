// The status item, and the context keys that choose menus and the welcome text.

import * as vscode from "vscode";

import type { Overview, Project } from "./protocol";

type State = "stopped" | "noFolder" | "ranked" | "running" | "passing" | "untested" | "unconfigured";

function stateOf(projects: Project[] | undefined): State {
  if (!projects) return "stopped";
  if (projects.length === 0) return "noFolder";
  if (projects.some((project) => project.suspects.length > 0)) return "ranked";
  if (projects.some((project) => project.running)) return "running";
  if (projects.some((project) => project.summary !== null)) {
    return projects.some((project) => project.tests.failed > 0) ? "ranked" : "passing";
  }
  return projects.some((project) => project.configured) ? "untested" : "unconfigured";
}

function textOf(state: State, projects: Project[]): string | undefined {
  const total = (count: "failed" | "passed" | "outdated"): number =>
    projects.reduce((sum, project) => sum + (project.tests[count] ?? 0), 0);
  const outdated = total("outdated");
  const passed = `${total("passed") - outdated} passed${outdated > 0 ? `, ${outdated} not run again` : ""}`;
  const edited = projects.some((project) => project.edited) ? " · edited" : "";
  const partial = projects.some((project) => project.partial) ? " · partial ranking" : "";
  if (projects.some((project) => project.running)) return `$(sync~spin) Testing${partial}`;
  if (projects.some((project) => project.runError !== null)) return "$(error) Run failed";
  const texts: Partial<Record<State, string>> = {
    stopped: "$(warning) Inforence stopped",
    untested: "$(beaker) No test results",
    passing: `$(${outdated > 0 || edited ? "history" : "pass"}) ${passed}${edited}`,
    ranked: `$(flame) ${total("failed")} failed, ${passed}${partial}${edited}`,
  };
  return texts[state];
}

export class Status implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("status", vscode.StatusBarAlignment.Left);

  constructor() {
    this.item.name = "Inforence";
    this.item.tooltip = "Inforence: show the suspects";
    this.item.command = "inforence.suspects.focus";
  }

  update(overview: Overview | undefined): void {
    const [state, projects] = [stateOf(overview?.projects), overview?.projects ?? []];
    this.item.text = textOf(state, projects) ?? "";
    if (this.item.text) {
      this.item.show();
    } else {
      this.item.hide();
    }
    const context = {
      state,
      running: projects.some((project) => project.running),
      hasFailures: projects.some((project) => project.failures.length > 0),
      hasChain: Boolean(overview?.chain),
    };
    for (const [key, value] of Object.entries(context)) {
      void vscode.commands.executeCommand("setContext", `inforence.${key}`, value);
    }
  }

  dispose(): void {
    this.item.dispose();
  }
}
