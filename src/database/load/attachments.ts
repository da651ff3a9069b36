import { type Privilege, type SchemaObject, type TableName, tableKey } from "../../table/catalog.js";
import { Report } from "../../table/report.js";
import { mentions } from "../../table/select-catalog.js";
import { quoted, RowhaulError } from "../../values/error.js";
import { targetKey } from "./existing-table.js";
import { ObjectMaker } from "./object-maker.js";
import type { Workshop } from "./workshop.js";

type Named = Pick<SchemaObject, "kind" | "name" | "schema">;

/** The triggers, policies, owners and grants that a target had before a run began to replace its tables. */
export class Attachments {
  private readonly byTable = new Map<string, SchemaObject[]>();

  private constructor(
    private readonly workshop: Workshop,
    readonly objects: readonly SchemaObject[],
    private readonly privileges: readonly Privilege[],
    private readonly role: string | undefined,
  ) {
    for (const object of objects) {
      const key = object.table && this.keyOf(object.table);
      if (key && !this.byTable.get(key)?.push(object)) this.byTable.set(key, [object]);
    }
  }

  static async survey(workshop: Workshop): Promise<Attachments> {
    const objects = await workshop.existingObjects();
    const role = await workshop.builder.schema.currentRole?.();
    return new Attachments(workshop, objects, await privilegesIn(workshop, objects), role);
  }

  objectsOf(table: TableName): readonly SchemaObject[] {
    return this.byTable.get(this.keyOf(table)) ?? [];
  }

  /** The grants of a table, and its owner if that is another role. */
  privilegesOf(table: TableName): Privilege[] {
    return this.privileges.filter(
      ({ kind, role, on }) =>
        (kind === "grant" || role !== this.role) &&
        (on.table ?? on.kind === "table") &&
        this.keyOf(on.table ?? on) === this.keyOf(table),
    );
  }

  /** Puts back what went with the dropped tables and views, unless the run has made its own of that name. */
  async restore(
    tables: readonly TableName[],
    views: readonly SchemaObject[],
    hasMade: (object: Named) => boolean,
  ): Promise<void> {
    const ofViews = this.objects.filter(
      (object) =>
        views.some((view) => isSameObject(view, object)) ||
        (!object.early &&
          !object.table &&
          object.query === undefined &&
          views.some(({ name }) => object.statements.some((sql) => mentions(sql, name)))),
    );
    const lost = [...tables.flatMap((table) => this.objectsOf(table)), ...ofViews].filter(
      (object) => object.statements.length > 0 && !hasMade(object),
    );
    const report = new Report();
    const maker = new ObjectMaker(this.workshop, true, report);
    await maker.make(lost);
    maker.reportFailures();
    const [failure] = report.losses;
    if (failure) throw cannotKeep(`${failure.kind} ${quoted(failure.name)}`, failure.reason);
  }

  private keyOf(table: TableName): string {
    return targetKey(this.workshop.dialect, table);
  }
}

async function privilegesIn({ builder }: Workshop, objects: readonly SchemaObject[]): Promise<Privilege[]> {
  const { schema } = builder;
  if (!schema.listPrivileges) return [];
  const tables = (await schema.listTables()).map((name) => ({ ...name, columns: [] }));
  return schema.listPrivileges({ tables, objects }, new Report());
}

export function isSameObject(a: Named, b: Named): boolean {
  return a.kind === b.kind && tableKey(a) === tableKey(b);
}

export function cannotKeep(what: string, reason: string): RowhaulError {
  return new RowhaulError(
    "NOT_CARRIED",
    `the target's ${what} cannot be kept (${reason})`,
    "Drop it first, or replace only the rows with --data-only.",
  );
}
