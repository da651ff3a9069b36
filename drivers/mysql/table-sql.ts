import { type Dialect, quoteNames, quoteTable, type TableDesign } from "../../src/database/dialect.js";
import { createTableSql, indexPartsSql, temporalKeySql, words } from "../../src/database/standard/ddl.js";
import { type Check, type Column, type IndexPart, type Table, WITHOUT_OVERLAPS } from "../../src/table/catalog.js";
import { checkDefinition, columnSql, OWN_CHARSET, ROW_TIME, SYSTEM_TIME } from "./ddl.js";
import { CHECKS_OFF, CHECKS_ON, hasBrokenCheck, LAX_MODE, STRICT_MODE } from "./lax-plan.js";
import { collationOf, isVersioned, storageEngineOf } from "./table-options.js";
import { KEY_CHARACTERS } from "./types.js";

type NamedIndex = TableDesign["indexes"][number];

const LONG_TYPE = /^\w*(text|blob)\b/;
/** Below InnoDB's limits on the columns of a table, and on the bytes that a row keeps in its page. */
const INNODB_COLUMNS = 1000;
const INNODB_ROW_BYTES = 8000;

/**
 * `collation` is that of a table which names none. A load fills even the tables of other storage engines as InnoDB, whose
 * rows it can take back, and converts them afterwards. A script makes them at once.
 */
export function tableSql(
  dialect: Dialect,
  given: TableDesign,
  collation: string,
  isScript: boolean,
): { before: string[]; after: string[] } {
  const table = isVersioned(given) ? given : withoutVersions(given);
  const { indexes, native } = table;
  const engine = storageEngineOf(native?.options);
  const isConverted = engine !== "InnoDB" && !isScript && !isVersioned(table) && fitsInnodb(table);
  const counted = table.columns.find(({ identity }) => identity);
  const own = native?.options ?? `DEFAULT CHARSET=utf8mb4 COLLATE=${collation}`;
  // ARCHIVE refuses a row whose number is below its counter.
  const number = engine === "ARCHIVE" ? 0n : BigInt(counted?.identity?.next ?? 0);
  const next = number > 0n && `AUTO_INCREMENT=${number}`;
  const comment = table.comment && `COMMENT=${dialect.literal({ kind: "text", text: table.comment })}`;
  const parts = new TableParts(dialect, table);
  const alter = (changes: readonly string[], options?: string): string =>
    words(`ALTER TABLE ${quoteTable(dialect, table)}`, [...changes, ...(options ? [options] : [])].join(", "));
  const create = (early: readonly (string | false | undefined)[], options: string): string =>
    createTableSql(dialect, table, [...parts.columns(!isConverted), ...early, ...parts.rules()], options);
  const added = (group: readonly NamedIndex[]): string[] => group.map((index) => `ADD ${parts.index(index)}`);
  const room = engine === "MEMORY" ? ["SET max_heap_table_size = 4294966272"] : [];
  const unchecked = (statements: readonly string[]): string[] =>
    hasBrokenCheck(table) && statements.length > 0 ? [CHECKS_OFF, ...statements, CHECKS_ON] : [...statements];

  // A counted column has to start a key from the first moment. MyISAM can also count within the parts before it.
  const isInKey = (names: readonly (string | undefined)[] = []): boolean =>
    /MyISAM|Aria/.test(engine) ? names.includes(counted?.name) : names[0] === counted?.name;
  const needsKey = counted && !isInKey(table.primaryKey);
  const position = needsKey ? indexes.findIndex((index) => isInKey(index.parts.map(({ column }) => column))) : -1;
  const ownKey = needsKey && position < 0 && `KEY (${dialect.quoteName(counted.name)})`;
  if (isConverted) {
    const changes = [
      ...(counted ? [`MODIFY ${parts.column(counted)}`] : []),
      ...(table.primaryKey && native?.primaryKeyOptions ? ["DROP PRIMARY KEY", `ADD ${parts.primaryKey()}`] : []),
      ...(ownKey ? [`ADD ${ownKey}`] : []),
      ...added(indexes),
    ];
    const charset = /^DEFAULT CHARSET=\w+( COLLATE=\w+)?/.exec(own)?.[0];
    return {
      before: [create([parts.primaryKey(false)], words("ENGINE=InnoDB", comment, charset))],
      after: [...room, ...unchecked([alter(changes, words(next, own))])],
    };
  }
  // The indexes keep their order. A versioned table does not let all of them be added later, and the partitions of
  // other storage engines would forget their options.
  const earlyCount =
    isVersioned(table) || (engine !== "InnoDB" && native?.isPartitioned) ? indexes.length : position + 1;
  const later = indexes.slice(earlyCount);
  // InnoDB builds one full-text index at a time.
  const groups = [
    later.filter(({ special }) => special !== "FULLTEXT"),
    ...later.filter(({ special }) => special === "FULLTEXT").map((index) => [index]),
  ].filter(({ length }) => length > 0);
  const early = [parts.primaryKey(), ownKey, ...indexes.slice(0, earlyCount).map((index) => parts.index(index))];
  const before = [...room, create(early, words(engine === "InnoDB" && "ENGINE=InnoDB", next, comment, own))];
  const after = unchecked(groups.map((group) => alter(added(group))));
  // The source may have computed values that a strict mode refuses, and a script cannot try again without them.
  const isLax = isScript && native !== undefined && table.columns.some(({ generated }) => generated);
  return isLax ? { before: [...before, LAX_MODE], after: [LAX_MODE, ...after, STRICT_MODE] } : { before, after };
}

