import { doubleQuoted } from "../../src/database/dialect.js";
import type { Column } from "../../src/table/catalog.js";
import { type ColumnType, describeType, FLOAT64, INT64, isTemporal, TEXT } from "../../src/table/column-type.js";
import { DOUBLE_DIGITS } from "../../src/values/decimal-text.js";
import { TimeFields } from "../../src/values/time-fields.js";
import { SpellingTracker } from "../../src/values/time-spelling.js";
import { decoded, rawEncoding } from "./raw-text.js";
import type { RowReader } from "./rows.js";
import { type Affinity, affinityOf, ENGINE, isMixed, MIXED, typeOfDeclared, unsized } from "./types.js";
import { type Stored, textInType } from "./values.js";

const STORAGE_CLASSES: Record<string, string> = { bigint: "integer", number: "real", string: "text", object: "blob" };
const time = new TimeFields();

/** SQLite does not enforce declared types. This finds the type that a column's values really have. */
export class ColumnSurvey {
  private readonly promised: ColumnType | undefined;
  private readonly affinity: Affinity;
  /** The types that every value so far fits, the closest to the declared one first. */
  private candidates: ColumnType[];
  private readonly classes = new Set<string>();
  private readonly spelling = new SpellingTracker();
  private negativeZero = false;
  private lastClass = "";
  private sawWholeMinute = false;
  private sawValue = false;
  /** An edit of the schema's text can add a NOT NULL that rows do not pass. */
  breaksNotNull = false;

  /** `declared` is undefined for a column that a query computes. */
  constructor(
    private readonly name: string,
    private readonly declared: string | undefined,
    /** The type of a column that is known to have raw text. */
    private readonly raw?: ColumnType,
    private readonly isNotNull = false,
  ) {
    this.promised = typeOfDeclared(declared ?? "");
    this.affinity = affinityOf(declared ?? "");
    this.candidates = this.promised ? [this.promised, unsized(this.promised)] : [];
    if (this.promised?.kind === "timestamp") this.candidates.push({ kind: "timestamptz" }, { kind: "date" });
    if (this.promised?.kind === "date") this.candidates.push({ kind: "timestamp" });
  }

  add(value: Stored): void {
    if (value === null) this.breaksNotNull = this.isNotNull;
    if (value === null || this.raw) return;
    if (typeof value !== this.lastClass) this.classes.add(typeof value);
    this.lastClass = typeof value;
    if (Object.is(value, -0)) this.negativeZero = true;
    const [closest] = this.candidates;
    if (closest === undefined) return;
    // A value that fits a sized type also fits the unsized one, and no value fits two kinds of time.
    if (textInType(value, closest, this.affinity) === undefined) {
      const others = this.sawValue ? this.candidates.filter(({ kind }) => kind === closest.kind) : this.candidates;
      this.candidates = others.filter((type) => textInType(value, type, this.affinity) !== undefined);
    }
    this.sawValue = true;
    if (typeof value !== "string" || !isTemporal(closest) || !time.scanText(value)) return;
    this.spelling.add(time);
    this.sawWholeMinute ||= value.length === 19 && value[10] === " " && value.endsWith(":00");
  }

  /** SQL that is true only of values that would not change the result. SQLite tests it far faster than we can read. */
  nothingNewSql(): string {
    if (this.raw) return "1";
    const column = doubleQuoted(this.name);
    const classes = [...this.classes].map((name) => `'${STORAGE_CLASSES[name]}'`);
    // No valid text starts with such a byte, and blobs sort after it. The packed reader relies on such text being met here.
    const isText = `${column} < CAST(x'f8' AS TEXT) COLLATE BINARY`;
    const onlyText = this.affinity === "text" && this.classes.size === 1 && this.classes.has("string");
    const tests = onlyText
      ? [isText]
      : [`typeof(${column}) IN (${classes})`, ...(this.classes.has("string") ? [isText] : [])];
    const isKnown = `(${[...tests, this.fitsSql(column)].filter((test) => test !== "1").join(" AND ")})`;
    // SQLite takes IS NULL for false in a column that is NOT NULL.
    if (this.breaksNotNull) return `(typeof(${column}) = 'null' OR ${isKnown})`;
    return this.isNotNull ? `(${isKnown} IS 1)` : `(${column} IS NULL OR ${isKnown})`;
  }

