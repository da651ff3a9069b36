import { nameOnly, type ObjectName, type TableName } from "../../src/table/catalog.js";
import { ATTACHMENTS } from "./attachment-queries.js";
import { DEFINITIONS } from "./definition-queries.js";
import { CONTENTS, FIRST_OID, idIn, idOf, type ObjectRow, RELATIONS } from "./object-sql.js";
import { type Queries, records } from "./queries.js";
import { IS_USER_TABLE, schemaOfTable } from "./table-queries.js";

/** A table with its partitions, or an object. */
export interface Item {
  readonly name: ObjectName;
  /** Absent for a table. */
  readonly row?: ObjectRow;
  /** What must be there before it can be made. */
  readonly needs: Set<Item>;
  /** The ids of what it needs and rowhaul cannot make. */
  readonly lacks: string[];
  /** The table or object that it goes with. */
  readonly of?: Item;
}

type Dependency = [id: string, on: string, kind: string];

/** The tables, partitions and views, each under the name by which a run chooses it. */
const CHOICES = `
  SELECT ${idOf("pg_class", "x.oid")}, c.relname, ${schemaOfTable("c")} FROM pg_class x, ${RELATIONS}
  WHERE x.oid >= ${FIRST_OID} AND x.relkind IN ('r', 'p', 'v', 'm') AND c.oid = coalesce(pg_partition_root(x.oid), x.oid)`;

async function unwantedIds(session: Queries, includes: (name: TableName) => boolean): Promise<(string | null)[]> {
  const { rows } = await session.run(CHOICES);
  return rows
    .filter(([, name, schema]) => !includes({ name: name ?? "", schema: schema ?? undefined }))
    .map(([id]) => id);
}

async function listRows(session: Queries, unwanted: readonly (string | null)[]): Promise<ObjectRow[]> {
  const contents = new Set((await session.run(CONTENTS)).rows.flat());
  const sql = [...DEFINITIONS, ...ATTACHMENTS]
    .filter(({ when }) => when === undefined || contents.has(when))
    .map((query) => `SELECT object, ${DEFINITIONS.includes(query)} AS early FROM (${query.sql}) found`);
  const rows = await records<{ object: ObjectRow; early: boolean }>(
    session,
    `WITH unwanted AS (SELECT unnest($1::text[])) ${sql.join(" UNION ALL ")}`,
    `{${unwanted}}`,
  );
  return rows.map(({ object, early }) => ({ ...object, early }));
}

/** pg_partition_tree would wait for locks on tables that the run may not want. */
const TABLES = `
  SELECT c.relname AS name, ${schemaOfTable("c")} AS schema, ARRAY[${idOf("pg_class", "c.oid")}] ||
    CASE c.relkind WHEN 'p' THEN ARRAY(
      WITH RECURSIVE tree(relid) AS (SELECT c.oid UNION ALL SELECT inhrelid FROM tree JOIN pg_inherits ON inhparent = relid)
      SELECT ${idOf("pg_class", "p.oid")} FROM tree JOIN pg_class p ON p.oid = relid WHERE p.relkind <> 'f') END AS ids
  FROM ${RELATIONS} WHERE ${IS_USER_TABLE}`;

/** Every target has the default schema, and gets `public` where it needs it. */
const DEPENDENCIES = `
  SELECT DISTINCT ${idIn("classid", "objid")}, ${idIn("refclassid", "refobjid")}, deptype FROM pg_depend
  WHERE objid >= ${FIRST_OID} AND refobjid >= ${FIRST_OID} AND (classid, objid) <> (refclassid, refobjid) AND NOT (deptype = 'i' AND objsubid <> 0)
    AND NOT (refclassid = 'pg_namespace'::regclass AND refobjid IN (SELECT oid FROM pg_namespace WHERE nspname IN ('public', current_schema())))`;

const WORD = /"((?:[^"]|"")+)"|[\p{L}_][\p{L}\p{N}_$]*/gu;

export const isRoutine = ({ name }: Item): boolean => /^(function|procedure|aggregate)$/.test(name.kind);
export const isRelation = ({ name }: Item): boolean => /^(table|(materialized )?view)$/.test(name.kind);

/** The tables and objects of a database, and what each needs, from the server's own record of that. */
export class Inventory {
  /** In an order that mostly works. */
  readonly objects: Item[] = [];
  readonly tables: Item[] = [];
  private readonly items = new Map<string, Item>();
  /** What the server makes along with something else, such as an array type or a member of an extension. */
  private readonly makers = new Map<string, string>();
  /** What is dropped along with something else, such as an index. */
  private readonly holders = new Map<string, string[]>();
  private readonly uses = new Map<string, string[]>();
  private readonly named = new Map<string, Item[]>();
  private readonly mentioned = new Map<Item, Item[]>();
  /** The inheritances by which a table shows the rows of others. */
  private readonly heirs = new Map<Item, Item[]>();

