import type { TableFormat } from "../table/table-format.js";
import type { ArchiveFormat } from "./archive-format.js";

/** The lists that a job hands to a source or a sink. */
export interface Formats {
  readonly archives: readonly ArchiveFormat[];
  readonly tables: readonly TableFormat[];
}
