import { mkdir, stat } from "node:fs/promises";
import { basename } from "node:path";
import type { Chunks } from "../base/chunks.js";
import { located, RowhaulError } from "../base/error.js";
import { asBuffer, type ByteSource, bufferSource, streamRange } from "../io/bytes.js";
import { openDiskSource } from "../io/disk-file.js";
import { explained } from "../io/io-error.js";
import { blamingPiece } from "../io/joined-source.js";
import { saveFile } from "../io/output-file.js";
import { isS3, S3Bucket } from "../io/s3/bucket.js";
import { Spool } from "../io/spool.js";
import { type ArchiveFormat, type ArchiveRules, archiveOfName, newArchive } from "./archive-format.js";
import { type ArchiveStorage, ArchiveTree } from "./archive-tree.js";
import { openDiskTree } from "./disk-tree.js";
import { BufferedFile, type File } from "./file.js";
import { openFile, sourceOfFile, standardInput } from "./open-file.js";
import { recognise } from "./recognise.js";
import type { Tree } from "./tree.js";

/** A path, an `s3://` or `https://` URL, `-` for standard input, the bytes themselves, or an open File from its position on. */
export type Location = string | Uint8Array | File;

export interface OpenedTree {
  readonly tree: Tree;
  /** The name of its archive format, or `folder`, `compressed` or `plain`. */
  readonly kind: string;
}

export interface TreeOptions extends ArchiveRules {
  readonly create?: boolean;
  /** What a new archive is, where its name is not to say. */
  readonly format?: ArchiveFormat;
  /** The default is `load`. */
  readonly purpose?: "load" | "browse";
  readonly signal?: AbortSignal;
  warn?(message: string): void;
}

export async function openTree(location: Location, options: TreeOptions): Promise<OpenedTree> {
  if (location instanceof Uint8Array) return openSource(bufferSource("bytes", asBuffer(location)), "data", options);
  if (typeof location !== "string") return openInFile(location, options);
  if (location === "-") return openOwnFile(standardInput(), "stdin", options);
  if (isS3(location)) return openS3(location, options);
  if (/^https?:\/\//i.test(location)) {
    const { openHttpSource } = await import("../io/http/http-source.js");
    const { decodeContent } = await import("../io/compression/content-coding.js");
    const { source, fileName } = await openHttpSource(location, {
      ...options,
      decode: (coding, chunks) => decodeContent(coding, chunks, options.limits),
    });
    return openSource(source, fileName, options);
  }
  if (/^[a-z][a-z\d+]+:\/\//i.test(location))
    throw new RowhaulError(
      "USAGE",
      "this kind of URL is not a source",
      "Give a path, or one that starts with s3:// or https://.",
      {
        place: { path: [location] },
      },
    );
  const found = await explained(location, stat(location)).catch((error: RowhaulError) => {
    return options.create && error.code === "NOT_FOUND" ? undefined : Promise.reject(error);
  });
  const format = options.format ?? archiveOfName(options.archives, location);
  const save = (archive: Chunks): Promise<void> => saveFile(location, archive);
  if (format && options.create && (!found || (found.isFile() && found.size === 0)))
    return { kind: format.name, tree: new ArchiveTree(await newArchive(format, location), { name: location, save }) };
  if (!found) await explained(location, mkdir(location, { recursive: true }));
  if (!found || found.isDirectory()) return { kind: "folder", tree: await openDiskTree(location) };
  if (!found.isFile()) return openOwnFile(await openFile(location), basename(location), options);
  const saveIfSame = async (archive: Chunks): Promise<void> => {
    const current = await explained(location, stat(location));
    if (current.ino === found.ino && current.mtimeMs === found.mtimeMs) return save(archive);
    throw new RowhaulError(
      "IO",
      "the archive was changed by someone else while it was open",
      "Open it again and repeat the changes.",
    );
  };
  return openSource(await openDiskSource(location), basename(location), options, saveIfSame);
}

/** `depth` counts the archives around the source, which the tree closes. */
export async function openSource(
  source: ByteSource,
  fileName: string,
  { limits, archives, purpose = "load" }: TreeOptions,
  save?: ArchiveStorage["save"],
  depth = 0,
): Promise<OpenedTree> {
  try {
    const { kind, archive } = await recognise(source, { fileName, limits, archives, depth, purpose });
    return { kind, tree: new ArchiveTree(archive, { name: source.name, nextPiece: source.nextPiece, save }) };
  } catch (error) {
    await source.close();
    throw located(blamingPiece(error, source), { path: [source.name] });
  }
}

async function openS3(url: string, options: TreeOptions): Promise<OpenedTree> {
  const { objectOrPrefix, s3Source } = await import("../io/s3/s3-source.js");
  const { bucket, key } = await S3Bucket.open(url, options.signal);
  try {
    const found = await objectOrPrefix(bucket, key);
    if (typeof found === "string")
      return {
        kind: "folder",
        tree: new ArchiveTree(
          { reader: await (await import("./s3-folder.js")).s3Folder(bucket, found) },
          { name: url },
        ),
      };
    return await openSource(
      s3Source(bucket, found, () => bucket.close()),
      basename(key),
      options,
    );
  } catch (error) {
    bucket.close();
    throw error;
  }
}

async function openOwnFile(file: File, fileName: string, options: TreeOptions): Promise<OpenedTree> {
  const source = await sourceOfFile(file, options.signal);
  const close = source.close.bind(source);
  source.close = () => close().then(() => file.close());
  return openSource(source, fileName, options);
}

async function openInFile(file: File, options: TreeOptions): Promise<OpenedTree> {
  const isWritable = file instanceof BufferedFile && file.mode.writes && file.seekable && !file.mode.appends;
  const start = isWritable ? file.tell() : 0;
  const fileName = file.seekable ? basename(file.name.split(" › ").at(-1) ?? "") : "stdin";
  /** The old bytes are read while the new archive is made, so that waits in a spool. */
  const save = async (archive: Chunks): Promise<void> => {
    const spool = new Spool();
    try {
      for await (const chunk of archive) await spool.append(chunk);
      await file.truncate(start);
      await file.seek(start);
      for await (const chunk of streamRange(spool)) await file.write(chunk);
      await file.flush();
    } finally {
      await spool.close();
    }
  };
  const format = options.format ?? archiveOfName(options.archives, fileName);
  if (format && isWritable && (await file.length()) === start)
    return { kind: format.name, tree: new ArchiveTree(await newArchive(format, fileName), { name: file.name, save }) };
  return openSource(await sourceOfFile(file, options.signal), fileName, options, isWritable ? save : undefined);
}
