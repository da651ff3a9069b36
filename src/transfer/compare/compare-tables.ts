import { type Column, qualifiedName, type Table } from "../../table/catalog.js";
import { looseName } from "../../table/names.js";
import { commonForm } from "./common-form.js";
import { compareRows, MOST_ROWS_SHOWN, type Row, type Side, type Surplus, type Unmatched } from "./compare-rows.js";
import type { RowStore } from "./row-store.js";

/** One thing that differs between the two ends of a `verify`. */
export interface Difference {
  readonly table: string;
  /** `value`: a row of one key differs. The others are in only one end. */
  readonly kind: "table" | "column" | "row" | "value";
  readonly onlyIn?: "a" | "b";
  /** The row's key, or all of its values where the table has none. */
  readonly key?: Readonly<Record<string, string | null>>;
  readonly column?: string;
  readonly a?: string | null;
  readonly b?: string | null;
}

export interface StoredTable {
  readonly table: Table;
  readonly store: RowStore;
}

export interface Comparison {
  /** The columns that only one end has, and the rows with the first keys. */
  readonly differences: readonly Difference[];
  readonly differingRows: number;
}

/** Shorter than any name that an engine has cut. */
const CUT_NAME_LENGTH = 15;

/** For each name, the position of its counterpart or -1: the same name, the same but for case, or that name cut short. */
export function counterparts(names: readonly string[], others: readonly string[]): number[] {
  const stem = (name: string): string => looseName(name).replace(/^_|_\d+$/g, "");
  const isCut = (a: string, b: string): boolean =>
    stem(a) === stem(b) ||
    (Math.min(a.length, b.length) > CUT_NAME_LENGTH && (a.startsWith(stem(b)) || b.startsWith(stem(a))));
  const free = new Map(others.map((name, index) => [name, index]));
  const take = (name: string | undefined): number => {
    const index = free.get(name ?? "") ?? -1;
    return name !== undefined && free.delete(name) ? index : -1;
  };
  const tests = [(a: string, b: string) => looseName(a) === looseName(b), isCut];
  return tests.reduce(
    (found, test) =>
      found.map((index, at) => (index >= 0 ? index : take([...free.keys()].find((other) => test(names[at], other))))),
    names.map(take),
  );
}

/** With `bMayHaveMore`, rows that only the second table has do not count. `leftOut` are columns of the first. */
export async function compareTables(
  a: StoredTable,
  b: StoredTable,
  options: { key?: readonly string[]; bMayHaveMore?: boolean; leftOut?: ReadonlySet<number>; signal?: AbortSignal },
): Promise<Comparison> {
  const table = qualifiedName(a.table);
  const [namesA, namesB] = [a, b].map((end) => end.table.columns.map(({ name }) => name));
  const inB = counterparts(namesA, namesB);
  const keyNames = [options.key, a.table.primaryKey, b.table.primaryKey].find((names) => names?.length) ?? [];
  const keyPositions = counterparts(keyNames, namesA);
  // A virtual column that cannot be computed here is read as NULL, which is not its value.
  const isUnread = ({ generated }: Column): boolean =>
    Boolean((generated?.needsApplication || generated?.fails) && generated.hasNoValues);
  const isShared = (position: number): boolean =>
    inB[position] >= 0 &&
    !options.leftOut?.has(position) &&
    !isUnread(a.table.columns[position]) &&
    !isUnread(b.table.columns[inB[position]]);
  const key = keyPositions.every(isShared) ? keyPositions : [];
  const shared = [
    ...key,
    ...namesA.map((_, position) => position).filter((position) => isShared(position) && !key.includes(position)),
  ];
  const types = shared.map((position) => [a.table.columns[position].type, b.table.columns[inB[position]].type]);
  const sides: [Side, Side] = [
    {
      store: a.store,
      columns: shared.map((position, index) => ({ position, normalise: commonForm(types[index][0], types[index][1]) })),
    },
    {
      store: b.store,
      columns: shared.map((position, index) => ({
        position: inB[position],
        normalise: commonForm(types[index][1], types[index][0]),
      })),
    },
  ];

  let differingRows = 0;
  let first: Unmatched[] = [];
  const found = (surplus: Surplus): void => {
    const count = options.bMayHaveMore ? surplus.inA : Math.max(surplus.inA, surplus.inB);
    differingRows += count;
    if (
      count === 0 ||
      (first.length === MOST_ROWS_SHOWN && compareKeys(surplus.key, first[MOST_ROWS_SHOWN - 1].key) >= 0)
    )
      return;
    first = [...first, ...surplus.examples().slice(0, count)]
      .sort((x, y) => compareKeys(x.key, y.key))
      .slice(0, MOST_ROWS_SHOWN);
  };
  await compareRows(sides, key.length, found, options.signal);

  const lone = (names: readonly string[], onlyIn: "a" | "b"): Difference[] =>
    names.map((column) => ({ table, kind: "column", onlyIn, column }));
  const rows = first.map((unmatched): Difference => {
    const named = Object.fromEntries(unmatched.key.map((value, index) => [namesA[shared[index]], value]));
    const at = unmatched.a?.findIndex((value, index) => value !== unmatched.b?.[index]) ?? 0;
    if (!unmatched.a || !unmatched.b) return { table, kind: "row", onlyIn: unmatched.a ? "a" : "b", key: named };
    return { table, kind: "value", key: named, column: namesA[shared[at]], a: unmatched.a[at], b: unmatched.b[at] };
  });
  const columns = [
    ...lone(
      namesA.filter((_, position) => inB[position] < 0),
      "a",
    ),
    ...lone(
      namesB.filter((_, position) => !inB.includes(position)),
      "b",
    ),
  ];
  return { differences: [...columns, ...rows], differingRows };
}

/** Numbers by their size, and other keys by their characters. */
function compareKeys(a: Row, b: Row): number {
  const at = a.findIndex((value, index) => value !== b[index]);
  return at < 0 ? 0 : Number(a[at]) - Number(b[at]) || ((a[at] ?? "") < (b[at] ?? "") ? -1 : 1);
}
