import { misfit } from "../../src/base/error.js";
import { splitTypeName } from "../../src/database/script/standard-script.js";
import type { Column } from "../../src/table/catalog.js";
import type { TypeKind } from "../../src/table/column-type.js";
import { nearestFloat32 } from "../../src/values/float-text.js";
import { numberText } from "./numbers.js";
import { dayToSecond, momentText, yearToMonth } from "./times.js";
import { LONGEST_RAW } from "./types.js";

export type BindType = "VARCHAR" | "NVARCHAR" | "RAW" | "CLOB" | "NCLOB" | "BLOB" | "BINARY_FLOAT" | "BINARY_DOUBLE";
export type BindValue = string | number | Buffer | null;

/** SQL that stands for a value, with a `?` for each of `types`. Equal forms are the same object. */
export interface BindForm {
  readonly sql: string;
  readonly types: readonly BindType[];
}

export interface BoundParameter {
  readonly form: BindForm;
  readonly values: readonly BindValue[];
}

/** Binds canonical text exactly, or throws VALUE_RANGE. NULL gets the form of a usual value. */
export type Binder = (text: string | null) => BoundParameter;

export interface BinderOptions {
  /** Whether the database stores text as UTF-8. */
  readonly isUnicode: boolean;
  /** Whether empty LOBs and short ones should have one form, so that they can share a round trip. */
  readonly mixesEmpty?: boolean;
}

interface LobForms {
  readonly short: BindForm;
  readonly long: BindForm;
  readonly empty: BindForm;
  readonly shortOrEmpty?: BindForm;
  /** In bytes. Anything longer goes through a temporary LOB. */
  readonly longestShort: number;
}

const form = (sql: string, ...types: BindType[]): BindForm => ({ sql, types });
export const TEXT_FORM = form("?", "VARCHAR");
const NATIONAL = form("?", "NVARCHAR");
const RAW = form("?", "RAW");
const FLOAT = form("?", "BINARY_FLOAT");
const DOUBLE = form("?", "BINARY_DOUBLE");
// The client takes these only as doubles and Dates, so they travel as text with a format of their own.
const NUMBER = form("TO_NUMBER(?)", "VARCHAR");
const DATE = form("TO_DATE(?, 'YYYY-MM-DD HH24:MI:SS')", "VARCHAR");
const TIMESTAMP = form("TO_TIMESTAMP(?, 'YYYY-MM-DD HH24:MI:SS.FF')", "VARCHAR");
const INSTANT = form("TO_TIMESTAMP_TZ(?, 'YYYY-MM-DD HH24:MI:SS.FF TZH:TZM')", "VARCHAR");
const MONTHS = form("TO_YMINTERVAL(?)", "VARCHAR");
const DAYS = form("TO_DSINTERVAL(?)", "VARCHAR");

const CLOB: LobForms = {
  short: TEXT_FORM,
  long: form("?", "CLOB"),
  empty: form("EMPTY_CLOB()"),
  shortOrEmpty: form("CASE ? WHEN 'empty' THEN EMPTY_CLOB() ELSE TO_CLOB(?) END", "VARCHAR", "VARCHAR"),
  longestShort: 4000,
};
/** The client declares four times the size of a national string. */
const NCLOB: LobForms = { short: NATIONAL, long: form("?", "NCLOB"), empty: CLOB.empty, longestShort: 1000 };
const BLOB: LobForms = {
  short: RAW,
  long: form("?", "BLOB"),
  empty: form("EMPTY_BLOB()"),
  shortOrEmpty: form("CASE ? WHEN 'empty' THEN EMPTY_BLOB() ELSE TO_BLOB(?) END", "VARCHAR", "RAW"),
  longestShort: LONGEST_RAW,
};

const bytesOf = (text: string): Buffer => Buffer.from(text.slice(2), "hex");
const single =
  (shape: BindForm, encode: (text: string) => BindValue): Binder =>
  (text) => ({ form: shape, values: [text === null ? null : encode(text)] });

