import type { DescribeOptions } from "../../src/database/driver.js";
import { words } from "../../src/database/standard/ddl.js";
import { readerFor } from "../../src/sql/expression-parser.js";
import { readNames } from "../../src/sql/key-parser.js";
import { parseCreateTable } from "../../src/sql/table-parser.js";
import { type Check, type Column, type Index, type Table, WITHOUT_OVERLAPS } from "../../src/table/catalog.js";
import { cut, masked } from "./clauses.js";
import { OWN_CHARSET, ROW_TIME, SYSTEM_TIME } from "./ddl.js";
import { grammar } from "./grammar.js";
import type { MysqlSession } from "./session.js";
import { showCreate, withoutDatabase, withoutVersionComments } from "./shown-sql.js";
import { collationOf, storageEngineOf, storageOptions, withOptions } from "./table-options.js";
import { ENGINE, MARK, quoteName } from "./types.js";

/** Notes a part of a table that its description lacks. */
export type Lose = (kind: string, name: string, reason: string) => void;

const UNKNOWN = "rowhaul does not know it";
const VERSIONING = "WITH SYSTEM VERSIONING";
/** The clauses of a column that go back as they are. */
const OWN_CLAUSES =
  / (COMPRESSED(=zlib)?|WITHOUT SYSTEM VERSIONING|GENERATED ALWAYS AS ROW (START|END)|STORAGE (DISK|MEMORY)|COLUMN_FORMAT \w+|NOT SECONDARY)\b/g;
/** What is told to a storage engine by name. The parser would take it for part of a default. */
const ATTRIBUTES = / (\w*ENGINE_ATTRIBUTE[ =]+|`~*=)\S+/g;
/** MariaDB remembers an option that the storage engine lacks, and shows it as a comment. */
const IGNORED_OPTION = /\/\* [\w`]+=.*?\*\//g;
const KNOWN_INDEX_OPTIONS = /USING \w+|KEY_BLOCK_SIZE=\d+|WITH PARSER \S+|COMMENT '~*|INVISIBLE|IGNORED/g;

/** Adds defaults, keys, indexes and the rest to a table's columns. All else that SHOW CREATE TABLE says goes to `lose`. */
export async function readDefinition(
  session: MysqlSession,
  name: string,
  columns: readonly Column[],
  { report }: DescribeOptions,
  lose: Lose,
): Promise<Table> {
  const [, shown] = await showCreate(session, "table", name, 1);
  const own = takeOwnSyntax(withoutDatabase(withoutVersionComments(shown), session.database), name, lose);
  const { table, options, skipped } = parseCreateTable(own.sql, grammar, ENGINE);
  for (const clause of skipped) lose("clause", clause, UNKNOWN);
  const engine = storageEngineOf(options);
  if (engine !== "InnoDB")
    report?.warn(`table ${JSON.stringify(name)} is in ${engine}, which gives no consistent view while others write`);
  // MySQL does not name a collation that is the usual one of its character set.
  const implied = columns.find((column) => column.collation && !own.ownCharsets.has(column.name))?.collation;
  const usual = collationOf(options) ?? (implied === "binary" ? undefined : implied);
  const merged = columns.map((column): Column => {
    const parsed = table.columns.find((other) => other.name === column.name) ?? column;
    const { default: initial, generated, identity, onUpdate, srid } = parsed;
    const rest = masked(parsed.declared?.type ?? "").replace(/^\w+(\(~*\))?( unsigned)?( zerofill)?/, "");
    if (rest.trim()) lose("clause", `${name}.${column.name}: ${rest.trim()}`, UNKNOWN);
    return {
      ...column,
      default: initial === "NULL" ? undefined : initial,
      generated,
      identity,
      onUpdate,
      srid,
      clauses:
        own.ownCharsets.has(column.name) && column.collation === usual
          ? [...(own.clauses.get(column.name) ?? []), OWN_CHARSET]
          : own.clauses.get(column.name),
      comment: column.comment?.replace(MARK, "") || undefined,
    };
  });
  for (const index of table.indexes ?? []) {
    const { rest } = cut(index.options ?? "", KNOWN_INDEX_OPTIONS);
    if (rest) lose("index option", `${name}.${index.name}: ${rest.replace(/[ =]+'.*/s, "")}`, UNKNOWN);
  }
  const { kept, lost } = storageOptions(
    options,
    merged.some(({ identity }) => identity),
  );
  for (const option of cut(shown, IGNORED_OPTION).found)
    lose(
      "table option",
      `${name}: ${option.slice(2, -2).replace(/='.*/s, "").trim()}`,
      "its storage engine ignores it",
    );
  for (const option of lost) lose("table option", `${name}: ${option}`, "the copy is a table of its own, without it");
  if (kept.includes(VERSIONING)) lose("history", name, "only the current rows are read");
  const countsTransactions = merged.some(
    ({ type, clauses }) => type.kind === "integer" && ROW_TIME.test(String(clauses)),
  );
  if (countsTransactions) lose("system versioning", name, "it goes by the numbers of this server's transactions");
  // The key that a load has added to satisfy the server is not among the columns.
  const isColumn = (part: string): boolean => columns.some((column) => column.name === part);
  const unnamed = [...own.checked];
  const checks = (table.checks ?? []).map((check) => (check.name ? check : { ...check, column: unnamed.shift() }));
  const { periods, primaryKeyOptions, temporalKeys } = own;
  return withOptions(
    {
      ...table,
      name,
      columns: merged,
      primaryKey: table.primaryKey?.every(isColumn) ? table.primaryKey : undefined,
      indexes: [...temporalKeys, ...(table.indexes ?? [])],
      checks: [...checks, ...periods.flatMap(periodCheck)],
      native: { primaryKeyOptions, periods: periods.length > 0 ? periods : undefined },
    },
    words(usual && `COLLATE=${usual}`, options),
    kept.filter((option) => !(countsTransactions && option === VERSIONING)),
  );
}

