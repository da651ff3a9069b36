import {
  type Catalog,
  nameOnly,
  type ObjectName,
  objectKey,
  type Privilege,
  type SchemaObject,
  type TableName,
  tableKey,
} from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { type Finding, identify, listIds, listProperties, unusualLocale } from "./census.js";
import { listComments } from "./comments.js";
import { type Counter, readCounters, UNREAD_COUNTERS } from "./counters.js";
import { append, Inventory, type Item, isRelation, isRoutine } from "./inventory.js";
import { holderOf, ObjectOrder } from "./objects.js";
import { listPrivileges } from "./privileges.js";
import { attempt, type Queries } from "./queries.js";

/** When a default, a constraint or an index can be made: with its table, after all tables, or not at all. */
export type Moment = "now" | "late" | "never";

/** What one table needs, gathered from its parts. */
export interface TableNeeds {
  /** `use` says when its routines are first called: as rows are loaded, or as the part is added, which may wait or not. */
  place(id: string, use: "loading" | "at once" | "may wait"): Moment;
  /** Has what its values name made before its rows. False if some of that cannot be there by then. */
  awaits(ids: readonly string[]): boolean;
  /** Whether it calls a routine that a user has written. */
  runsCode(id: string): boolean;
  readsTables(id: string): boolean;
  list(parents?: readonly TableName[]): ObjectName[] | undefined;
}

const NO_RIGHT =
  "the user lacks the right SELECT on the sequence, so it goes on after the furthest value in its columns";
const ON_STANDBY =
  "a standby cannot read an unlogged sequence, so it goes on after the furthest value in its columns, or from its start";

/** One look at a whole database: what can be carried and in what order, and what is left. */
export class Survey {
  private readonly order: ObjectOrder;
  private readonly tables: Map<string, Item>;
  private readonly described = new Set<Item>();
  private readonly carriedParts = new Set<string>();
  private readonly reasons = new Map<string, string>();
  private readonly findings: Finding[] = [];
  private readonly counters = new Map<string, Counter>();
  private readonly strayComments: string[] = [];
  /** The tables that each table has to be loaded after. */
  private readonly after = new Map<Item, Item[]>();
  private kept: ReadonlySet<Item> = new Set();

  static async take(session: Queries, onlySchema?: string, includes?: (name: TableName) => boolean): Promise<Survey> {
    return new Survey(session, await Inventory.take(session, includes), onlySchema);
  }

  private constructor(
    private readonly session: Queries,
    private readonly inventory: Inventory,
    /** The default schema, if the run is about no other. */
    private readonly onlySchema: string | undefined,
  ) {
    this.order = new ObjectOrder(inventory);
    this.tables = new Map(inventory.tables.map((item) => [tableKey(item.name), item]));
  }

  /** `report` is given for a source, which is worth a scan for a counter that cannot be read. */
  async readCounters(ids: readonly string[], report?: Report): Promise<ReadonlyMap<string, Counter>> {
    const unread = ids.filter((id) => !this.counters.has(id));
    for (const [id, counter] of await readCounters(this.session, unread, report !== undefined)) {
      this.counters.set(id, counter);
      const reason = counter.isOnlyOnPrimary ? ON_STANDBY : NO_RIGHT;
      if (counter.isGuess) this.note({ kind: "counter", name: counter.name, of: id, reason });
      if (counter.isGuess && !counter.isOnlyOnPrimary) report?.warn(UNREAD_COUNTERS);
    }
    return this.counters;
  }

  note(finding: Finding): void {
    this.findings.push(finding);
  }

