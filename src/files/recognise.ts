import { checkLimit, type Limits } from "../base/archive-limits.js";
import { observed, peek } from "../base/chunks.js";
import { RowhaulError } from "../base/error.js";
import { type ByteSource, type Chunks, readRange, streamRange } from "../io/bytes.js";
import { compress, decompress } from "../io/compression/codecs.js";
import {
  compressionOfName,
  isWritable,
  type WritableCompression,
  withoutCompressionExtension,
} from "../io/compression/extensions.js";
import { type Compression, isCompression, SIGNATURE_BYTES, type Signature, signatureOf } from "../io/signatures.js";
import { StreamSource } from "../io/stream-source.js";
import type { ArchiveFormat } from "./archive.js";
import { singleFileReader, type Unwrapped } from "./single-file.js";

export type ArchiveKind = "tar" | "zip";

/** A file as its content shows it to be. */
export interface Recognised {
  readonly kind: ArchiveKind | "compressed" | "plain";
  readonly format: ArchiveFormat;
}

export interface RecogniseOptions {
  /** Counts only where the content says nothing. */
  readonly fileName: string;
  readonly limits: Limits;
  /** The archives and compressions that are around the file. */
  readonly depth: number;
  /** A `load` makes sure that no entry is missing. To `browse`, the size of a single file is needed. */
  readonly purpose: "load" | "browse";
}

const PREFIX_SAMPLE_BYTES = 64 << 10;

/** Takes off compressions, and opens what is inside. The format's reader closes the source. */
export async function recognise(source: ByteSource, options: RecogniseOptions): Promise<Recognised> {
  const { fileName, limits, depth, purpose } = options;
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
  const kind =
    signature ?? (layers.length === 0 && (await hasZipAfterPrefix(source, head, inner)) ? "zip" : kindOfName(inner));
  const unwrapped: Unwrapped = {
    stream,
    progress: () => ({ done, total: source.knownLength }),
    close: () => source.close(),
  };
  if ((kind !== "tar" && kind !== "zip") || (signature === undefined && kind === "zip" && layers.length > 0)) {
    refuseOtherArchive(signature);
    return {
      kind: layers.length > 0 ? "compressed" : "plain",
      format: { isSingleFile: true, reader: singleFileReader(inner, unwrapped, purpose === "browse") },
    };
  }
  checkLimit(limits, "maxNesting", depth + layers.length + 1);
  const [compression, ...others] = layers;
  const canWrite = others.length === 0 && isWritable(compression) && (kind === "tar" || compression === undefined);
  const format = await (kind === "tar"
    ? tarFormat(canWrite ? compression : undefined, layers.length > 0 ? unwrapped : source, options)
    : zipFormat(layers.length > 0 ? spooled(source, stream()) : source, options));
  return { kind, format: canWrite ? format : { reader: format.reader } };
}

/** The format of a new archive. A tar is compressed as its name says. */
export function newFormat(
  kind: ArchiveKind,
  name: string,
): Promise<Required<Pick<ArchiveFormat, "write">> & ArchiveFormat> {
  return kind === "tar" ? tarFormat(compressionOfName(name)) : zipFormat();
}

export function kindOfName(name: string): ArchiveKind | undefined {
  const inner = withoutCompressionExtension(name).toLowerCase();
  return inner.endsWith(".tar") ? "tar" : /\.zipx?$/.test(inner) ? "zip" : undefined;
}

async function tarFormat(
  compression: WritableCompression | undefined,
  bytes?: ByteSource | Unwrapped,
  options?: RecogniseOptions,
): ReturnType<typeof newFormat> {
  const [{ TarReader }, { writeTar }] = await Promise.all([
    import("../../formats/tar/tar-reader.js"),
    import("../../formats/tar/tar-writer.js"),
  ]);
  const reader = bytes && options && new TarReader(bytes, options.limits, options.purpose === "load");
  return {
    reader,
    write: (entries: Parameters<typeof writeTar>[0], jobs?: number) => compress(compression, writeTar(entries), jobs),
  };
}

async function zipFormat(source?: ByteSource, options?: RecogniseOptions): ReturnType<typeof newFormat> {
  const [{ ZipReader }, { writeZip, checkZipAttributes }] = await Promise.all([
    import("../../formats/zip/zip-reader.js"),
    import("../../formats/zip/zip-writer.js"),
  ]);
  const reader = source && options && (await ZipReader.open(source, options.limits, options.purpose === "load"));
  return {
    reader,
    write: (entries: Parameters<typeof writeZip>[0], jobs?: number) => writeZip(entries, reader, jobs),
    checkAttributes: checkZipAttributes,
  };
}

async function headOf(chunks: Chunks): Promise<Buffer> {
  for await (const head of (await peek(chunks, SIGNATURE_BYTES)).all) return head;
  return Buffer.alloc(0);
}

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

/** Looking at the end would use up a stream, so the start has to give a reason first. */
async function hasZipAfterPrefix(source: ByteSource, head: Buffer, name: string): Promise<boolean> {
  const isProgram = /^(MZ|#!|.ELF)/.test(head.toString("latin1", 0, 4));
  if (
    !isProgram &&
    kindOfName(name) !== "zip" &&
    !(await readRange(source, 0, PREFIX_SAMPLE_BYTES)).includes("PK\x03\x04", "latin1")
  )
    return false;
  return (await (await import("../../formats/zip/directory.js")).findZip(source)) !== undefined;
}

function refuseOtherArchive(signature: Signature | undefined): void {
  if (signature !== "compress (.Z)" && signature !== "lz4" && signature !== "7z" && signature !== "RAR") return;
  throw new RowhaulError(
    "UNSUPPORTED",
    `the file is in the ${signature} format`,
    "Unpack it first; tar, zip, gzip, bzip2, xz and zstd are read.",
  );
}