interface OwnSyntax {
  /** The statement without the rest. */
  sql: string;
  primaryKeyOptions?: string;
  readonly clauses: Map<string, string[]>;
  /** The columns that have a check in their own definition, in order. */
  readonly checked: string[];
  /** The columns that name their character set. */
  readonly ownCharsets: Set<string>;
  readonly periods: { name: string; columns: string[] }[];
  readonly temporalKeys: Index[];
}

/** Takes from a CREATE TABLE what the parser of all engines has no place for. */
function takeOwnSyntax(sql: string, table: string, lose: Lose): OwnSyntax {
  const own: OwnSyntax = {
    sql,
    clauses: new Map(),
    checked: [],
    ownCharsets: new Set(),
    periods: [],
    temporalKeys: [],
  };
  const reader = readerFor(sql, grammar);
  reader.item(["("]);
  const elements = (reader.list() ?? []).flatMap((item) => {
    const [text, element] = [reader.textOf(item), reader.within(item)];
    if (element.takes("PERIOD", "FOR")) {
      own.periods.push({ name: element.name() ?? "", columns: readNames(element) });
      return [];
    }
    if (/^(PRIMARY|UNIQUE) KEY .* WITHOUT OVERLAPS\)/s.test(text)) {
      const isPrimary = element.takesOneOf(["PRIMARY KEY", "UNIQUE KEY"]) === "PRIMARY KEY" || undefined;
      const name = element.name() ?? "primary_key";
      const parts = readNames(element).map((column) => ({ column }));
      const options = element.textOf(element.item()) || undefined;
      own.temporalKeys.push({ name, isPrimary, isConstraint: true, parts, special: WITHOUT_OVERLAPS, options });
      return [];
    }
    if (element.takes("PRIMARY", "KEY") && element.list())
      own.primaryKeyOptions = element.textOf(element.item()) || undefined;
    if (item[0].kind !== "name") return text;
    const column = element.name() ?? "";
    const { rest, found } = cut(text, OWN_CLAUSES);
    if (found.length > 0) own.clauses.set(column, found);
    if (masked(rest).includes(" CHECK (")) own.checked.push(column);
    if (masked(rest).includes(" CHARACTER SET ")) own.ownCharsets.add(column);
    const attributes = cut(rest, ATTRIBUTES);
    for (const attribute of attributes.found)
      lose("clause", `${table}.${column}: ${attribute.replace(/[ =].*/s, "")}`, UNKNOWN);
    return attributes.rest;
  });
  const options = reader.textOf(reader.lexemes.slice(reader.position));
  return { ...own, sql: `CREATE TABLE ${quoteName(table)} (${elements.join(", ")}) ${options}` };
}

/** What a period means to an engine that has none. */
function periodCheck({ name, columns }: OwnSyntax["periods"][number]): Check[] {
  return name === SYSTEM_TIME ? [] : [{ name, sql: columns.map(quoteName).join(" < "), scope: "other" }];
}