  needsOf(name: TableName): TableNeeds | undefined {
    const { inventory, order } = this;
    const table = this.tables.get(tableKey(name));
    if (!table) return undefined;
    this.described.add(table);
    const needs = new Set([...table.needs].filter((item) => !order.stuck.has(item)));
    // The partition key and the checks of domains are evaluated as rows are loaded.
    const loading = new Set(needs);
    const closureOf = (id: string): Item[] => [...inventory.closureOf(inventory.partOf(table, id).needs)];
    const place: TableNeeds["place"] = (id, use) => {
      const part = inventory.partOf(table, id);
      const reached = closureOf(id);
      const isCircular = use === "loading" && reached.includes(table);
      const obstacle = isCircular ? "it needs its own table to be there first" : order.obstacleTo(part);
      if (obstacle) {
        this.reasons.set(id, obstacle);
        return "never";
      }
      this.carriedParts.add(id);
      const waits = use === "may wait" && reached.some((item) => isRoutine(item) || isRelation(item));
      if (waits) this.hasten(part.needs);
      for (const item of part.needs) {
        if (!waits) loading.add(item);
        if (!waits || item.row) needs.add(item);
      }
      return waits ? "late" : "now";
    };
    const awaits: TableNeeds["awaits"] = (ids) => {
      const named = inventory.userOf(
        table,
        ids.map((id) => inventory.homeOf(id)).filter((id) => inventory.itemOf(id) || !id.startsWith("pg_namespace/")),
      );
      if (order.obstacleTo(named) || [...named.needs].some((item) => this.comesAfter(item, table))) return false;
      for (const item of named.needs) for (const all of [needs, loading]) all.add(item);
      return true;
    };
    const list: TableNeeds["list"] = (parents = []) => {
      for (const item of parents.flatMap((parent) => this.tables.get(tableKey(parent)) ?? [])) loading.add(item);
      this.hasten(loading);
      const certain = inventory.closureOf(loading);
      const before = [...inventory.closureOf(loading, true)].filter(
        (item) => !item.row && item !== table && (certain.has(item) || !this.comesAfter(item, table)),
      );
      this.after.set(table, before);
      const all = [...new Set([...needs, ...before])].map((item) => item.name);
      return all.length > 0 ? all : undefined;
    };
    return {
      place,
      list,
      awaits,
      runsCode: (id) => closureOf(id).some(isRoutine),
      readsTables: (id) => [...inventory.closureOf(closureOf(id), true)].some(isRelation),
    };
  }

  async listObjects(report?: Report): Promise<SchemaObject[]> {
    const { inventory, order } = this;
    this.kept = this.chosen();
    const items = [...order.carried, ...order.stuck.keys()].filter((item) => this.kept.has(item));
    const sequences = items.flatMap(({ name, row }) => (name.kind === "sequence" && row?.id ? row.id : []));
    const counters = await this.readCounters(sequences, this.described.size === this.tables.size ? report : undefined);
    const comments = new Map<Item, string[]>();
    const ofTables: SchemaObject[] = [];
    for (const { id, text, isDescribed, ...row } of await listComments(this.session)) {
      const item = inventory.itemOf(id);
      const ref = row.ref ?? inventory.get(id)?.row?.ref;
      const sql = `COMMENT ON ${ref} IS ${text}`;
      if ((isDescribed && !item?.row) || this.reasons.has(inventory.homeOf(id))) continue;
      if (ref === undefined || (!item && !id.startsWith("pg_namespace/"))) this.strayComments.push(id);
      else if (item?.row) append(comments, order.makerOf(item), sql);
      else if (item || this.onlySchema === undefined) {
        const table = item && nameOnly(item.name);
        ofTables.push({ kind: "comment", name: ref, table, statements: [sql], needs: [] });
      }
    }
    const objects = items.map((item) => order.objectOf(item, counters, comments.get(item)));
    return [...objects, ...(report ? await this.bareRows(items) : []), ...ofTables];
  }

