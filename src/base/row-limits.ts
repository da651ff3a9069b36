import { RowhaulError } from "./error.js";

/** Half of the longest string that Node can make, which a cell may have to become. */
export const MAX_ROW_BYTES = 256 << 20;
/** Eight times what any supported engine allows in a table. */
export const MAX_COLUMNS = 16_384;

export function rowTooLong(remedy: string): RowhaulError {
  return new RowhaulError("LIMIT", `the row is longer than ${MAX_ROW_BYTES >> 20} MiB`, remedy);
}
