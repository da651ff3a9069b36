import { abortable, type OutputFile } from "../base/chunks.js";
import { checkChoice, RowhaulError } from "../base/error.js";
import type { ByteSource } from "../io/bytes.js";
import type { FileEncoding } from "../io/character-codecs.js";
import { STDERR, STDOUT, writerOf } from "../io/descriptors.js";
import type { Device, OpenMode } from "../io/device.js";
import { openDiskDevice } from "../io/disk-file.js";
import { StreamDevice } from "../io/stream-device.js";
import { StreamSource } from "../io/stream-source.js";
import { BufferedFile, type File } from "./file.js";

const MODES = ["r", "w", "a", "r+", "w+", "a+", "rt", "wt", "at", "rt+", "wt+", "at+"] as const;
const ENCODINGS = ["bytes", "utf-8", "utf-16le", "utf-16be", "utf-16"] as const;

/** Read, write or append; `+` adds the other direction, and `t` makes `writeln` use the system's line end. */
export type FileMode = (typeof MODES)[number];

/** `utf-16` takes the byte order from the file's mark. */
export type OpenEncoding = (typeof ENCODINGS)[number];

export function parseMode(mode: FileMode): OpenMode {
  checkChoice("the mode", mode, MODES);
  const both = mode.endsWith("+");
  const [letter] = mode;
  return {
    reads: both || letter === "r",
    writes: both || letter !== "r",
    truncates: letter === "w",
    appends: letter === "a",
    creates: letter !== "r",
    isText: mode.includes("t"),
  };
}

/** Opens a file on disk. */
export function openFile(path: string, mode: FileMode = "r", encoding: OpenEncoding = "utf-8"): Promise<File> {
  return fileOn((parsed) => openDiskDevice(path, parsed), mode, encoding);
}

/** A new file in UTF-16 starts with a byte order mark. */
export async function fileOn(
  open: (mode: OpenMode) => Promise<Device>,
  mode: FileMode,
  encoding: OpenEncoding,
  onClose?: () => void,
): Promise<File> {
  const parsed = parseMode(mode);
  checkChoice("the encoding", encoding, ENCODINGS);
  const device = await open({ ...parsed, reads: parsed.reads || (encoding === "utf-16" && parsed.appends) });
  const file = new BufferedFile(device, parsed, encoding === "utf-16" ? "utf-16le" : encoding, onClose);
  try {
    const isNew = parsed.truncates || (encoding === "utf-16" && parsed.appends && (await file.length()) === 0);
    if (isNew && encoding.startsWith("utf-16")) await file.write("\ufeff");
    else if (encoding === "utf-16") await followMark(file);
    if (mode === "a" || mode === "at") await (device.seekable && file.seek(await file.length()));
    return file;
  } catch (error) {
    await file.close();
    throw error;
  }
}

async function followMark(file: BufferedFile): Promise<void> {
  const mark = Buffer.from((await (file.mode.reads ? file.readBytes(2) : file.device.read?.(0, 2))) ?? []).toString(
    "hex",
  );
  const encoding = ({ fffe: "utf-16le", feff: "utf-16be" } as Record<string, FileEncoding | undefined>)[mark];
  if (encoding) return file.setEncoding(encoding);
  throw new RowhaulError("BAD_ENCODING", "the file has no UTF-16 byte order mark", "Open it as utf-16le or utf-16be.", {
    place: { path: [file.name] },
  });
}

export function standardInput(): BufferedFile {
  return new BufferedFile(new StreamDevice("standard input", { input: () => process.stdin }), parseMode("r"), "utf-8");
}

/** The process's standard input, in UTF-8. */
export const stdin: File = standardInput();
/** The process's standard output, in UTF-8 and not buffered. */
export const stdout: File = new BufferedFile(
  new StreamDevice("standard output", { output: () => writerOf(STDOUT) }),
  parseMode("wt"),
  "utf-8",
);
/** The process's standard error, in UTF-8 and not buffered. */
export const stderr: File = new BufferedFile(
  new StreamDevice("standard error", { output: () => writerOf(STDERR) }),
  parseMode("wt"),
  "utf-8",
);

/** The bytes of a file from its position on. Closing the source leaves the file open. */
export async function sourceOfFile(file: File, signal?: AbortSignal): Promise<ByteSource> {
  if (!(file instanceof BufferedFile))
    throw new RowhaulError("USAGE", "this is not a source", "Give a path or a File.");
  if (!file.seekable) return new StreamSource(file.name, abortable(file.chunks(), signal));
  const start = file.tell();
  const knownLength = Math.max(0, (await file.length()) - start);
  await file.hasNext();
  const read: ByteSource["read"] = async (position, maxLength) =>
    file.device.read?.(start + position, maxLength) ?? Buffer.alloc(0);
  return { name: file.name, knownLength, read, length: async () => knownLength, close: async () => {} };
}

/** Writes to a file at its position, and leaves it open. What is not committed is cut off again, or the peer is told. */
export function outputToFile(file: File, signal?: AbortSignal): OutputFile {
  const start = file.seekable ? file.tell() : 0;
  let isCommitted = false;
  let hasBegun = false;
  const abort = (): void => (file instanceof BufferedFile ? file.device.abort?.() : undefined);
  signal?.addEventListener("abort", abort);
  return {
    async write(chunks) {
      hasBegun = true;
      for await (const chunk of chunks) await file.write(chunk);
    },
    async commit() {
      await file.flush();
      isCommitted = true;
    },
    async close() {
      signal?.removeEventListener("abort", abort);
      if (isCommitted) return;
      if (!file.seekable) abort();
      else if (hasBegun)
        await file
          .truncate(start)
          .then(() => file.seek(start))
          .catch(() => {});
    },
  };
}
