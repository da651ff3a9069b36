import { RowhaulError } from "../../base/error.js";

export function badSql(
  problem: string,
  remedy = "Fix the statement, or name the dialect with --dialect.",
): RowhaulError {
  return new RowhaulError("BAD_SQL", problem, remedy);
}

export function cutShort(sign: string): RowhaulError {
  return badSql(`the dump is cut short: ${sign}`, "Make it again. If it is whole, check --dialect.");
}

/** For a statement that would change rows. Leaving it out would give other data than the script's. */
export function cannotApply(what: string): RowhaulError {
  const remedy = "Remove it and run it after the import, or load the script with its own engine and migrate that.";
  return new RowhaulError("UNSUPPORTED", `${what} would change rows in a way that an import cannot apply`, remedy);
}
