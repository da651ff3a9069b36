import { messageOf, printable } from "../../base/error.js";
import { DatabaseError, type DatabaseErrorKind } from "../database-error.js";

/** What an ODBC driver says of a failure. */
export interface Diagnosis {
  /** The SQLSTATE. */
  readonly state: string;
  /** The engine's own number. */
  readonly code: number;
  readonly message: string;
}

/** Undefined leaves the meaning to the SQLSTATE. */
export type ErrorExplainer = (diagnosis: Diagnosis) => DatabaseError | undefined;

const KINDS: readonly (readonly [RegExp, DatabaseErrorKind, remedy?: string])[] = [
  [/^IM|^01000/, "connection", "Check the names of the data source and the driver in odbc.ini and odbcinst.ini."],
  [/^(08|28|HYT01)/, "connection"],
  [/^23505/, "unique"],
  [/^2350[34]/, "foreign-key"],
  [/^23502/, "not-null"],
  [/^23/, "check"],
  [/^22(?!012)/, "range"],
  [/^(42S[012]2|S00[012]2|42704|42703)/, "missing"],
  [/^42501/, "permission"],
  [/^(42000|42601|37000)/, "syntax"],
  [/^(40|HYT00)/, "busy"],
];

export function diagnosisOf(error: unknown): Diagnosis {
  const all = (error as { odbcErrors?: Diagnosis[] }).odbcErrors ?? [];
  const first = all.find(({ state }) => !state.startsWith("01")) ?? all.at(0);
  const message = (first?.message ?? messageOf(error)).replace(/^(\[[^\]]*\] ?)+/, "").trim();
  return { state: first?.state ?? "HY000", code: first?.code ?? 0, message };
}

export function errorOfState({ state, message }: Diagnosis): DatabaseError {
  const [, kind = "other", remedy] = KINDS.find(([pattern]) => pattern.test(state)) ?? [];
  return new DatabaseError(kind, state, printable(message), { remedy });
}
