import { checkLimit, type Limits } from "../../base/archive-limits.js";
import { type Chunks, peek } from "../../base/chunks.js";
import { RowhaulError } from "../../base/error.js";
import { decompress } from "../../io/compression/codecs.js";
import { isCompression, SIGNATURE_BYTES, signatureOf } from "../../io/signatures.js";
import type { GuessedTable, TextFile } from "../../table/guessed-table.js";
import { type CatalogFormat, hasExtension, type TableFormat } from "../../table/table-format.js";
import type { TextSettings } from "../../table/text-settings.js";
import { extensionOf } from "./data-files.js";

const HEAD_BYTES = 64 << 10;

/** Tells which table format a file is in. */
export class TableFiles {
  constructor(
    private readonly formats: readonly TableFormat[],
    private readonly limits: Limits,
  ) {}

  /** Such as ".csv, .tsv, .jsonl or .sql". */
  get extensions(): string {
    return orList(this.formats.flatMap(({ extensions }) => extensions.usual.map((extension) => `.${extension}`)));
  }

  /** Such as "CSV, JSON Lines or SQL". */
  get titles(): string {
    return orList(this.formats.map(({ title }) => title));
  }

  /** Whether a file's name says that it has the rows of one table. */
  readonly isDataFile = (path: string): boolean =>
    this.formats.some((format) => format.holds === "table" && hasExtension(format, extensionOf(path)));

  /** The bytes in a file, which may be compressed. It refuses an archive. */
  async contentOf(stored: Chunks, depth = 1): Promise<Chunks> {
    const { head, all } = await peek(stored, SIGNATURE_BYTES);
    const signature = signatureOf(head);
    if (signature === undefined) return all;
    if (!isCompression(signature)) throw this.unsupported(signature);
    checkLimit(this.limits, "maxNesting", depth);
    return this.contentOf(decompress(signature, all, this.limits), depth + 1);
  }

  /** The format of a file that defines tables. One that the user names may be called anything. */
  async catalogFormatOf(
    path: string,
    read: () => Chunks,
    isNamed: boolean,
    settings: TextSettings,
  ): Promise<CatalogFormat | undefined> {
    const extension = extensionOf(path);
    const candidates = this.formats
      .filter((format) => format.holds === "catalog")
      .filter((format) => isNamed || hasExtension(format, extension));
    if (candidates.length === 0) return undefined;
    const { head, all } = await this.startOf(read());
    await all[Symbol.asyncIterator]().return?.();
    return candidates.findLast((format) => format.recognises({ extension, head, settings }));
  }

  /** Opens a file with the rows of one table, by its content first. Undefined if it is empty. */
  async open(stored: Chunks, file: TextFile, statedFormat = ""): Promise<GuessedTable | undefined> {
    const { head, all } = await this.startOf(stored);
    const format = this.formats
      .filter((candidate) => candidate.holds === "table")
      .findLast((candidate) => hasExtension(candidate, statedFormat) || candidate.recognises({ ...file, head }));
    if (!format) throw this.unsupported(file.extension);
    return format.open(all, file);
  }

  private async startOf(stored: Chunks): Promise<{ head: Buffer; all: Chunks }> {
    const { head, all } = await peek(await this.contentOf(stored), HEAD_BYTES);
    return { head: head.subarray(0, HEAD_BYTES), all };
  }

  private unsupported(format: string): RowhaulError {
    const remedy =
      format === "json"
        ? "Turn it into JSON Lines, for example with jq -c '.[]'."
        : `Give ${this.titles} files, alone or in a folder, tar or zip.`;
    return new RowhaulError("UNSUPPORTED", `this file is in the ${format} format, which cannot be imported`, remedy);
  }
}

function orList(items: readonly string[]): string {
  return [items.slice(0, -1).join(", "), items.at(-1)].filter(Boolean).join(" or ");
}
