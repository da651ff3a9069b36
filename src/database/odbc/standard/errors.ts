import { printable } from "../../../base/error.js";
import { DatabaseError, type DatabaseErrorKind } from "../../database-error.js";
import type { ErrorExplainer } from "../errors.js";

/** The engine's own numbers, without their signs. Its SQLSTATEs are too coarse: one may stand for every constraint. */
export type ErrorTable = readonly (readonly [codes: readonly number[], DatabaseErrorKind, remedy?: string])[];

export function explainBy(table: ErrorTable): ErrorExplainer {
  return ({ code, message }) => {
    const [, kind, remedy] = table.find(([codes]) => codes.includes(Math.abs(code))) ?? [];
    return kind && new DatabaseError(kind, String(code), printable(message), { remedy });
  };
}

/** For `catch`: a statement that the server refuses has no rows. */
export function noRowsIfRefused(error: unknown): never[] {
  if (error instanceof DatabaseError && error.kind !== "connection") return [];
  throw error;
}
