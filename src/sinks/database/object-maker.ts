import { isDeepStrictEqual } from "node:util";
import { quoted, RowhaulError } from "../../base/error.js";
import { quoteTable } from "../../database/dialect.js";
import {
  DATABASE_OPTION,
  type ObjectName,
  objectKey,
  qualifiedName,
  type SchemaObject,
  tableKey,
} from "../../table/catalog.js";
import type { Report } from "../../table/report.js";
import type { SchemaEditor } from "./schema-editor.js";
import { targetKey } from "./target-tables.js";

const DROPPABLE = ["view", "materialized view", "trigger", "function", "procedure", "event"];
const ROUTINES = ["function", "procedure", "aggregate"];

/** Makes views, routines and their kin in an order that works, which it finds by trying. */
export class ObjectMaker {
  private waiting: SchemaObject[] = [];
  private readonly replacedTriggers = new Set<SchemaObject>();
  private readonly made = new Set<string>();
  private readonly failures = new Map<SchemaObject, string>();

  constructor(
    private readonly editor: SchemaEditor,
    private readonly replaces: boolean,
    private readonly report: Report,
  ) {}

  /** Drops the target's views of these names, which would keep its tables from being dropped, and returns them. */
  async dropViews(objects: readonly SchemaObject[], existing: readonly SchemaObject[]): Promise<SchemaObject[]> {
    const wanted = new Set(objects.filter(({ query }) => query !== undefined).map(this.keyOf));
    const views = existing.filter((object) => wanted.has(this.keyOf(object)));
    const stuck = await untilNoneSucceed(
      views,
      async (view) => (await this.editor.tryAll([this.dropSql(view)])) === undefined,
    );
    return views.filter((view) => !stuck.includes(view));
  }

  /** Makes those that it can. The others are tried again by the next call. */
  async make(objects: readonly SchemaObject[]): Promise<void> {
    const { schema } = this.editor.builder;
    const options = schema.planOption ? objects.filter(({ kind }) => kind === DATABASE_OPTION) : [];
    for (const option of options) {
      const problem = await this.editor.tryChange((await schema.planOption?.(option)) ?? "");
      if (problem) this.report.addNotCarried(option.kind, option.name, problem);
    }
    const all = [...this.waiting, ...objects.filter((object) => !options.includes(object))];
    const existing = new Map(
      (all.length > 0 ? await this.editor.existingObjects() : []).map((object) => [this.keyOf(object), object]),
    );
    this.waiting = await untilNoneSucceed(all, (object) =>
      this.makeOne(object, object.storage ? undefined : existing.get(this.keyOf(object))),
    );
  }

  /** Makes what is still refused in its lesser form, if it has one, and then what was waiting for that. */
  async fallBack(): Promise<void> {
    const before = this.waiting;
    for (const object of before) {
      const { kind, fallback, statements } = object;
      const lesser = { ...object, statements: [`${statements[0]} ${fallback}`, ...statements.slice(1)] };
      if (fallback === undefined || !(await this.makeOne(lesser, undefined))) continue;
      const reason = `it is made ${fallback}, because the target refuses it as it was: ${this.failures.get(object)}`;
      this.report.addNotCarried(kind, qualifiedName(object), reason);
      this.waiting = this.waiting.filter((other) => other !== object);
    }
    if (this.waiting !== before) await this.make([]);
  }

  hasMade(object: ObjectName): boolean {
    return this.made.has(objectKey(object));
  }

  /** Throws where a trigger of the target would go with its table, and nothing take its place. */
  reportFailures(): void {
    const lost = this.waiting.find((object) => this.replacedTriggers.has(object));
    if (lost) {
      const problem = `the ${lost.kind} ${quoted(qualifiedName(lost))} cannot be made again (${this.failures.get(lost)})`;
      throw new RowhaulError("NOT_CARRIED", problem, "Drop it first, or replace only the rows with --data-only.");
    }
    for (const object of this.waiting)
      this.report.addNotCarried(
        object.kind,
        qualifiedName(object),
        `the target refuses it: ${this.failures.get(object)}`,
      );
  }

  private async makeOne(object: SchemaObject, existing: SchemaObject | undefined): Promise<boolean> {
    const { kind, name } = object;
    const { builder } = this.editor;
    if (object.setting !== undefined && builder.applySetting && !this.editor.statements)
      return builder.applySetting(object, this.replaces, this.report).then(() => true);
    // A routine that is known by its parameters cannot be dropped by name.
    const statements = object.statements.map((sql) =>
      this.replaces && name.endsWith(")") && ROUTINES.includes(kind)
        ? sql.replace(/^CREATE (?!OR )/i, "CREATE OR REPLACE ")
        : sql,
    );
    const isMakers = (sql: string): boolean => /^CREATE/i.test(sql);
    const isSame = existing && isDeepStrictEqual(existing.statements.filter(isMakers), statements.filter(isMakers));
    // A trigger stays with the table that it was made on.
    const isRedone = this.replaces && (DROPPABLE.includes(kind) || kind === "sequence") && !(isSame && kind === "view");
    if (existing && !isRedone) {
      if (isSame && this.replaces) this.made.add(objectKey(object));
      if (!isSame && kind !== "extension" && !object.implied)
        this.report.addNotCarried(
          kind,
          qualifiedName(object),
          "the target has one of this name, which is left as it is",
        );
      return true;
    }
    const mustDrop = existing && kind !== "sequence" && !statements.some((sql) => /^CREATE OR REPLACE/i.test(sql));
    const own = existing && kind === "sequence" ? statements.filter((sql) => !isMakers(sql)) : statements;
    const undo = kind === "sequence" && existing ? [] : [this.dropSql(object), ...(existing?.statements ?? [])];
    const foreseen = mustDrop ? await this.editor.rehearse(object) : undefined;
    if (existing?.table) this.replacedTriggers.add(object);
    const failure =
      foreseen ??
      (await this.editor.tryAll(
        [...(await this.editor.schemaSql(object)), ...(mustDrop ? [this.dropSql(object)] : []), ...own],
        undo,
      ));
    // It has stopped before the statement that puts the session's settings back.
    if (failure && /^SET character_set_client/.test(own.at(-1) ?? "")) await this.editor.run(own.slice(-1));
    if (failure) this.failures.set(object, failure.problem);
    else this.made.add(objectKey(object));
    return failure === undefined;
  }

  /** The name of a view is compared as that of a table is. */
  private readonly keyOf = (object: SchemaObject): string =>
    object.kind + (object.kind === "view" ? targetKey(this.editor.dialect, object) : tableKey(object));

  private dropSql(object: SchemaObject): string {
    return `DROP ${DROPPABLE.includes(object.kind) ? object.kind.toUpperCase() : "SEQUENCE"} ${quoteTable(this.editor.dialect, object)}`;
  }
}

/** Returns the items that never succeeded. */
export async function untilNoneSucceed<T>(items: readonly T[], attempt: (item: T) => Promise<boolean>): Promise<T[]> {
  const failed: T[] = [];
  for (const item of items) if (!(await attempt(item))) failed.push(item);
  return failed.length < items.length && failed.length > 0 ? untilNoneSucceed(failed, attempt) : failed;
}
