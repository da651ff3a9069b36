import {
  NO_STATEMENTS,
  qualifiedName,
  type SchemaObject,
  type Table,
  type TableName,
  tableKey,
} from "../../table/catalog.js";
import { distinctNames } from "../../table/names.js";
import { mentions } from "../../table/select-catalog.js";
import { quoted } from "../../values/error.js";
import { quoteTable } from "../dialect.js";
import { NotPortable } from "../sql/expression-parser.js";
import { ViewTranslator } from "../sql/view-translator.js";
import type { Translation } from "./translation.js";

/** What a catalog from a file may run: it makes things, and drops or reaches nothing. */
const ALLOWED =
  /^\s*(CREATE\s(?!\s*(DATABASE|USER|LOGIN|CREDENTIAL|DIRECTORY|ROLE|SERVER|TABLESPACE|SUBSCRIPTION)\b)|ALTER (TABLE|SEQUENCE) |COMMENT ON |SET GENERATOR |SET sql_mode = '[\w,]*'$|SET character_set_client = \w+, collation_connection = \w+(, time_zone = '[\w/:+-]+')?$|ALTER DATABASE COLLATE \w+$)/i;

function isAllowedStatement(sql: string): boolean {
  return ALLOWED.test(sql);
}

/** The objects that can stand as they are. The others are reported, or left for `translateViews`. */
export function keptObjects(translation: Translation): SchemaObject[] {
  const { objects = [], leftOut = [] } = translation.catalog;
  const { to, report } = translation;
  return objects.flatMap((object) => {
    const obstacle = obstacleTo(object, translation, leftOut);
    if (obstacle === undefined) return to.adaptObject ? (to.adaptObject(object, report) ?? []) : object;
    if (!isRewritable(object) && !object.implied) report.omit(object.kind, qualifiedName(object), obstacle);
    return [];
  });
}

function obstacleTo(
  { statements, reason, query, kind, early, setting }: SchemaObject,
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
    early && !/function|procedure/.test(kind)
      ? undefined
      : translation.staleName(
          sql,
          catalog.tables.filter((table) => mentions(sql, (table.sourceName ?? table).name)),
        );
  if (stale !== undefined) return `it uses ${quoted(stale)}, which is renamed`;
  const missing = early ? undefined : leftOut.find(({ name }) => mentions(sql, name));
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
