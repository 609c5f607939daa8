// Puts a test's result into a test run.

import * as vscode from "vscode";

import { rangeOf } from "./commands";
import type { Line, Test } from "./protocol";

export function locationOf(line: Line): vscode.Location {
  return new vscode.Location(vscode.Uri.parse(line.uri), rangeOf(line));
}

function placeOf({ failure, definition }: Test): Line | null {
  return failure && (failure.place ?? failure.steps.at(-1) ?? definition);
}

/** VS Code draws a message at its place, and in each other file at the stack's top frame there. */
export function linesWithMessage(test: Test): Line[] {
  const place = placeOf(test);
  const lines = [...(test.failure?.steps ?? []), ...(place ? [place] : [])];
  return [...new Map(lines.map((line) => [line.uri, line])).values()];
}

function messageOf(test: Test): vscode.TestMessage[] {
  if (!test.failure) {
    return [];
  }
  const { expected, actual, steps } = test.failure;
  // It is also drawn in files that the test only passes through.
  const text = `${test.label}: ${test.failure.message}`;
  // The stack shows each step's source, but not its label.
  const told = steps.map((step, index) => `${index + 1}. ${step.label}  ${step.values ?? step.source}`);
  const message =
    expected === null || actual === null
      ? new vscode.TestMessage([text, ...told].join("\n"))
      : vscode.TestMessage.diff(text, expected, actual);
  const place = placeOf(test);
  message.location = place ? locationOf(place) : undefined;
  message.contextValue = "inforence.failure";
  // As in any stack, what happened last is on top.
  message.stackTrace = steps.toReversed().map((step) => {
    const { uri, range } = locationOf(step);
    return new vscode.TestMessageStackFrame(step.values ?? step.source, uri, range.start);
  });
  return [message];
}

export function report(run: vscode.TestRun, item: vscode.TestItem, test: Test, milliseconds?: number): void {
  if (test.outcome === "pass") {
    run.passed(item, milliseconds);
  } else if (test.outcome === "skip") {
    run.skipped(item);
  } else if (test.outcome !== null) {
    run.failed(item, messageOf(test), milliseconds);
  }
}

/** Differs when a result has to be reported again. Lines that only moved are no reason. */
export function signatureOf({ outcome, failure }: Test): string {
  const steps = failure?.steps.map((step) => step.values);
  return JSON.stringify([outcome, failure?.message.replace(/:\d+/, ""), failure?.expected, failure?.actual, steps]);
}

export function print(run: vscode.TestRun, text: string): void {
  run.appendOutput(`${text}\n`.replaceAll("\n", "\r\n"));
}