  static async take(session: Queries, includes?: (name: TableName) => boolean): Promise<Inventory> {
    const objects = await listRows(session, includes ? await unwantedIds(session, includes) : []);
    const tables = await records<{ name: string; schema: string | null; ids: string[] }>(session, TABLES);
    return new Inventory(
      objects,
      tables.map(({ schema, ...table }) => ({ ...table, schema: schema ?? undefined })),
      (await session.run(DEPENDENCIES)).rows as Dependency[],
    );
  }

  private constructor(
    rows: readonly ObjectRow[],
    tables: readonly (TableName & { ids: string[] })[],
    dependencies: readonly Dependency[],
  ) {
    const add = (name: ObjectName, ids: readonly string[], row?: ObjectRow): Item & { of?: Item } => {
      const item = { name, row, needs: new Set<Item>(), lacks: [] };
      for (const id of ids) this.items.set(id, item);
      (row ? this.objects : this.tables).push(item);
      if (isRoutine(item) || isRelation(item)) append(this.named, name.name.replace(/\(.*/s, ""), item);
      return item;
    };
    for (const table of tables) add({ kind: "table", ...nameOnly(table) }, table.ids);
    const objects = rows.map((row) =>
      add({ kind: row.kind, ...nameOnly(row) }, [...(row.id ? [row.id] : []), ...(row.alsoMakes ?? [])], row),
    );

    for (const [id, on, kind] of dependencies) {
      // The expression of a generated column stays apart, so that the table can do without it.
      const isMadeWith = (kind === "e" || kind === "i") && !id.startsWith("pg_attrdef/");
      if (isMadeWith && !this.items.has(id)) this.makers.set(id, on);
      else if (kind !== "n" && kind !== "e") append(this.holders, id, on);
    }
    for (const [id, on, kind] of dependencies) {
      const home = this.homeOf(id);
      const { name } = this.items.get(home) ?? {};
      // A table does not need its parents, nor a sequence the column that owns it.
      const isLoose = /^(table|sequence)$/.test(name?.kind ?? "") && on.startsWith("pg_class/");
      if ((kind === "n" || kind === "a") && !isLoose && home !== this.homeOf(on)) append(this.uses, home, on);
    }
    for (const [id, item] of this.items) for (const on of this.uses.get(id) ?? []) this.link(item, on);
    for (const item of objects) {
      const { of, after = [] } = item.row ?? {};
      for (const on of [...(of ? [of] : []), ...after]) this.link(item, on);
      item.of = of === undefined ? undefined : this.itemOf(of);
      if (item.name.kind === "inheritance")
        for (const parent of item.needs) if (parent !== item.of) append(this.heirs, parent, item);
    }
  }

  /** The item that makes exactly this. */
  get(id: string): Item | undefined {
    return this.items.get(id);
  }

  /** What has to be made for this to be there: itself, unless the server makes it along with something else. */
  homeOf(id: string): string {
    const maker = this.makers.get(id);
    return maker === undefined ? id : this.homeOf(maker);
  }

  holdersOf(id: string): string[] {
    return (this.holders.get(id) ?? []).map((holder) => this.homeOf(holder));
  }

  /** The item that makes something, or else the one that it is a part of. */
  itemOf(id: string): Item | undefined {
    const home = this.homeOf(id);
    return (
      this.items.get(home) ??
      this.holdersOf(home)
        .map((holder) => this.itemOf(holder))
        .find(Boolean)
    );
  }

  /** What a default, a constraint or an index needs, besides the columns of its table. */
  partOf(table: Item, id: string): Item {
    return this.userOf(table, this.uses.get(id) ?? []);
  }

  /** Stands for something of a table that needs the `ids`. */
  userOf(table: Item, ids: readonly string[]): Item {
    const part = { name: { ...table.name, kind: "part" }, needs: new Set<Item>(), lacks: [] };
    for (const on of ids) if (this.items.get(on) !== table) this.link(part, on);
    return part;
  }

  /** All that some items need. With `runs`, also what they may read when they are evaluated. */
  closureOf(items: Iterable<Item>, runs = false): Set<Item> {
    const found = new Set(items);
    for (const item of found) {
      for (const other of item.needs) found.add(other);
      for (const other of runs && isRoutine(item) ? this.mentionedBy(item) : []) found.add(other);
      for (const other of runs ? (this.heirs.get(item) ?? []) : []) found.add(other);
    }
    return found;
  }

  /** The server does not look into the body of a routine. */
  private mentionedBy(routine: Item): Item[] {
    const find = (): Item[] => {
      const words = [...(routine.row?.statements[0] ?? "").matchAll(WORD)];
      const names = new Set(words.map(([word, quoted]) => quoted?.replaceAll('""', '"') ?? word.toLowerCase()));
      return [...names].flatMap((name) => this.named.get(name) ?? []);
    };
    const found = this.mentioned.get(routine) ?? find();
    this.mentioned.set(routine, found);
    return found;
  }

  private link(item: Item, on: string): void {
    const other = this.itemOf(on);
    if (!other) item.lacks.push(this.homeOf(on));
    else if (other !== item) item.needs.add(other);
  }
}

export function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}
