import { quoted, RowhaulError } from "../../base/error.js";
import {
  NO_STATEMENTS,
  type ObjectName,
  objectKey,
  type Privilege,
  qualifiedName,
  type SchemaObject,
  type TableName,
} from "../../table/catalog.js";
import { Report } from "../../table/report.js";
import { isCode, mentions } from "../../table/select-catalog.js";
import { ObjectMaker } from "./object-maker.js";
import type { SchemaEditor } from "./schema-editor.js";
import { targetKey } from "./target-tables.js";

/** A run that cannot put one of these back fails. Anything else is listed. */
const GUARDS = /^(trigger|rule|policy|row security|(materialized )?view)$/;

/** What a run has dropped, and what it has made from its source. */
export interface ReplacedObjects {
  readonly tables: readonly TableName[];
  readonly views: readonly SchemaObject[];
  hasMade(object: ObjectName): boolean;
}

/** The triggers, policies, owners and grants that a target had before a run began to replace its tables. */
export class Attachments {
  private readonly byTable = new Map<string, SchemaObject[]>();

  private constructor(
    private readonly editor: SchemaEditor,
    readonly objects: readonly SchemaObject[],
    private readonly privileges: readonly Privilege[],
    private readonly role: string | undefined,
  ) {
    for (const object of objects) {
      const key = object.table && this.keyOf(object.table);
      if (key && !this.byTable.get(key)?.push(object)) this.byTable.set(key, [object]);
    }
  }

  static async survey(editor: SchemaEditor): Promise<Attachments> {
    const objects = await editor.existingObjects();
    // Only now has an engine that stages its DDL opened that connection.
    const { schema } = editor.builder;
    const tables = schema.listPrivileges ? (await schema.listTables()).map((name) => ({ ...name, columns: [] })) : [];
    const privileges = (await schema.listPrivileges?.({ tables, objects }, new Report())) ?? [];
    return new Attachments(editor, objects, privileges, await schema.currentRole?.());
  }

  objectsOf(table: TableName): readonly SchemaObject[] {
    return this.byTable.get(this.keyOf(table)) ?? [];
  }

  /** Those of a table's objects that no run may drop. */
  guardsOf(table: TableName): SchemaObject[] {
    return this.objectsOf(table).filter(({ kind }) => GUARDS.test(kind));
  }

  /** The grants and the owner of a table, but for those that go by its name, or that default privileges give again. */
  privilegesOf(table: TableName): Privilege[] {
    const { grants } = this.editor.builder.schema;
    return this.privileges
      .filter((found) => this.isUnusual(found) && this.holderOf(found.on) === this.keyOf(table))
      .filter((found) => grants && !grants.isGivenByDefault(found, this.privileges));
  }

  /** Puts back what went with the dropped tables and views, unless the run has made its own of that name. */
  async restore(replaced: ReplacedObjects, report: Report): Promise<void> {
    const { editor } = this;
    const candidates = [
      ...replaced.tables.flatMap((table) => this.objectsOf(table)),
      ...this.withParts(replaced.views),
    ];
    const overwritten = this.objects.filter((object) => isCode(object) && replaced.hasMade(object));
    const looks = candidates.length + overwritten.length > 0 && !editor.statements;
    const now = looks ? await editor.existingObjects() : [];
    const placeOf = (object: SchemaObject): string =>
      objectKey(object) + (object.table ? this.keyOf(object.table) : "");
    const present = new Map(now.map((object) => [placeOf(object), object]));
    for (const object of [...overwritten, ...candidates.filter(({ kind }) => GUARDS.test(kind))]) {
      const successor = present.get(placeOf(object));
      if (successor && String(successor.statements) !== String(object.statements))
        report.warn(
          `the target's ${object.kind} ${quoted(qualifiedName(object))} differed from the source's, which takes its place`,
        );
    }
    for (const object of looks ? this.objects : [])
      if (object.early && !object.implied && !object.table && !present.has(placeOf(object)))
        report.addNotCarried(
          object.kind,
          qualifiedName(object),
          "it is the target's own, and goes with the old table that owns it",
        );
    const lost = candidates.filter((object) => !present.has(placeOf(object)) && !replaced.hasMade(object));
    const refused = new Report();
    const maker = new ObjectMaker(editor, true, refused);
    await maker.make(lost.filter(({ statements }) => statements.length > 0));
    maker.reportFailures();
    for (const object of lost.filter((other) => !maker.hasMade(other) && !other.implied)) {
      const name = qualifiedName(object);
      const { reason = NO_STATEMENTS } = refused.refusedByStrict.find((loss) => loss.name === name) ?? object;
      if (GUARDS.test(object.kind)) throw cannotKeep(`${object.kind} ${quoted(name)}`, reason);
      report.addNotCarried(object.kind, name, `it is the target's own, and goes with the old table: ${reason}`);
    }
    if (this.privileges.some(this.isUnusual)) await this.restorePrivileges(replaced, maker, report);
  }

