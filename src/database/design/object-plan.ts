import { quoted } from "../../base/error.js";
import { NotPortable } from "../../sql/expression-parser.js";
import {
  NO_STATEMENTS,
  objectKey,
  qualifiedName,
  type SchemaObject,
  type Table,
  type TableName,
  tableKey,
} from "../../table/catalog.js";
import { distinctNames } from "../../table/names.js";
import { mentions } from "../../table/select-catalog.js";
import { quoteTable } from "../dialect.js";
import { keptInheritance } from "./column-plan.js";
import type { Translation } from "./translation.js";
import { ViewTranslator } from "./view-translator.js";

/** What a catalog from a file may run: it makes things, and drops or reaches nothing. */
const ALLOWED =
  /^\s*(CREATE\s(?!\s*(DATABASE|USER|LOGIN|CREDENTIAL|DIRECTORY|ROLE|SERVER|TABLESPACE|SUBSCRIPTION)\b)|ALTER (TABLE|SEQUENCE) |COMMENT ON |SET GENERATOR |SET sql_mode = '[\w,]*'$|SET character_set_client = \w+, collation_connection = \w+(, time_zone = '[\w/:+-]+')?$|ALTER DATABASE COLLATE \w+$)/i;

const COMPLETES =
  /^ALTER (INDEX|DOMAIN|MATERIALIZED VIEW|STATISTICS|PUBLICATION|OPERATOR FAMILY|TEXT SEARCH CONFIGURATION) /;