export function binderOf(kind: TypeKind, column: Column | undefined, options: BinderOptions): Binder {
  const declared = column?.declared?.type ?? "";
  const { name } = splitTypeName(declared);
  if (name === "xmltype" || column?.type.kind === "native") return single(TEXT_FORM, refuser(declared));
  // A timestamp of more than six digits comes as text.
  if (kind === "timestamptz" || /^timestamp with/.test(name)) return single(INSTANT, momentText);
  if (kind === "date") return single(DATE, (text) => momentText(text).slice(0, -2));
  if (kind === "timestamp" || name === "timestamp") return single(TIMESTAMP, momentText);
  if (kind === "integer" || kind === "decimal") return single(NUMBER, (text) => numberText(text, declared));
  if (kind === "boolean") return single(NUMBER, (text) => (text === "true" ? "1" : "0"));
  if (kind === "float")
    return name === "binary_float"
      ? single(FLOAT, (text) => nearestFloat32(withoutMinusZero(text)))
      : single(DOUBLE, (text) => Number(withoutMinusZero(text)));
  if (kind === "duration") return durationBinder(name, declared);
  if (kind === "binary")
    return name === "blob" || name === ""
      ? lobBinder(BLOB, bytesOf, name !== "", options)
      : single(RAW, (text) => bytesOf(text === "\\x" ? refuseEmpty(text) : text));
  if (name === "json") return lobBinder(CLOB, withExactNumbers, false, options);
  if (/^(n?clob)?$/.test(name)) return lobBinder(name === "nclob" ? NCLOB : CLOB, String, name !== "", options);
  const width = /^n?char$/.test(name) ? fixedWidth(declared, options) : String;
  return single(/^n(var)?char/.test(name) ? NATIONAL : TEXT_FORM, (text) => width(text || refuseEmpty(text)));
}

function lobBinder(
  forms: LobForms,
  encode: (text: string) => string | Buffer,
  holdsEmpty: boolean,
  { mixesEmpty }: BinderOptions,
): Binder {
  const shared = holdsEmpty && mixesEmpty ? forms.shortOrEmpty : undefined;
  return (text) => {
    const value = text === null ? null : encode(text);
    if (value?.length === 0) {
      if (!holdsEmpty) refuseEmpty(text ?? "");
      return shared ? { form: shared, values: ["empty", null] } : { form: forms.empty, values: [] };
    }
    if (value !== null && Buffer.byteLength(value) > forms.longestShort) return { form: forms.long, values: [value] };
    return shared ? { form: shared, values: [null, value] } : { form: forms.short, values: [value] };
  };
}

function durationBinder(name: string, declared: string): Binder {
  const refuse = (text: string): never => {
    throw misfit(text, `would be changed in ${declared}`, "Store durations of this kind as text.");
  };
  if (name.startsWith("interval year")) return single(MONTHS, (text) => yearToMonth(text) ?? refuse(text));
  const digits = Number(/SECOND ?\((\d)\)/i.exec(declared)?.[1] ?? 6);
  if (name.startsWith("interval day")) return single(DAYS, (text) => dayToSecond(text, digits) ?? refuse(text));
  return (text) => {
    const [days, months] = text === null ? [] : [dayToSecond(text), yearToMonth(text)];
    return { form: days ? DAYS : months ? MONTHS : TEXT_FORM, values: [days ?? months ?? text] };
  };
}

function fixedWidth(declared: string, { isUnicode }: BinderOptions): (text: string) => string {
  const [width = 1] = splitTypeName(declared).sizes;
  const lengthOf = (text: string): number => {
    if (/^N/i.test(declared)) return text.length;
    return isUnicode && !/ CHAR\)/i.test(declared) ? Buffer.byteLength(text) : [...text].length;
  };
  return (text) => {
    if (lengthOf(text) >= width) return text;
    throw misfit(text, `would be padded with spaces in ${declared}`, "Pad the value, or make the column VARCHAR2.");
  };
}

/** The JSON type keeps its numbers as NUMBERs. */
function withExactNumbers(json: string): string {
  const outsideStrings = json.replace(/\\./g, "").replace(/"[^"]*"/g, "");
  for (const [number] of outsideStrings.matchAll(/-?\d[\d.e+-]*/gi)) numberText(number);
  return json;
}

function withoutMinusZero(text: string): string {
  if (text === "-0") throw misfit(text, "would lose its sign in Oracle");
  return text;
}

function refuseEmpty(text: string): never {
  const remedy = "Use a CLOB or BLOB column, which a cast to text without a length gives, or make the value NULL.";
  throw misfit(text, "is empty, which Oracle would store as NULL", remedy);
}

function refuser(declared: string): (text: string) => never {
  return (text) => {
    throw misfit(text, `cannot be stored unchanged in ${declared}`, "Load it into a CLOB column and convert it there.");
  };
}
