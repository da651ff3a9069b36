import { quoted, RowhaulError } from "../base/error.js";
import { qualifiedName, type Table, type TableName } from "./catalog.js";
import { composed } from "./names.js";

export interface TablePatterns {
  readonly table?: string | readonly string[];
  readonly excludeTable?: string | readonly string[];
}

/** Applies `table` and `excludeTable`, and remembers which patterns found something. */
export class TableFilter {
  private readonly wanted: readonly string[];
  private readonly excluded: readonly string[];
  private readonly unmatched: Set<string>;

  constructor({ table = [], excludeTable = [] }: TablePatterns) {
    this.wanted = [table].flat();
    this.excluded = [excludeTable].flat();
    this.unmatched = new Set(this.wanted);
  }

  get hasPatterns(): boolean {
    return this.wanted.length > 0;
  }

  /** What stores a virtual table goes with it. */
  readonly includes = (given: TableName & Pick<Table, "storageOf">): boolean => {
    const table = given.storageOf ?? given;
    const matches = (pattern: string): boolean =>
      globMatches(pattern, table.name) || globMatches(pattern, qualifiedName(table));
    const matching = this.wanted.filter(matches);
    for (const pattern of matching) this.unmatched.delete(pattern);
    return (matching.length > 0 || !this.hasPatterns) && !this.excluded.some(matches);
  };

  /** Call it once every table has been offered. */
  refuseUnmatched(): void {
    const [pattern] = this.unmatched;
    if (pattern === undefined) return;
    throw new RowhaulError("NO_TABLES", `no table matches ${quoted(pattern)}`, "Check the name and its case.");
  }
}

function globMatches(pattern: string, name: string): boolean {
  const source = composed(pattern).replace(/\*+|[?\\^$.+()[\]{}|/]/g, (sign) =>
    sign[0] === "*" ? ".*" : sign === "?" ? "." : `\\${sign}`,
  );
  return new RegExp(`^${source}$`, "su").test(composed(name));
}