  /** A new table may also have gained rights, by the default privileges of its schema. */
  private async restorePrivileges(replaced: ReplacedObjects, maker: ObjectMaker, report: Report): Promise<void> {
    const { editor } = this;
    const { schema } = editor.builder;
    const tables = new Set(replaced.tables.map((table) => this.keyOf(table)));
    const isKept = (on: Privilege["on"]): boolean => tables.has(this.holderOf(on)) || maker.hasMade(on);
    const concerned = (all: readonly Privilege[]): Map<string, Privilege> =>
      new Map(
        all.filter(({ on }) => isKept(on) || replaced.hasMade(on)).map((found) => [String(found.statements), found]),
      );
    const before = concerned(this.privileges);
    if (before.size === 0) return;
    const now = concerned(editor.statements ? [] : (await Attachments.survey(editor)).privileges);
    const holders = new Set([...before.values()].map(({ on }) => this.holderOf(on)));
    const gained = [...now].filter(
      ([sql, { kind, on }]) => kind === "grant" && !before.has(sql) && holders.has(this.holderOf(on)),
    );
    const lost = [...before].filter(([sql, found]) => !now.has(sql) && this.isUnusual(found));
    // Where giving one owner moves a trigger behind the others, all of its table's are given again.
    const reowned = new Set(lost.flatMap(([, { kind, on }]) => (kind === "owner" ? this.holderOf(on) : [])));
    const changes = [
      ...gained.map(([, found]) => ({ ...found, statements: schema.grants?.revokeSql(found) ?? [] })),
      ...[...before.values()].filter(({ kind, on }) => kind === "owner" && reowned.has(this.holderOf(on))),
      ...lost.map(([, found]) => found).filter(({ kind }) => kind === "grant"),
    ];
    for (const change of changes.filter(({ statements }) => statements.length > 0)) {
      const planned = (await schema.planPrivilege?.(change)) ?? { statements: change.statements, undo: [] };
      const failure =
        typeof planned === "string"
          ? { kind: "other", problem: planned }
          : await editor.tryAll(planned.statements, planned.undo);
      // A right to a column or a partition that is gone has nothing left to guard.
      if (!failure || failure.kind === "missing") continue;
      const what = `${change.kind === "owner" ? "owner" : "grant to"} ${quoted(change.role)} of ${quoted(qualifiedName(change.on))}`;
      if (isKept(change.on) && !replaced.hasMade(change.on)) throw cannotKeep(what, failure.problem);
      report.addNotAskedFor("privileges", change.role, `the target's ${what} cannot be kept: ${failure.problem}`);
    }
  }

  /** Views with their triggers and the like. An engine that does not say whose a trigger is has the name in its text. */
  private withParts(views: readonly SchemaObject[]): SchemaObject[] {
    const keys = new Set(views.map(objectKey));
    const isPart = ({ kind, partOf, table, statements }: SchemaObject): boolean =>
      partOf
        ? keys.has(objectKey(partOf))
        : kind === "trigger" && !table && views.some(({ name }) => mentions(String(statements), name));
    return this.objects.filter((object) => keys.has(objectKey(object)) || isPart(object));
  }

  /** What a run makes is owned by its role, and has no grants. */
  private readonly isUnusual = ({ kind, role }: Privilege): boolean => kind === "grant" || role !== this.role;

  private holderOf(on: Privilege["on"]): string {
    return on.table || on.kind === "table" ? this.keyOf(on.table ?? on) : objectKey(on);
  }

  private keyOf(table: TableName): string {
    return targetKey(this.editor.dialect, table);
  }
}

export function cannotKeep(what: string, reason: string): RowhaulError {
  return new RowhaulError(
    "NOT_CARRIED",
    `the target's ${what} cannot be kept (${reason})`,
    "Drop it first, or replace only the rows with --data-only.",
  );
}
