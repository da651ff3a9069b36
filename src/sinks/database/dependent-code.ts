// Only PostgreSQL's views keep their tables from changing. All other code finds out when it next runs.

import { quoted } from "../../base/error.js";
import { DatabaseError, orRefusal } from "../../database/database-error.js";
import { quoteTable } from "../../database/dialect.js";
import { qualifiedName, type SchemaObject, type Table } from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import { isCode, mentions } from "../../table/select-catalog.js";
import { cannotKeep } from "./attachments.js";
import type { SchemaEditor } from "./schema-editor.js";
import { targetKey } from "./target-tables.js";

/** A table that has been made anew with other columns. */
export interface Reshaped {
  readonly old: Table;
  readonly goneColumns: readonly string[];
}

/** The views, triggers and routines that a target had before a run began to replace its tables. */
export class DependentCode {
  private constructor(
    private readonly editor: SchemaEditor,
    private readonly objects: readonly SchemaObject[],
    private readonly workingViews: readonly SchemaObject[],
  ) {}

  static async survey(editor: SchemaEditor, objects: readonly SchemaObject[]): Promise<DependentCode> {
    const working: SchemaObject[] = [];
    if (editor.builder.viewsMayBreak && !editor.statements)
      for (const view of objects) if (view.kind === "view" && !(await faultOf(view, editor))) working.push(view);
    return new DependentCode(editor, objects.filter(isCode), working);
  }

  /** Throws for code that can no longer run, and warns of code that may not. `isKept` is false for the source's own. */
  async check(tables: readonly Reshaped[], isKept: (object: SchemaObject) => boolean, report: Report): Promise<void> {
    if (tables.length === 0) return;
    for (const view of this.workingViews.filter(isKept)) {
      const fault = await faultOf(view, this.editor);
      if (fault) throw cannotKeep(labelOf(view), fault);
    }
    const keyOf = (table: Table | SchemaObject["table"]): string | undefined =>
      table && targetKey(this.editor.dialect, table);
    for (const object of this.objects.filter((other) => other.query === undefined && isKept(other))) {
      const text = this.bodyOf(object, isKept);
      for (const { old, goneColumns } of tables) {
        const isOwn = keyOf(object.table) === keyOf(old);
        const table = `table ${quoted(qualifiedName(old))}`;
        const needed = isOwn ? goneColumns.find((name) => rowColumnsOf(text).has(name.toLowerCase())) : undefined;
        if (needed !== undefined) throw cannotKeep(labelOf(object), `${table} loses the column ${quoted(needed)}`);
        if (isOwn ? goneColumns.some((name) => mentions(text, name)) : mentions(text, old.name))
          report.warn(`${table} has other columns now, so check the target's ${labelOf(object)}, which uses it`);
      }
    }
  }

  /** A trigger's body may be a function of its own. */
  private bodyOf(object: SchemaObject, isKept: (object: SchemaObject) => boolean): string {
    const [, called] = /\bEXECUTE (?:FUNCTION|PROCEDURE) ([^(]+)\(/.exec(object.statements[0] ?? "") ?? [];
    const callees = this.objects.filter(
      (other) => called && other.name.endsWith("()") && mentions(called, other.name.slice(0, -2)) && isKept(other),
    );
    return [object, ...callees].flatMap(({ statements }) => statements).join("\n");
  }
}

/** Preparing finds what is missing, and reads no row. */
async function faultOf(view: SchemaObject, { builder }: SchemaEditor): Promise<string | undefined> {
  const statement = await orRefusal(builder.prepare(`SELECT 1 FROM ${quoteTable(builder.dialect, view)}`));
  return statement instanceof DatabaseError ? statement.problem : statement.close().then(() => undefined);
}

/** In lower case, the columns that a trigger takes from its own row. */
function rowColumnsOf(text: string): Set<string> {
  const uses = text.replace(/--.*|\/\*.*?\*\//g, "").matchAll(/\b(?:new|old)\.(?:["`[](.*?)["`\]]|([\p{L}\d_$]+))/giu);
  return new Set([...uses].map(([, inQuotes, plain]) => (inQuotes ?? plain).toLowerCase()));
}

function labelOf(object: SchemaObject): string {
  return `${object.kind} ${quoted(qualifiedName(object))}`;
}
