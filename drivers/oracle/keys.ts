// Oracle refuses an index by the declared width of its columns, whatever the rows hold.
import { splitTypeName } from "../../src/database/script/standard-script.js";
import { type KeyColumn, wholeKeys } from "../../src/database/standard/dialect.js";
import { type KeyContext, withoutForeignKeys } from "../../src/database/standard/keys.js";
import {
  type Column,
  columnsOfIndex,
  type Index,
  qualifiedName,
  type Table,
  tableKey,
} from "../../src/table/catalog.js";
import { CHARACTER_BYTES } from "./types.js";

const MOST_COLUMNS = 32;
/** In the usual block of 8 KB. */
const KEY_BYTES = 6398;
/** An entry also has a row's address, and the length of each column. */
const ENTRY_BYTES = 12;
const LENGTH_BYTES = 2;
/** Of a NUMBER. Times and floats have fewer. */
const SCALAR_BYTES = 22;
const TOO_MANY = `has no key or index of more than ${MOST_COLUMNS} columns`;

const roomFor = (columns: number): number => KEY_BYTES - ENTRY_BYTES - LENGTH_BYTES * columns;
const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0);

function bytesOf(declared: string): number {
  const { name, sizes } = splitTypeName(declared);
  if (!/char|raw/.test(name)) return SCALAR_BYTES;
  return (sizes[0] ?? 1) * (/ CHAR\)/i.test(declared) ? CHARACTER_BYTES : 1);
}

/** An index that is not unique is never a reason to narrow a column. */
export function sizeObstacle(index: Index, { columns }: Table): string | undefined {
  const names = columnsOfIndex(index);
  const widths = columns.flatMap(({ name, declared }) => (names.includes(name) ? bytesOf(declared?.type ?? "") : []));
  if (widths.length > MOST_COLUMNS) return TOO_MANY;
  return sum(widths) > roomFor(widths.length)
    ? `cannot index columns of more than ${KEY_BYTES} bytes in all`
    : undefined;
}

export function limitKeys(given: readonly Table[], context: KeyContext): Table[] {
  const tables = withoutForeignKeys(given, context, ({ columns }) =>
    columns.length > MOST_COLUMNS ? TOO_MANY : undefined,
  ).map((table) => {
    const { primaryKey = [] } = table;
    if (primaryKey.length <= MOST_COLUMNS) return table;
    context.report.addNotCarried("primary key", qualifiedName(table), `${context.dialect.engine} ${TOO_MANY}`);
    return { ...table, primaryKey: undefined };
  });
  return withNarrowKeys(tables, context);
}

/** Columns that foreign keys join, and the bytes that each of them may have. */
interface Group {
  readonly members: Column[];
  most: number;
}

/** The widest columns of a key share what the others leave, and pass that limit on along foreign keys. */
function withNarrowKeys(tables: readonly Table[], { dialect }: KeyContext): Table[] {
  const groupOf = joinedColumns(tables);
  const widthOf = (column: Column, table: Table): number =>
    Math.min(bytesOf(dialect.storeColumn(column, table).sql), groupOf(column).most);
  const keys = tables
    .flatMap((table) => wholeKeys(table).map((names) => ({ table, columns: columnsNamed(table, new Set(names)) })))
    .filter(({ columns }) => columns.length <= MOST_COLUMNS)
    // What a long key takes from a column is then free for its neighbours in shorter ones.
    .sort((a, b) => b.columns.length - a.columns.length);
  for (const { table, columns } of keys) {
    const share = fairShare(columns.map((column) => widthOf(column, table)));
    for (const group of columns.map(groupOf)) group.most = Math.min(group.most, share);
  }
  const narrowed = (column: Column, table: Table): KeyColumn => {
    const { most } = groupOf(column);
    if (most === Number.POSITIVE_INFINITY || most >= bytesOf(dialect.storeColumn(column, table).sql)) return column;
    return { ...column, keyLength: column.type.kind === "binary" ? most : Math.floor(most / CHARACTER_BYTES) };
  };
  return tables.map((table) => ({ ...table, columns: table.columns.map((column) => narrowed(column, table)) }));
}

/** The greatest width at which columns have to be cut to fit a key. Infinite if they fit as they are. */
function fairShare(widths: readonly number[]): number {
  let room = roomFor(widths.length);
  for (const [index, width] of widths.toSorted((a, b) => a - b).entries()) {
    const share = Math.floor(room / (widths.length - index));
    if (width > share) return share;
    room -= width;
  }
  return Number.POSITIVE_INFINITY;
}

function joinedColumns(tables: readonly Table[]): (column: Column) => Group {
  const groups = new Map<Column, Group>();
  const groupOf = (column: Column): Group => {
    const group = groups.get(column) ?? { members: [column], most: Number.POSITIVE_INFINITY };
    groups.set(column, group);
    return group;
  };
  const join = (kept: Group, other: Group): void => {
    for (const column of kept === other ? [] : other.members) {
      kept.members.push(column);
      groups.set(column, kept);
    }
  };
  const parents = new Map(tables.map((table) => [tableKey(table), table]));
  for (const table of tables)
    for (const key of table.foreignKeys ?? []) {
      const own = columnsNamed(table, key.columns);
      for (const [index, theirs] of columnsNamed(parents.get(tableKey(key.parent)), key.parentColumns).entries())
        join(groupOf(theirs), groupOf(own[index]));
    }
  return groupOf;
}

function columnsNamed(table: Table | undefined, names: Iterable<string>): Column[] {
  return [...names].flatMap((name) => table?.columns.find((column) => column.name === name) ?? []);
}
