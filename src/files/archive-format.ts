import type { Limits } from "../base/archive-limits.js";
import type { ByteSource } from "../io/bytes.js";
import { compress } from "../io/compression/codecs.js";
import {
  compressionOfName,
  type WritableCompression,
  withoutCompressionExtension,
} from "../io/compression/extensions.js";
import type { OpenArchive } from "./archive.js";
import type { Unwrapped } from "./single-file.js";

/** A kind of archive. It loads its reader and its writer only when they are used. */
export interface ArchiveFormat {
  /** As `signatureOf` calls it. */
  readonly name: string;
  /** The end of a file's name, after any compression's extension has been taken off. */
  readonly extension: RegExp;
  /** Whether it is read from start to end, and so may be written inside a compression. */
  readonly isSequential: boolean;
  /** Without a source, a new one. The reader closes the source. */
  open(source?: ArchiveSource): Promise<WritableArchive>;
  /** For a format that may follow other bytes. `hasName` tells whether the file has its extension. */
  isAfterPrefix?(source: ByteSource, hasName: boolean): Promise<boolean>;
  /** The pieces that the format's own tools have cut a file into, if `name` is one of them. */
  findPieces?(name: string, pieceFolder: PieceFolder): Promise<PieceSet | undefined>;
}

/** Which archives are read, and within which limits. */
export interface ArchiveRules {
  readonly archives: readonly ArchiveFormat[];
  readonly limits: Limits;
}

export type WritableArchive = OpenArchive & Required<Pick<OpenArchive, "write">>;

export interface ArchiveSource {
  readonly bytes: ByteSource;
  /** The bytes without their compression, if they have one. */
  readonly unpacked?: Unwrapped;
  readonly limits: Limits;
  /** Whether to make sure that no entry is missing. */
  readonly isChecked: boolean;
}

export function archiveOfName(formats: readonly ArchiveFormat[], name: string): ArchiveFormat | undefined {
  const inner = withoutCompressionExtension(name);
  return formats.find(({ extension }) => extension.test(inner));
}

/** A new archive, which is compressed as its name says. */
export async function newArchive(format: ArchiveFormat, name: string): Promise<WritableArchive> {
  return compressedAs(await format.open(), format.isSequential ? compressionOfName(name) : undefined);
}

export function compressedAs(archive: WritableArchive, compression: WritableCompression | undefined): WritableArchive {
  return { ...archive, write: (entries, jobs) => compress(compression, archive.write(entries, jobs), jobs) };
}

/** The files of one folder, on disk or in an archive. */
export interface PieceFolder extends ArchiveRules {
  /** Whether the user named the wanted files, rather than their folder. */
  readonly areNamed: boolean;
  /** Whether the end of a file can be read without all that comes before it. */
  readonly canSeek: boolean;
  /** The name that the user gave after this one. */
  after?(name: string): string | undefined;
  names(): Promise<ReadonlySet<string>>;
  open(name: string): Promise<ByteSource>;
  /** For messages. */
  describe(name: string): string;
}

/** One file that is in pieces. Its source opens nothing until it is read. */
export interface PieceSet {
  /** The name that it would have in one piece. */
  readonly whole: string;
  readonly names: readonly string[];
  readonly source: ByteSource;
  readonly remark?: string;
}
