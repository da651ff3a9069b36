import { codeOf, messageOf, RowhaulError } from "../base/error.js";

const DENIED = ["permission denied", "Check the permissions of the file and its folder."] as const;
const CHECK = "Check the path.";
const CUT = ["the connection was cut", "Run again when the other side is ready."] as const;
/** By the system's codes, and a few of our own. */
const KNOWN = {
  ENOENT: ["no such file or folder", CHECK],
  ENOTDIR: ["a part of the path is not a folder", CHECK],
  EISDIR: ["this is a folder", "Name a file."],
  EEXIST: ["something has this name already", "Choose another name, or remove it first."],
  ENOTEMPTY: ["the folder is not empty", "Remove its files first."],
  ELOOP: ["the links form a loop", "Fix the links, or do not follow them."],
  OUTSIDE: ["a link leads out of the file system", "Fix the link, or do not follow it."],
  NOT_A_LINK: ["this is not a link", CHECK],
  NOT_A_FILE: ["this is not a regular file", CHECK],
  EACCES: DENIED,
  EPERM: DENIED,
  EROFS: ["the file system is read-only", "Choose another place."],
  ENOSPC: ["the disk is full", "Free some space and run again."],
  EFBIG: ["the file is larger than the system allows", "Raise the limit, or choose another place."],
  EDQUOT: ["the disk quota is used up", "Free some space and run again."],
  EPIPE: ["the reader closed the pipe", "Check the command that reads the output."],
  ECONNRESET: CUT,
  ERR_STREAM_DESTROYED: CUT,
  ERR_STREAM_WRITE_AFTER_END: CUT,
} as const;

export function fileError(code: keyof typeof KNOWN, path: readonly string[], cause?: unknown): RowhaulError {
  const [problem, remedy] = KNOWN[code];
  return new RowhaulError(code === "ENOENT" || code === "ENOTDIR" ? "NOT_FOUND" : "IO", problem, remedy, {
    place: { path },
    cause,
  });
}

/** Explains a failed system call on `path`. Any other error passes unchanged. */
export function ioError(cause: unknown, path: string): unknown {
  const code = codeOf(cause) ?? "";
  if (code in KNOWN) return fileError(code as keyof typeof KNOWN, [path], cause);
  if (!(cause instanceof Error && "syscall" in cause)) return cause;
  return new RowhaulError("IO", messageOf(cause), "Check the file and run again.", { place: { path: [path] }, cause });
}

export async function explained<T>(path: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw ioError(error, path);
  }
}

export function corruptArchive(problem: string, cause?: unknown): RowhaulError {
  return new RowhaulError("CORRUPT_ARCHIVE", problem, "Get the file again from where it came.", { cause });
}
