// One project's tests as items of the Test Explorer.

import * as path from "node:path";
import * as vscode from "vscode";

import { rangeOf } from "./commands";
import type { Test } from "./protocol";

/** An item's ID cannot hold a NUL. */
export function idOf(name: string): string {
  return name.replaceAll("\0", "\\0");
}

export class TestTree implements vscode.Disposable {
  readonly top: vscode.TestItem;
  private items = new Map<string, vscode.TestItem>();
  private readonly names = new WeakMap<vscode.TestItem, string>();

  /** Unless `isGrouped`, the project's own item is listed only while no test is known. */
  constructor(
    private readonly controller: vscode.TestController,
    root: string,
    readonly isGrouped: boolean,
  ) {
    this.top = controller.createTestItem(root, path.basename(vscode.Uri.parse(root).fsPath));
    controller.items.add(this.top);
  }

  get isTopListed(): boolean {
    return this.isGrouped || this.items.size === 0;
  }

  get commands(): vscode.TestItem[] {
    return Array.from(this.childrenOf(undefined), ([, item]) => item);
  }

  private childrenOf(command: vscode.TestItem | undefined): vscode.TestItemCollection {
    return command?.children ?? (this.isGrouped ? this.top.children : this.controller.items);
  }

  /** Nothing for the project itself, or for another project's item. */
  nameOf(item: vscode.TestItem): string | undefined {
    return this.names.get(item);
  }

  item(name: string): vscode.TestItem | undefined {
    return this.items.get(name);
  }

  /** For a test that shows during a run, before the server has listed it. */
  add(test: Test): vscode.TestItem {
    let item = this.items.get(test.name);
    if (!item) {
      const { command } = test;
      const parent = command === null ? undefined : this.add({ ...test, name: command, label: command, command: null });
      item = this.create(test);
      this.items.set(test.name, item);
      this.childrenOf(parent).add(item);
      if (!this.isTopListed) this.controller.items.delete(this.top.id);
    }
    return item;
  }

  /** A command comes before its cases. */
  replace(tests: Test[]): void {
    const earlier = this.items;
    const children = new Map<vscode.TestItem | undefined, vscode.TestItem[]>([[undefined, []]]);
    this.items = new Map();
    for (const test of tests) {
      const parent = test.command === null ? undefined : this.items.get(test.command);
      const known = earlier.get(test.name);
      // An item can change neither its file nor its parent.
      const file = test.definition ? vscode.Uri.parse(test.definition.uri).toString() : undefined;
      const isInPlace = known && (parent ? known.parent === parent : (known.parent ?? this.top) === this.top);
      const item = isInPlace && known.uri?.toString() === file ? known : this.create(test);
      item.range = test.definition ? rangeOf(test.definition) : undefined;
      this.items.set(test.name, item);
      children.set(item, []).get(parent)?.push(item);
    }
    for (const [parent, own] of children) {
      this.childrenOf(parent).replace(own);
    }
    if (this.isTopListed && !this.isGrouped) this.controller.items.add(this.top);
  }

  private create({ name, label, definition }: Test): vscode.TestItem {
    // `$(…)` would be drawn as an icon.
    const text = label.replaceAll("$(", "\\$(");
    const item = this.controller.createTestItem(idOf(name), text, definition ? vscode.Uri.parse(definition.uri) : undefined);
    this.names.set(item, name);
    return item;
  }

  dispose(): void {
    this.replace([]);
    this.controller.items.delete(this.top.id);
  }
}
