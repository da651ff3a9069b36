/** What went wrong, for programs to branch on. A code keeps its meaning in every release. */
export type ErrorCode =
  | "USAGE"
  | "ABORTED"
  | "CLOSED"
  | "NOT_FOUND"
  | "IO"
  | "UNSUPPORTED"
  | "LIMIT"
  | "CORRUPT_ARCHIVE"
  | "BAD_SNAPSHOT"
  | "BAD_ENCODING"
  | "BAD_CSV"
  | "BAD_JSON"
  | "BAD_SQL"
  | "VALUE_RANGE"
  | "NO_TABLES"
  | "TABLE_EXISTS"
  | "TABLE_MISMATCH"
  | "DUPLICATE_TABLE"
  | "NOT_CARRIED"
  | "DIFFERENT"
  | "SOURCE_CHANGED"
  | "CONNECTION"
  | "COMMIT_UNKNOWN"
  | "DATABASE"
  | "INTERNAL";

/** Where an error is, as far as that is known. */
export interface Place {
  /** The file or database, then the entry inside it. */
  readonly path?: readonly string[];
  readonly table?: string;
  /** The line of the file on which the row starts, from 1. */
  readonly line?: number;
  /** The row of the table, from 1 and without the header. */
  readonly row?: number;
  /** The values that identify the row. */
  readonly key?: Readonly<Record<string, string | null>>;
  readonly column?: string;
}

export interface ErrorDetails {
  readonly place?: Place;
  readonly cause?: unknown;
}

/** Every failure of rowhaul. The message is the place, the problem and the remedy on one line. */
export class RowhaulError extends Error {
  override readonly name: string = "RowhaulError";
  readonly code: ErrorCode;
  readonly problem: string;
  readonly remedy: string;
  place: Place = {};

  constructor(code: ErrorCode, problem: string, remedy: string, details: ErrorDetails = {}) {
    super("", details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.problem = hidePasswords(problem);
    this.remedy = remedy;
    this.locate(details.place ?? {});
  }

  /** Adds what an outer layer knows of the place. Parts that are already known stay. */
  locate(outer: Place): this {
    const known = Object.entries(this.place).filter(([, part]) => part !== undefined);
    const place: Place = { ...outer, ...Object.fromEntries(known) };
    this.place = place.path ? { ...place, path: place.path.map(hidePasswords) } : place;
    const heading = `${this.name}: ${this.message}`.replace(/: $/, "");
    const { stack } = this;
    const where = describePlace(this.place);
    this.message = `${where ? `${where}: ` : ""}${this.problem.replace(/\.$/, "")}. ${this.remedy}`;
    this.stack = stack?.replace(heading, () => `${this.name}: ${this.message}`);
    return this;
  }
}

/** Gives a place to an error on its way up. Other throwables pass unchanged. */
export function located(error: unknown, place: Place): unknown {
  return error instanceof RowhaulError ? error.locate(place) : error;
}

export function describePlace({ path, table, line, row, key, column }: Place): string {
  const parts: string[] = [];
  if (path?.length) parts.push(path.map(printable).join(" › "));
  if (table !== undefined) parts.push(`table ${quoted(table)}`);
  if (line !== undefined) parts.push(`line ${line}`);
  else if (key)
    parts.push(
      `row (${Object.entries(key)
        .map(
          ([name, value]) =>
            `${printable(name)} = ${value === null ? "NULL" : /^-?\d+$/.test(value) ? value : quoted(value)}`,
        )
        .join(", ")})`,
    );
  else if (row !== undefined) parts.push(`row ${row}`);
  if (column !== undefined) parts.push(`column ${quoted(column)}`);
  return parts.join(", ");
}

const LONGEST_QUOTE = 80;

/** A user's text as a message shows it: in quotes, on one line and cut to a readable length. */
export function quoted(text: string): string {
  return printable(JSON.stringify(text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text));
}

/** Escapes control characters, which would let a name drive the terminal or turn the rest of its line round. */
export function printable(text: string): string {
  return text.replace(
    /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu,
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Masks up to the last `@`, because people paste passwords into URLs without escaping them. */
export function hidePasswords(text: string): string {
  return text.replace(/(:\/\/?[^:/\s]*:).*@/gs, "$1***@").replace(/(\b(?:ssl)?password=|\bpwd=)[^&;]*/gi, "$1***");
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && error.errors.length > 0) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system or client library error. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** A value that a type or an engine cannot hold exactly. `reason` continues a sentence that the value begins. */
export function misfit(
  text: string,
  reason: string,
  remedy = "Fix the row, or change the column's type.",
): RowhaulError {
  return new RowhaulError("VALUE_RANGE", `${quoted(text)} ${reason}`, remedy);
}

/** For callers without a type checker. */
export function checkChoice<T extends string>(
  option: string,
  value: T | undefined,
  choices: readonly T[],
): T | undefined {
  if (value === undefined || choices.includes(value)) return value;
  throw new RowhaulError("USAGE", `${option} cannot be ${quoted(String(value))}`, `Use ${choices.join(", ")}.`);
}

export function closedError(what: string): RowhaulError {
  return new RowhaulError("CLOSED", `the ${what} is closed`, `Use it before it is closed, or get a new ${what}.`);
}