/** The SQL of the elements of one table. */
class TableParts {
  /** MariaDB knows JSON by a check in the column's own definition. */
  private readonly ownChecks = new Map<string, Check>();
  private readonly isMariadb: boolean;

  constructor(
    private readonly dialect: Dialect,
    private readonly table: TableDesign,
  ) {
    this.isMariadb = dialect.server?.startsWith("MariaDB") === true;
    for (const check of this.isMariadb ? table.checks : []) {
      const column = check.column === undefined ? undefined : this.columnCalled(check.column);
      if (column && !this.ownChecks.has(column.name)) this.ownChecks.set(column.name, check);
    }
  }

  columns(withCounter: boolean): string[] {
    return this.table.columns.map((column) => this.column(withCounter ? column : { ...column, identity: undefined }));
  }

  column(column: Column): string {
    const { name, collation, generated, notNull } = column;
    const isUsual =
      collation === collationOf(this.table.native?.options ?? "") && !column.clauses?.includes(OWN_CHARSET);
    // MariaDB has no other way to say that a generated column is NOT NULL.
    const required = this.isMariadb && generated && notNull;
    const check =
      this.ownChecks.get(name) ?? (required ? { sql: `${this.dialect.quoteName(name)} IS NOT NULL` } : undefined);
    return columnSql(this.dialect, isUsual ? { ...column, collation: undefined } : column, check);
  }

  primaryKey(withOptions = true): string | undefined {
    const { primaryKey, primaryKeyParts = [], columns, native } = this.table;
    const parts = primaryKey?.map((column, at): IndexPart => {
      const { prefix, descending } = primaryKeyParts[at] ?? {};
      // A column that was cast to another type may have no prefix.
      const type = columns.find(({ name }) => name === column)?.declared?.type ?? "";
      return { column, descending, prefix: /^\w*(char|binary|text|blob)/.test(type) ? prefix : undefined };
    });
    return (
      parts && words("PRIMARY KEY", indexPartsSql(this.dialect, { parts }), withOptions && native?.primaryKeyOptions)
    );
  }

  /** An index that is not unique finds rows as well by the first characters of a long text. */
  index(index: NamedIndex): string {
    const { dialect, table } = this;
    const name = `KEY ${dialect.quoteName(index.name)}`;
    if (index.special === WITHOUT_OVERLAPS)
      return temporalKeySql(dialect, index).replace(/^UNIQUE/, () => `UNIQUE ${name}`);
    const share = Math.floor((KEY_CHARACTERS - 10 * index.parts.length) / index.parts.length);
    const parts = index.parts.map((part) => {
      const { type, declared } = table.columns.find((column) => column.name === part.column) ?? {};
      const isLong =
        LONG_TYPE.test(declared?.type ?? "") || (type?.kind === "text" && (type.length ?? 0) > share && !table.native);
      return isLong && !part.prefix && !index.unique && !index.special
        ? { ...part, prefix: Math.min(share, 191) }
        : part;
    });
    return words(index.unique && "UNIQUE", index.special, name, indexPartsSql(dialect, { parts }), index.options);
  }

  /** The periods, and the checks that stand apart from the columns. */
  rules(): string[] {
    const { dialect, table } = this;
    const periods = (table.native?.periods ?? []).map(({ name, columns }) => {
      const ends = quoteNames(
        dialect,
        columns.map((column) => this.columnCalled(column) ?? column),
      );
      return `PERIOD FOR ${name === SYSTEM_TIME ? name : dialect.quoteName(name)} (${ends})`;
    });
    const placed = new Set(this.ownChecks.values());
    return [...periods, ...table.checks.flatMap((check) => (placed.has(check) ? [] : checkDefinition(dialect, check)))];
  }

  private columnCalled(sourceName: string): Column | undefined {
    return this.table.columns.find((column) => (column.sourceName ?? column.name) === sourceName);
  }
}

/** Without system versioning, the times of a row's version are ordinary values. */
function withoutVersions(table: TableDesign): TableDesign {
  const { columns, native } = table;
  return {
    ...table,
    columns: columns.map((column) => ({
      ...column,
      clauses: column.clauses?.filter((clause) => !ROW_TIME.test(clause) && !clause.endsWith("VERSIONING")),
    })),
    native: native && { ...native, periods: native.periods?.filter(({ name }) => name !== SYSTEM_TIME) },
  };
}

/** InnoDB moves only values that may be longer than 255 bytes out of the page. */
function fitsInnodb({ columns }: Table): boolean {
  const bytes = columns.map(({ declared }) => {
    const length = /^(?:var)?(?:char|binary)\((\d+)/.exec(declared?.type ?? "")?.[1];
    return length === undefined ? 40 : Number(length) > 255 ? 40 : 4 * Number(length);
  });
  return (
    columns.length <= INNODB_COLUMNS && bytes.reduce((sum, own) => sum + Math.min(own, 768), 0) <= INNODB_ROW_BYTES
  );
}
