import { checkLimit } from "../base/archive-limits.js";
import { type Chunks, observed, peek } from "../base/chunks.js";
import { RowhaulError } from "../base/error.js";
import { type ByteSource, readRange, streamRange } from "../io/bytes.js";
import { decompress } from "../io/compression/codecs.js";
import { isWritable, withoutCompressionExtension } from "../io/compression/extensions.js";
import { type Compression, isCompression, SIGNATURE_BYTES, type Signature, signatureOf } from "../io/signatures.js";
import type { OpenArchive } from "./archive.js";
import { type ArchiveRules, archiveOfName, compressedAs } from "./archive-format.js";
import { singleFileReader, type Unwrapped } from "./single-file.js";

/** A file as its content shows it to be. */
export interface Recognised {
  /** The name of its archive format, `compressed` or `plain`. */
  readonly kind: string;
  readonly archive: OpenArchive;
}

export interface RecogniseOptions extends ArchiveRules {
  /** Counts only where the content says nothing. */
  readonly fileName: string;
  /** The archives and compressions that are around the file. */
  readonly depth: number;
  /** A `load` makes sure that no entry is missing. To `browse`, the size of a single file is needed. */
  readonly purpose: "load" | "browse";
}

/** Takes off compressions, and opens what is inside. The format's reader closes the source. */
export async function recognise(source: ByteSource, options: RecogniseOptions): Promise<Recognised> {
  const { fileName, limits, archives, depth, purpose } = options;
  const layers: Compression[] = [];
  let done = 0;
  const stream = (): Chunks => {
    done = 0;
    return layers.reduce(
      (chunks, layer) => decompress(layer, chunks, limits),
      observed(streamRange(source), ({ length }) => (done += length)) as Chunks,
    );
  };
  let head = await readRange(source, 0, SIGNATURE_BYTES);
  let signature = signatureOf(head);
  for (; isCompression(signature); signature = signatureOf(head)) {
    checkLimit(limits, "maxNesting", depth + layers.push(signature));
    head = await headOf(stream());
  }
  const inner = withoutCompressionExtension(fileName);
  const named = archiveOfName(archives, inner);
  let format = archives.find(({ name }) => name === signature);
  for (const other of signature === undefined && layers.length === 0 ? archives : [])
    if (!format && (await other.isAfterPrefix?.(source, other === named))) format = other;
  if (signature === undefined && (named?.isSequential || layers.length === 0)) format ??= named;
  const unwrapped: Unwrapped = {
    stream,
    progress: () => ({ done, total: source.knownLength }),
    close: () => source.close(),
  };
  if (!format) {
    refuseOtherArchive(signature);
    return {
      kind: layers.length > 0 ? "compressed" : "plain",
      archive: { isSingleFile: true, reader: singleFileReader(inner, unwrapped, purpose === "browse") },
    };
  }
  checkLimit(limits, "maxNesting", depth + layers.length + 1);
  const [compression, ...others] = layers;
  const canWrite = others.length === 0 && isWritable(compression) && (format.isSequential || compression === undefined);
  const unpacked = layers.length > 0 ? unwrapped : undefined;
  const archive = await format.open({ bytes: source, unpacked, limits, isChecked: purpose === "load" });
  return { kind: format.name, archive: canWrite ? compressedAs(archive, compression) : { reader: archive.reader } };
}

async function headOf(chunks: Chunks): Promise<Buffer> {
  for await (const head of (await peek(chunks, SIGNATURE_BYTES)).all) return head;
  return Buffer.alloc(0);
}

function refuseOtherArchive(signature: Signature | undefined): void {
  if (signature !== "compress (.Z)" && signature !== "lz4" && signature !== "7z" && signature !== "RAR") return;
  throw new RowhaulError(
    "UNSUPPORTED",
    `the file is in the ${signature} format`,
    "Unpack it first; tar, zip, gzip, bzip2, xz and zstd are read.",
  );
}
