import { type BigIntStats, fstatSync, ftruncateSync, readlinkSync, realpathSync, statSync, writeSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { Writable } from "node:stream";
import { coalesced, type OutputFile } from "../base/chunks.js";
import { StreamDevice } from "./stream-device.js";

export const [STDOUT, STDERR] = [1, 2];
const MOST_LINKS = 40;

/**
 * The open descriptor that a path stands for, such as 1 for `/dev/stdout` or for the file that the output is redirected
 * to. To open or replace such a path would lose what `>>` has kept, and a socket cannot be opened at all.
 */
export function descriptorOf(path: string): number | undefined {
  const found = attempt(() => statSync(path, { bigint: true }));
  if (!found || path === "/dev/null") return undefined;
  if (isSame(found, statusOf(STDOUT))) return STDOUT;
  const named = attempt(() => numberIn(path));
  return named === STDERR || found.isFile() ? named : undefined;
}

/** Whether a path is written as it goes, as a pipe is, rather than replaced at the end. */
export function isStream(path: string): boolean {
  const found = attempt(() => statSync(path));
  return found !== undefined && !found.isDirectory() && (!found.isFile() || descriptorOf(path) !== undefined);
}

/** Whether standard error leads to the same place as standard output. */
export function areOutputsJoined(): boolean {
  return isSame(statusOf(STDOUT), statusOf(STDERR));
}

/** Node's own stream to a file says nothing when the disk takes only a part of a write. */
export function writerOf(descriptor: number): Writable {
  if (!statusOf(descriptor)?.isFile()) return descriptor === STDOUT ? process.stdout : process.stderr;
  return new Writable({
    write(chunk: Buffer, _, done) {
      try {
        for (let at = 0; at < chunk.length; ) at += writeSync(descriptor, chunk, at);
      } catch (error) {
        return done(error as Error);
      }
      done();
    },
  });
}

/** Writes where a descriptor stands, and leaves it open. A file gets its old length back unless this is committed. */
export function descriptorOutput(descriptor: number, name: string): OutputFile {
  const device = new StreamDevice(name, { output: () => writerOf(descriptor) });
  let before: BigIntStats | undefined;
  let offered = 0n;
  return {
    async write(chunks) {
      for await (const chunk of statusOf(descriptor)?.isFile() ? coalesced(chunks, 64 << 10) : chunks) {
        before ??= statusOf(descriptor);
        offered += BigInt(chunk.length);
        await device.write(0, chunk);
      }
    },
    async commit() {
      before = undefined;
    },
    async close() {
      // The message that follows on the same descriptor would land behind a hole.
      if (!before?.isFile() || isSame(before, statusOf(STDERR))) return;
      const { size } = before;
      const grown = (statusOf(descriptor)?.size ?? 0n) - size;
      // A file that has grown by more has another writer.
      if (grown > 0n && grown <= offered) attempt(() => ftruncateSync(descriptor, Number(size)));
    },
  };
}

/** Follows links as far as the folder of this process's descriptors. */
function numberIn(path: string): number | undefined {
  for (let [current, links] = [resolve(path), 0]; links < MOST_LINKS; links++) {
    const folder = realpathSync(dirname(current));
    if (folder === "/dev/fd" || folder === `/proc/${process.pid}/fd`) return Number(basename(current));
    current = resolve(folder, readlinkSync(current));
  }
  return undefined;
}

function statusOf(descriptor: number): BigIntStats | undefined {
  return attempt(() => fstatSync(descriptor, { bigint: true }));
}

function isSame(a: BigIntStats | undefined, b: BigIntStats | undefined): boolean {
  return a !== undefined && a.ino !== 0n && a.ino === b?.ino && a.dev === b.dev;
}

function attempt<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch {
    return undefined;
  }
}