const COUNTS =
  /^(SELECT pg_catalog\.setval\(E?('[^']*')+, -?\d+, true\)|INSERT INTO (?<table>("[^"]*"|[\w$.])+) SELECT FROM generate_series\(1 \+ \(SELECT count\(\*\) FROM \k<table>\), \d+\))$/;

function isAllowedStatement(sql: string): boolean {
  return [ALLOWED, COMPLETES, COUNTS].some((pattern) => pattern.test(sql));
}

/** The objects that can stand as they are. The others are reported, or left for `translateViews`. */
export function keptObjects(translation: Translation): SchemaObject[] {
  const { objects = [], leftOut = [], engine } = translation.catalog;
  const { to, report, isSameEngine } = translation;
  return objects.flatMap((object) => {
    if (isNeedless(object, translation)) return [];
    const obstacle = obstacleTo(object, translation, leftOut);
    if (obstacle === undefined) return to.adaptObject ? (to.adaptObject(object, report) ?? []) : object;
    if (object.isTuning && !isSameEngine)
      report.addNotAskedFor("tuning", "storage and statistics", `they are settings of ${engine}`);
    else if (!isRewritable(object) && !object.implied)
      report.addNotCarried(object.kind, qualifiedName(object), obstacle);
    return [];
  });
}

/** An inheritance that a table is made with, or a schema whose tables have gone to another. */
function isNeedless({ kind, name, table }: SchemaObject, translation: Translation): boolean {
  const { tables } = translation.catalog;
  if (kind === "schema") return tables.some((other) => other.sourceName?.schema === name && other.schema !== name);
  const child = kind === "inheritance" && table && translation.tableNamed(table);
  return Boolean(child && keptInheritance(child, translation));
}

/** Hands out the objects that tables may need, each once the tables that it needs itself are there. */
export class ObjectQueue {
  private readonly pending: Set<string>;

  constructor(
    private early: readonly SchemaObject[],
    tables: readonly Table[],
  ) {
    this.pending = new Set(tables.map(keyInSource));
  }

  takeReady(): SchemaObject[] {
    const waiting = new Set<string>();
    const ready = this.early.filter((object) => {
      const mustWait = object.needs?.map(objectKey).some((key) => this.pending.has(key) || waiting.has(key));
      if (mustWait) waiting.add(objectKey(object));
      return !mustWait;
    });
    this.early = this.early.filter((object) => waiting.has(objectKey(object)));
    return ready;
  }

  noteComplete(table: Table): void {
    this.pending.delete(keyInSource(table));
  }

  takeRest(): SchemaObject[] {
    this.pending.clear();
    return this.takeReady();
  }
}

function keyInSource(table: Table): string {
  return objectKey({ ...(table.sourceName ?? table), kind: "table" });
}

function obstacleTo(
  { statements, reason, query, kind, early, setting, needs }: SchemaObject,
  translation: Translation,
  leftOut: readonly TableName[],
): string | undefined {
  const { catalog, to } = translation;
  if (statements.length === 0 && setting !== undefined && translation.isSameEngine) return undefined;
  if (statements.length === 0) return reason ?? NO_STATEMENTS;
  if (!translation.isSameEngine)
    return `it is written for ${catalog.engine}, and ${to.engine} has ${/trigger|function|procedure/.test(kind) ? "another language" : "nothing just like it"}`;
  if (!statements.every(isAllowedStatement)) return "it has a statement that does more than make it";
  const sql = query ?? statements.join(" ");
  const stale =
    early && !/function|procedure|view/.test(kind)
      ? undefined
      : translation.staleName(
          sql,
          catalog.tables.filter((table) => mentions(sql, (table.sourceName ?? table).name)),
        );
  if (stale !== undefined) return `it uses ${quoted(stale)}, which is renamed`;
  const isUsed = (table: TableName): boolean =>
    needs
      ? needs.some((other) => /table|view/.test(other.kind) && tableKey(other) === tableKey(table))
      : mentions(sql, table.name);
  const missing = early && query === undefined ? undefined : leftOut.find(isUsed);
  return missing && `it uses ${quoted(qualifiedName(missing))}, which is left out`;
}

function isRewritable({ kind, query }: SchemaObject): boolean {
  return kind === "view" && query !== undefined;
}

/** Rewrites the views that are not among `kept`, over the tables as the target holds them. */
export function translateViews(
  translation: Translation,
  kept: readonly SchemaObject[],
  tables: readonly Table[],
): SchemaObject[] {
  const { to, catalog } = translation;
  // A table that others inherit from shows their rows too, which it does nowhere else.
  const parents = (catalog.objects ?? [])
    .filter(({ kind }) => kind === "inheritance")
    .flatMap(({ columns = [] }) => columns);
  const known = tables.filter(
    (table) => translation.isSameEngine || !parents.includes((table.sourceName ?? table).name),
  );
  const findTable = (wanted: TableName): Table | undefined => {
    const named = (equal: (name: TableName) => boolean): Table | undefined =>
      known.find((table) => equal(table.sourceName ?? table));
    return (
      named((name) => tableKey(name) === tableKey(wanted)) ??
      named((name) => name.schema === undefined && name.name.toLowerCase() === wanted.name.toLowerCase())
    );
  };
  const views: SchemaObject[] = [];
  const translate = (view: SchemaObject, from: NonNullable<Translation["from"]>): void => {
    const { sql, columns } = new ViewTranslator(view.query ?? "", from, to, findTable).translate(view.columns);
    const [name] = distinctNames([to.hasSchemas ? view.name : qualifiedName(view)], to.tableNames);
    const target = { name, schema: to.hasSchemas ? view.schema : undefined };
    known.push({ ...target, columns, sourceName: view });
    views.push({
      ...target,
      kind: "view",
      query: sql,
      statements: [`CREATE VIEW ${quoteTable(to, target)} AS ${sql}`],
    });
  };

  // A view may read another, so they are tried until no more succeed.
  const keptViews = new Set(kept.filter(isRewritable).map(tableKey));
  let waiting = (catalog.objects ?? []).filter((object) => isRewritable(object) && !keptViews.has(tableKey(object)));
  for (let before = Number.POSITIVE_INFINITY; translation.from && waiting.length < before; ) {
    before = waiting.length;
    waiting = waiting.filter((view) => {
      try {
        return translation.from && translate(view, translation.from);
      } catch (error) {
        if (error instanceof NotPortable) return true;
        throw error;
      }
    });
  }
  for (const view of waiting) translation.attempt("view", qualifiedName(view), (from) => translate(view, from));
  return views;
}