  private fitsSql(column: string): string {
    const type: ColumnType | undefined = this.candidates[0];
    switch (type?.kind) {
      case undefined:
        return this.affinity === "none" ? `(typeof(${column}) <> 'real' OR ${column} <> 0)` : "1";
      case "binary":
        return "1";
      case "float":
        return type.bits === 64 ? "1" : "0";
      case "boolean":
        return `${column} IN (0, 1)`;
      case "integer":
        return type.bits === 64 ? "1" : `${column} BETWEEN ${-(2 ** (type.bits - 1))} AND ${2 ** (type.bits - 1) - 1}`;
      case "text":
        return type.length === undefined
          ? "1"
          : `length(${column}) <= ${type.length} AND NOT instr(${column}, char(0))`;
      case "decimal": {
        const { precision = 0, scale } = type;
        if (this.affinity !== "numeric" || this.classes.has("string") || precision > DOUBLE_DIGITS) return "0";
        if (scale === undefined) return "1";
        return `abs(${column} * 1.0) < 1e${precision - scale} AND round(${column} * 1e${scale}) / 1e${scale} = ${column}`;
      }
      case "date":
        return `length(${column}) = 10 AND date(${column}, '+0 days') IS ${column}`;
      case "timestamp":
        return this.sawWholeMinute ? `length(${column}) = 19 AND datetime(${column}, '+0 days') IS ${column}` : "0";
      default:
        return "0";
    }
  }

  /** `departs` says that the type is of another kind than the column declares. */
  result(): { column: Column; departs: boolean } {
    const [fitting] = this.candidates;
    const timeSpelling = fitting?.kind.startsWith("time") && this.sawValue ? this.spelling.spelling() : undefined;
    // Times in several spellings would not come back as the same text.
    const usable = fitting && (!isTemporal(fitting) || this.spelling.spelling() !== undefined);
    const type = usable ? fitting : this.typeOfClasses();
    const sql = this.needsNoAffinity() ? "" : this.declared;
    const declared = sql === undefined ? undefined : { engine: ENGINE, type: sql };
    if (this.raw) return { column: { name: this.name, type: this.raw, declared }, departs: true };
    const departs = type === MIXED || (this.promised !== undefined && !usable);
    return { column: { name: this.name, type, declared, timeSpelling }, departs };
  }

  /** A query may give numbers that only a column without a type keeps as they are. */
  private needsNoAffinity(): boolean {
    const [hasIntegers, hasReals] = [this.classes.has("bigint"), this.classes.has("number")];
    if (this.declared === undefined) return hasIntegers && hasReals;
    return this.affinity === "text" ? hasIntegers || hasReals : this.affinity === "real" && hasIntegers;
  }

  private typeOfClasses(): ColumnType {
    switch ([...this.classes].sort().join()) {
      case "":
      case "string":
        return TEXT;
      case "bigint":
        return INT64;
      case "number":
        return FLOAT64;
      case "object":
        return { kind: "binary" };
      case "bigint,number":
        return this.negativeZero ? MIXED : { kind: "decimal" };
      default:
        return MIXED;
    }
  }
}

export function explainDeparture({ type, declared }: Column): string {
  if (rawEncoding(type))
    return `it has text that is not valid ${rawEncoding(type)}, which only SQLite can be given back`;
  if (!isMixed(type))
    return `not all values are written as ${declared?.type || "the column's type"}, so it is read as ${describeType(type)}`;
  return "it mixes kinds of values, so other engines get it as text, with a blob as x'00ff' and a text that looks like a number in quotes";
}

/** `from` is SQL. */
export async function hasRawText(read: RowReader, column: string, from: string, encoding: string): Promise<boolean> {
  const name = doubleQuoted(column);
  for await (const rows of read(`SELECT CAST(${name} AS BLOB) FROM ${from} WHERE typeof(${name}) = 'text'`))
    if (rows.some(([bytes]) => decoded(bytes as Buffer, encoding) === undefined)) return true;
  return false;
}
