import { words } from "../../src/database/standard/ddl.js";
import type { Identity } from "../../src/table/catalog.js";
import type { DictionaryRow } from "./dictionary.js";

/**
 * Unless it is told otherwise, a counter has no numbers below 1, or above -1 if it descends. `origin` is the end of its
 * range that it counts away from.
 */
export function counterSql({ next, increment = "1" }: Identity, origin = next): string {
  const [step, end] = [BigInt(increment), BigInt(origin)];
  const range = step > 0n ? end < 1n && `MINVALUE ${end}` : end > -1n && `MAXVALUE ${end}`;
  return `(${words(`START WITH ${BigInt(next)} INCREMENT BY ${step}`, range)})`;
}

/** What follows ALTER TABLE to make a column count on from `next`. `column` is SQL, and `row` of the COLUMNS query. */
export function restartSql(column: string, identity: Identity, row?: DictionaryRow): string {
  const when = identity.always ? "ALWAYS" : `BY DEFAULT${row?.default_on_null === "YES" ? " ON NULL" : ""}`;
  const end = identity.increment?.startsWith("-") ? /MAX_VALUE: (-?\d+)/ : /MIN_VALUE: (-?\d+)/;
  const origin = end.exec(row?.identity_options ?? "")?.[1];
  return `MODIFY (${column} GENERATED ${when} AS IDENTITY ${counterSql(identity, origin)})`;
}

/**
 * Where a counter has to go on so that it gives nothing before the numbers in `wanted`, or undefined if it is surely past
 * them. It never goes back. `row` is of the COLUMNS query.
 */
export function nextNeeded(
  identity: Identity,
  { cache_size }: DictionaryRow,
  wanted: readonly bigint[],
): string | undefined {
  const [stored, step] = [BigInt(identity.next), BigInt(identity.increment ?? 1)];
  const isBeyond = (left: bigint, right: bigint): boolean => (step > 0n ? left > right : left < right);
  const firstCached = stored - BigInt(cache_size || 0) * step;
  if (!wanted.some((number) => isBeyond(number, firstCached))) return undefined;
  return String(wanted.reduce((far, number) => (isBeyond(number, far) ? number : far), stored));
}
