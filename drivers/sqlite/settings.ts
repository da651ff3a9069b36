// What belongs to the file as a whole: its header, SQLite's own tables, and the order of its schema.
import { doubleQuoted, singleQuoted } from "../../src/database/dialect.js";
import type { SchemaObject } from "../../src/table/catalog.js";
import type { Report } from "../../src/table/report.js";
import { allRows, type RowReader } from "./rows.js";
import { editSchemaSql } from "./written.js";

interface Pragma {
  /** Its value in a new file. */
  readonly usual: string;
  readonly valid: RegExp;
  /** Absent for one that applications depend on. The others only tune the file, at its start or after the commit. */
  readonly moment?: "blank" | "committed";
}

const PRAGMAS = new Map<string, Pragma>([
  ["encoding", { usual: "UTF-8", valid: /^UTF-16[lb]e$/, moment: "blank" }],
  ["page_size", { usual: "4096", valid: /^\d{3,5}$/, moment: "blank" }],
  ["auto_vacuum", { usual: "0", valid: /^[12]$/, moment: "blank" }],
  ["journal_mode", { usual: "delete", valid: /^wal$/, moment: "committed" }],
  ["user_version", { usual: "0", valid: /^-?\d{1,10}$/ }],
  ["application_id", { usual: "0", valid: /^-?\d{1,10}$/ }],
]);
/** The columns of SQLite's own tables. The first names the table that a row is about. */
const OWN_TABLES = new Map([
  ["sqlite_sequence", ["name", "seq"]],
  ["sqlite_stat1", ["tbl", "idx", "stat"]],
  ["sqlite_stat4", ["tbl", "idx", "neq", "nlt", "ndlt", "sample"]],
]);
const ORDER = "order of sqlite_schema";
/** What `quote` writes. */
const LITERAL = /^(NULL|-?[\d.]+(e[+-]\d+)?|X'[\dA-F]*'|('[^']*')+)$/;
const ONLY_NEW = "only a new file that is loaded in one transaction can be given it";

async function pragmaValue(read: RowReader, name: string): Promise<string> {
  return String((await allRows(read, `SELECT * FROM pragma_${name}`))[0][0]);
}

/** `entries` has the type and the name of all in sqlite_schema. */
export async function readSettings(
  read: RowReader,
  entries: readonly string[][],
  isFiltered: boolean,
): Promise<SchemaObject[]> {
  const settings: SchemaObject[] = [];
  const add = (name: string, setting: string, more: Partial<SchemaObject> = { implied: true }): void =>
    void settings.push({ kind: "setting", name, statements: [], setting, ...more });
  for (const [name, { usual, valid, moment }] of PRAGMAS) {
    const value = await pragmaValue(read, name);
    if (value === usual || !valid.test(value)) continue;
    add(
      name,
      value,
      moment ? { implied: true, early: moment === "blank" } : { reason: `it is ${value}, and only SQLite has one` },
    );
  }
  for (const [name, columns] of OWN_TABLES) {
    // Its samples are values of rows, which a condition may have been meant to keep out.
    if (!entries.some((entry) => entry[1] === name) || (isFiltered && name === "sqlite_stat4")) continue;
    add(
      name,
      JSON.stringify(await allRows(read, `SELECT ${columns.map((column) => `quote(${column})`)} FROM ${name}`)),
    );
  }
  if (entries.length > 1) add(ORDER, JSON.stringify(entries.map(([type, name]) => [type, name])));
  return settings;
}

/** The statements that give a setting to a new file. None for a value that we would not have written. */
export function settingSql({ name, setting = "" }: SchemaObject): string[] {
  if (PRAGMAS.get(name)?.valid.test(setting))
    return [`PRAGMA ${name} = ${/^\D\D/.test(setting) ? singleQuoted(setting) : setting}`];
  const columns = OWN_TABLES.get(name);
  if (!columns || name === "sqlite_sequence") return [];
  const rows = literalRows(setting, columns.length);
  return name === "sqlite_stat1" ? ["ANALYZE sqlite_schema", ...rows.map((row) => insertSql(name, row))] : [];
}

/** Whether a script, which is one transaction, has no place for a setting that is worth a line. */
export function isBeyondScripts({ name }: SchemaObject): boolean {
  return PRAGMAS.get(name)?.moment === "committed" || name === "sqlite_stat4";
}

function insertSql(table: string, row: readonly string[]): string {
  return `INSERT INTO ${table} VALUES (${row.join(", ")})`;
}

function textRows(json: string, width: number): string[][] {
  const isRow = (row: unknown): row is string[] =>
    Array.isArray(row) && row.length === width && row.every((value) => typeof value === "string");
  try {
    return [...JSON.parse(json)].filter(isRow);
  } catch {
    return [];
  }
}

function literalRows(json: string, width: number): string[][] {
  return textRows(json, width).filter((row) => row.every((value) => LITERAL.test(value)));
}

/** Gives a target the source's settings, where they are not the target's own affair. */
export class Settings {
  /** Choosing the format commits one page, which a run that fails has to take back. */
  hasWrittenBlankPage = false;
  private order: string[][] = [];
  private postponed: string[] = [];

  constructor(
    private readonly execute: (sql: string) => Promise<unknown>,
    private readonly read: RowReader,
    /** Whether the file was empty or absent before this run. */
    private readonly isNew: boolean,
  ) {}

  async apply(object: SchemaObject, replaces: boolean, report: Report): Promise<void> {
    const { name, setting = "" } = object;
    const pragma = PRAGMAS.get(name);
    if (name === ORDER) this.order = this.isNew ? textRows(setting, 2) : [];
    else if (OWN_TABLES.has(name)) await this.fillOwnTable(name, setting, replaces, report);
    else if (!pragma?.valid.test(setting)) report.addNotCarried("setting", name, "rowhaul does not know it");
    else {
      const own = await pragmaValue(this.read, name);
      if (own === setting) return;
      if (pragma.moment) return this.tune(object, pragma.moment, report);
      if (own !== pragma.usual && !replaces)
        return report.addNotCarried("setting", name, `it is ${setting}, and the target keeps its own ${own}`);
      await this.run(settingSql(object));
      // SQLite's ODBC driver takes the statement and never runs it.
      if ((await pragmaValue(this.read, name)) !== setting)
        report.addNotCarried("setting", name, `it is ${setting}, which cannot be set through this connection`);
    }
  }

  /** A load makes parents before children and indexes with their tables, but a dump should show no difference. */
  async beforeCommit(): Promise<void> {
    const places = new Map(this.order.splice(0).map((entry, place) => [String(entry), place]));
    if (places.size === 0) return;
    const entries = await allRows(this.read, "SELECT type, name, rowid FROM sqlite_schema ORDER BY rowid");
    const wanted = entries.map(([type, name]) => places.get(String([type, name])) ?? -1);
    // An index has to follow its table, which only the whole order is sure to see to.
    if (wanted.includes(-1) || wanted.every((place, at) => at === 0 || place > wanted[at - 1])) return;
    const first = (entries[entries.length - 1][2] as bigint) + 1n;
    const moves = entries.map(
      ([, , rowid], at) => `UPDATE sqlite_schema SET rowid = ${first + BigInt(wanted[at])} WHERE rowid = ${rowid}`,
    );
    await this.run(editSchemaSql(moves));
  }

  /** Never throws, because the run has succeeded. */
  async afterCommit(): Promise<void> {
    this.hasWrittenBlankPage = false;
    await this.run(this.postponed.splice(0)).catch(() => {});
  }

  private async tune(object: SchemaObject, moment: Pragma["moment"], report: Report): Promise<void> {
    const isPossible = this.isNew && (moment === "committed" || !(await this.has("1")));
    if (!isPossible) report.addNotAskedFor("setting", object.name, `it is ${object.setting}, and ${ONLY_NEW}`);
    else if (moment === "committed") this.postponed = settingSql(object);
    else {
      this.hasWrittenBlankPage = true;
      // The transaction has done nothing yet but settle the format, which only VACUUM can change.
      await this.run(["ROLLBACK", ...settingSql(object), "VACUUM", "BEGIN IMMEDIATE"]);
    }
  }

  private async fillOwnTable(name: string, json: string, replaces: boolean, report: Report): Promise<void> {
    const columns = OWN_TABLES.get(name) ?? [];
    const rows = literalRows(json, columns.length);
    const named = (table: string): Promise<boolean> => this.has(`name = '${table}'`);
    const tablesIn = async (): Promise<Set<string>> =>
      new Set((await allRows(this.read, `SELECT quote(${columns[0]}) FROM ${name}`)).map(String));
    if (name === "sqlite_sequence") {
      // Each table has brought its counter. This adds the order, and what dropped tables have left.
      if (!this.isNew) return;
      const maker = doubleQuoted("rowhaul counted");
      if (!(await named(name)))
        await this.run([`CREATE TABLE ${maker} (a INTEGER PRIMARY KEY AUTOINCREMENT)`, `DROP TABLE ${maker}`]);
      const source = new Set(rows.map(([table]) => table));
      if ([...(await tablesIn())].some((table) => !source.has(table))) return;
      return this.run([`DELETE FROM ${name}`, ...rows.map((row) => insertSql(name, row))]);
    }
    if (!this.isNew && !replaces && (await named("sqlite_stat1")))
      return report.addNotAskedFor("statistics", name, "the target keeps its own");
    const hadSamples = name === "sqlite_stat4" || (await named("sqlite_stat4"));
    if (!(await named(name)))
      await this.run(["ANALYZE sqlite_schema", ...(hadSamples ? [] : ["DROP TABLE IF EXISTS sqlite_stat4"])]);
    if (!(await named(name))) return report.addNotAskedFor("statistics", name, "this build of SQLite has none");
    const known = await tablesIn();
    await this.run(rows.filter(([table]) => !known.has(table)).map((row) => insertSql(name, row)));
  }

  private async has(condition: string): Promise<boolean> {
    return (await allRows(this.read, `SELECT 1 FROM sqlite_schema WHERE ${condition} LIMIT 1`)).length > 0;
  }

  private async run(statements: readonly string[]): Promise<void> {
    for (const sql of statements) await this.execute(sql);
  }
}
