// From version 17 on, the least and the greatest interval stand for the infinities. No server objects to the other
// meaning: an old one takes a binary infinity for a number of years, and a new one takes those years for infinity.

import { misfit } from "../../src/base/error.js";
import type { ColumnType } from "../../src/table/column-type.js";
import { has, serverName } from "./versions.js";

/** In canonical text, and as pg_dump writes them inside a type that is carried as text. */
const EXTREMES = [
  "P178956970Y7M2147483647DT2562047788H54.775807S",
  "P-178956970Y-8M-2147483648DT-2562047788H-54.775808S",
  "178956970 years 7 mons 2147483647 days 2562047788:00:54.775807",
  "-178956970 years -8 mons -2147483648 days -2562047788:00:54.775808",
];
const EXTREME_HOURS = "2562047788";

type Type = Pick<ColumnType, "kind"> & { readonly element?: ColumnType };

/** What the text of a value has in it if `refuseInterval` objects. Undefined for a type that needs no check. */
export function intervalSign({ kind, element }: Type, version: number): string | undefined {
  const own = element?.kind ?? kind;
  if (has(version, "infinite intervals")) return own === "duration" || own === "native" ? EXTREME_HOURS : undefined;
  return own === "duration" ? "infinity" : undefined;
}

export function refuseInterval(text: string, type: Type, version: number): void {
  const sign = intervalSign(type, version);
  if (sign === undefined || !text.includes(sign)) return;
  const remedy = "Change the value, or keep it as text with --cast TABLE.COLUMN=text.";
  if (sign !== EXTREME_HOURS)
    throw misfit(text, `is an infinite interval, which ${serverName(version)} cannot hold`, remedy);
  if (EXTREMES.some((extreme) => text.includes(extreme)))
    throw misfit(text, "is a finite interval that PostgreSQL 17 and later take for an infinite one", remedy);
}