  async takeCensus(report: Report): Promise<SchemaObject[]> {
    const { inventory, session } = this;
    const rest = new Set((await listIds(session)).filter((id) => !inventory.get(id) && !this.carriedParts.has(id)));
    // What belongs to something that is listed, or to an extension, goes without saying.
    const isOwn = (id: string): boolean =>
      !inventory.holdersOf(id).some((holder) => rest.has(holder) || inventory.get(holder)?.name.kind === "extension");
    const strays = this.strayComments.filter((id) => inventory.itemOf(id)?.name.kind !== "extension" && !rest.has(id));
    const findings = [
      ...(await identify(session, [...rest].filter(isOwn))).map((found) => ({
        ...found,
        reason: this.reasons.get(found.of),
      })),
      ...(await identify(session, strays)).map((found) => ({ ...found, kind: "comment" })),
      ...(await listProperties(session)),
      ...this.findings,
    ];
    const locale = await unusualLocale(session);
    if (locale) report.warn(`the database has ${locale}; give them to a database that is to take its place`);
    return findings.flatMap(({ of, ...finding }): SchemaObject[] => {
      const item = of === undefined ? undefined : inventory.itemOf(of);
      const isChosen = item ? this.isChosen(item) : this.onlySchema === undefined || finding.schema === undefined;
      const holder = item && ((!item.row?.early && holderOf(item)) || item);
      const place = holder && (holder.row ? { partOf: holder.name } : { table: nameOnly(holder.name) });
      return isChosen ? [{ ...finding, ...place, statements: [] }] : [];
    });
  }

  listPrivileges({ tables, objects = [] }: Catalog): Promise<Privilege[]> {
    const described = new Set(tables.map(tableKey));
    const carried = new Set(objects.filter(({ statements }) => statements.length > 0).map(objectKey));
    return listPrivileges(this.session, this.inventory, (id, schema) => {
      if (schema !== undefined)
        return (this.onlySchema ?? schema) === schema ? { kind: "schema", name: schema } : undefined;
      if (id === "")
        return this.onlySchema === undefined ? { kind: "database", name: "default privileges" } : undefined;
      const item = this.inventory.itemOf(id);
      if (!item?.row) return item && described.has(tableKey(item.name)) ? item.name : undefined;
      return carried.has(objectKey(item.name)) ? item.name : undefined;
    });
  }

  private isChosen(item: Item): boolean {
    return item.row ? this.kept.has(item) : this.described.has(item);
  }

  /** A run about one schema also gets what that needs of the others. */
  private chosen(): ReadonlySet<Item> {
    const { objects, tables } = this.inventory;
    if (this.onlySchema === undefined) return new Set(objects);
    const isHere = ({ name, of }: Item): boolean =>
      name.kind === "extension" ||
      (of
        ? isHere(of)
        : (name.schema ?? this.onlySchema) === this.onlySchema && !/^(schema|publication)$/.test(name.kind));
    const found = new Set([...objects.filter(isHere), ...tables.filter(isHere), ...this.order.hastened]);
    for (const item of found) {
      for (const other of item.needs) if (!isRelation(other) || isHere(other)) found.add(other);
      for (const other of item.row ? objects : []) if (other.of === item) found.add(other);
    }
    return found;
  }

  private hasten(items: Iterable<Item>): void {
    this.order.hasten([...this.inventory.closureOf(items, true)].filter(({ row }) => row));
  }

  private comesAfter(item: Item, table: Item): boolean {
    const found = new Set([item]);
    const inheritances = this.inventory.objects.filter(({ name }) => name.kind === "inheritance");
    for (const other of found) {
      const parents = inheritances.filter(({ of }) => of === other);
      for (const next of [...other.needs, ...parents, ...(this.after.get(other) ?? [])]) found.add(next);
    }
    return found.has(table);
  }

  /** The rows of a table without columns have only a number, which a target's table is filled up to. */
  private async bareRows(items: readonly Item[]): Promise<SchemaObject[]> {
    const objects: SchemaObject[] = [];
    for (const { name, row } of items.filter((item) => item.name.kind === "table")) {
      const table = row?.ref?.slice("TABLE ".length);
      const found = await attempt(this.session, `SELECT count(*) FROM ONLY ${table}`);
      if (found instanceof Error) this.note({ ...name, kind: "rows", of: row?.id, reason: found.problem });
      else if (found[0][0] !== "0") {
        const statements = [
          `INSERT INTO ${table} SELECT FROM generate_series(1 + (SELECT count(*) FROM ${table}), ${found[0][0]})`,
        ];
        objects.push({ ...name, kind: "rows", statements, partOf: name, needs: [name] });
      }
    }
    return objects;
  }
}
