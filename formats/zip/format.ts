import type { Chunks } from "../../src/base/chunks.js";
import type { PlannedEntry } from "../../src/files/archive.js";
import type { ArchiveFormat } from "../../src/files/archive-format.js";
import { type ByteSource, readRange } from "../../src/io/bytes.js";
import { StreamSource } from "../../src/io/stream-source.js";
import type { ZipEntry } from "./zip-reader.js";

const PREFIX_SAMPLE_BYTES = 64 << 10;

export const zip: ArchiveFormat = {
  name: "zip",
  extension: /\.zipx?$/i,
  isSequential: false,
  async open(source) {
    const [{ checkZipAttributes }, { writeExport }] = await Promise.all([
      import("./extra-fields.js"),
      import("./export-writer.js"),
    ]);
    const bytes = source?.unpacked ? spooled(source.bytes, source.unpacked.stream()) : source?.bytes;
    const reader =
      source &&
      bytes &&
      (await (await import("./zip-reader.js")).ZipReader.open(bytes, source.limits, source.isChecked));
    return {
      reader,
      async *write(entries: AsyncIterable<PlannedEntry<ZipEntry>> | Iterable<PlannedEntry<ZipEntry>>, jobs?: number) {
        yield* Symbol.asyncIterator in entries
          ? writeExport(entries, jobs)
          : (await import("./zip-writer.js")).writeZip(entries, reader, jobs);
      },
      checkAttributes: checkZipAttributes,
    };
  },
  /** Looking at the end would use up a stream, so the start has to give a reason first. */
  async isAfterPrefix(source, hasName) {
    const isProgram = /^(MZ|#!|.ELF)/.test((await readRange(source, 0, 4)).toString("latin1"));
    if (!isProgram && !hasName && !(await readRange(source, 0, PREFIX_SAMPLE_BYTES)).includes("PK\x03\x04", "latin1"))
      return false;
    return (await (await import("./directory.js")).findZip(source)) !== undefined;
  },
  findPieces: async (name, pieceFolder) =>
    /\.z(ip|\d\d+)$/i.test(name) ? (await import("./pieces.js")).findSplitZip(name, pieceFolder) : undefined,
};

function spooled(source: ByteSource, chunks: Chunks): ByteSource {
  const inner = new StreamSource(source.name, chunks);
  return {
    name: source.name,
    knownLength: undefined,
    read: (at, most) => inner.read(at, most),
    length: () => inner.length(),
    close: () => inner.close().then(() => source.close()),
  };
}
