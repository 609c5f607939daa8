// The server's own messages. docs/reference/lsp.md describes them.

export interface Position {
  line: number;
  character: number;
}

export interface Target {
  uri: string;
  line?: number;
  test?: string;
}

export interface Line {
  uri: string;
  range: { start: Position; end: Position };
  label: string;
  source: string;
  stale: boolean;
}

export interface Suspect extends Line {
  rank: string;
  score: number;
  heat: 1 | 2 | 3;
  message: string;
}

export interface Step extends Line {
  message: string;
  values: string | null;
  rank: string | null;
  failure: boolean;
}

export interface Edge {
  from: number;
  to: number;
  kind: string;
  label: string;
}

export interface Chain {
  steps: Step[];
  edges: Edge[];
  more: number;
  /** The test that it happened in. Without one, it is only a possible path. */
  test: string | null;
  notes: string[];
}

export interface ListedChain extends Chain {
  target: Target;
  label: string;
  effect: number | null;
}

export interface ShownChain extends Chain {
  through: number;
  current: number;
  whole: boolean;
  serial: number;
}

export interface Failure {
  name: string;
  label: string;
  message: string;
  place: Line | null;
  outdated: boolean;
}

export interface BuildError extends Line {
  message: string;
}

export interface Fix extends Line {
  change: string;
}

export interface Project {
  root: string;
  configured: boolean;
  running: boolean;
  /** When it differs, so may the list of tests. */
  version: number;
  runError: string | null;
  buildErrors: BuildError[];
  /** What the last run had to say besides its results. */
  notes: string[];
  problems: string[];
  /** `outdated` counts those of `passed` that last ran against other sources. */
  tests: { passed: number; failed: number; skipped: number; outdated?: number };
  summary: string | null;
  confidence: { level: "strong" | "weak"; sentences: string[] } | null;
  /** The ranking rests on a run that has not ended. */
  partial: boolean;
  /** Which earlier sources the failing tests' are compared with, in sentences. */
  baselines: string[];
  edited: boolean;
  suspects: Suspect[];
  chains: ListedChain[];
  failures: Failure[];
  fix: Fix | null;
}

export interface Overview {
  projects: Project[];
  chain: ShownChain | null;
}

export interface Slice {
  kind: string | null;
  lines: Line[];
}

export interface Test {
  name: string;
  label: string;
  /** For a case: the test that it is listed under, and that runs it. */
  command: string | null;
  definition: Line | null;
  outcome: "pass" | "fail" | "crash" | "timeout" | "skip" | null;
  outdated: boolean;
  failure: {
    message: string;
    place: Line | null;
    expected: string | null;
    actual: string | null;
    /** Of its story, if one is stored. */
    steps: Step[];
  } | null;
}

export type RunChange = { root: string } & (
  | { event: "started" }
  /** These tests have only their names and outcomes. */
  | { event: "tested"; command: string; tests: Test[]; milliseconds: number }
  | { event: "ended"; message: string }
);

export interface FileCoverage {
  uri: string;
  executed: number[];
  missed: number[];
  /** Those that ran any of the file, as indices into the tests that were asked about. */
  tests: number[];
}

/** A test that waits for a debugger. */
export interface Attach {
  process: number;
  /** Commands that attach gdb and run to the step. */
  gdb: string[];
  /** The same for each kind of debug adapter. */
  configurations: { type: string; request: string; name: string }[];
}

/** From the graph's page to the extension. */
export type GraphRequest = { type: "ready" } | { type: "toggle" } | { type: "step" | "debug"; step: number };

export function targetOf(line: Line): Target {
  return { uri: line.uri, line: line.range.start.line };
}
