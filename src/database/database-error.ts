import { type ErrorCode, type ErrorDetails, RowhaulError } from "../base/error.js";

/** What an engine's error means, in words that all engines share. */
export type DatabaseErrorKind =
  | "unique"
  | "foreign-key"
  | "not-null"
  | "check"
  | "range"
  | "syntax"
  | "missing"
  | "permission"
  | "busy"
  | "connection"
  | "other";

const REMEDIES: Record<DatabaseErrorKind, string> = {
  unique: "Remove the duplicate, or replace the table with --if-exists replace.",
  "foreign-key": "Fix the row, or load the rows that it refers to in the same run.",
  "not-null": "Give the column a value, or allow NULL in it.",
  check: "Fix the row, or change the table's check.",
  range: "Fix the value, or change the column's type.",
  syntax: "Check the SQL.",
  missing: "Check the name.",
  permission: "Grant the right, or connect as another user.",
  busy: "Run again when the other work has finished.",
  connection: "Check the address and the password, and that the server is running.",
  other: "Fix the cause that the database names and run again.",
};
const CODES: Partial<Record<DatabaseErrorKind, ErrorCode>> = { connection: "CONNECTION", range: "VALUE_RANGE" };

/** An error that an engine or its client reported. `problem` has its message. */
export class DatabaseError extends RowhaulError {
  override readonly name: string = "DatabaseError";

  constructor(
    readonly kind: DatabaseErrorKind,
    /** The engine's own code, such as `23505` or `SQLITE_CONSTRAINT_UNIQUE`. */
    readonly engineCode: string | undefined,
    message: string,
    details: ErrorDetails & { readonly remedy?: string } = {},
  ) {
    super(CODES[kind] ?? "DATABASE", message, details.remedy ?? REMEDIES[kind], details);
  }
}

/** Whether the engine objects to a statement itself, so that the session can go on without it. */
export function isRefusal(error: unknown): error is DatabaseError {
  return error instanceof DatabaseError && error.kind !== "connection" && error.kind !== "busy";
}

/** The result of some work, or the engine's refusal of it. */
export function orRefusal<T>(work: Promise<T>): Promise<T | DatabaseError> {
  return work.catch((error: unknown) => (isRefusal(error) ? error : Promise.reject(error)));
}

/** The result of some work, or `fallback` if the engine refuses it. */
export async function unlessRefused<T, F>(work: Promise<T>, fallback: F): Promise<T | F> {
  const result = await orRefusal(work);
  return result instanceof DatabaseError ? fallback : result;
}

export async function isAccepted(work: Promise<unknown>): Promise<boolean> {
  return !((await orRefusal(work)) instanceof DatabaseError);
}

/** Whether a statement may have taken effect in spite of its error. */
export function isUnanswered(error: unknown): boolean {
  return !(error instanceof RowhaulError) || error.code === "CONNECTION";
}
