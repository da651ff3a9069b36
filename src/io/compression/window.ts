import { RowhaulError } from "../../base/error.js";
import { EMPTY } from "../bytes.js";
import { damaged } from "./input.js";

/** A decoder stops to yield once it has written this much. It is also the largest zstd block. */
export const STEP_BYTES = 1 << 17;
/** A step and the longest match that can overshoot it. */
const ROOM_BYTES = 2 * STEP_BYTES;
/** Node 20 has no Buffer above 4 GiB. */
const LARGEST_WINDOW = 2 ** 32 - 2 * ROOM_BYTES;

/** Returns `size` if a window that large is allowed. */
export function allowedWindow(size: number, maxWindowBytes: number): number {
  const limit = Math.min(maxWindowBytes, LARGEST_WINDOW);
  if (size <= limit) return size;
  throw new RowhaulError(
    "LIMIT",
    `the compressed data needs a window of ${size} bytes, and the limit is ${limit}`,
    size <= LARGEST_WINDOW
      ? "If you trust the file and have the memory, raise --max-window."
      : "Unpack it with another tool first: --max-window cannot be that large.",
  );
}

/** The recent output that matches copy from: a ring that grows with the output and wraps only between steps. */
export class Window {
  bytes: Buffer = EMPTY;
  at = 0;
  private stepStart = 0;
  /** Where the previous lap of the ring ended; 0 during the first. */
  private lapEnd = 0;

  constructor(private readonly size: number) {}

  /** Makes contiguous room for one step. Until `endStep`, `bytes` stays the same buffer. */
  beginStep(): void {
    const capacity = this.size + ROOM_BYTES;
    if (this.at + ROOM_BYTES > capacity) {
      this.lapEnd = this.at;
      this.at = 0;
    } else if (this.at + ROOM_BYTES > this.bytes.length) {
      const larger = Buffer.allocUnsafe(Math.min(capacity, Math.max(ROOM_BYTES, 4 * this.bytes.length)));
      this.bytes.copy(larger, 0, 0, Math.max(this.at, this.lapEnd));
      this.bytes = larger;
    }
    this.stepStart = this.at;
  }

  /** A copy of what the step wrote. */
  endStep(): Buffer {
    return Buffer.from(this.bytes.subarray(this.stepStart, this.at));
  }

  /** A whole step of bytes that were not compressed. */
  store(bytes: Buffer): Buffer {
    this.beginStep();
    this.at += bytes.copy(this.bytes, this.at);
    return bytes;
  }

  forget(): void {
    this.at = 0;
    this.lapEnd = 0;
  }

  /** The byte at a distance that a match has used, or at distance 1. Zero before the start. */
  back(distance: number): number {
    const from = this.at - distance;
    if (from >= 0) return this.bytes[from];
    return this.lapEnd === 0 ? 0 : this.bytes[from + this.lapEnd];
  }

  match(distance: number, length: number): void {
    const { bytes, lapEnd } = this;
    let at = this.at;
    let from = at - distance;
    const end = at + length;
    if (distance < 1 || distance > this.size || (from < 0 && lapEnd === 0)) throw damaged("a match is out of reach");
    for (; from < 0 && at < end; from++) bytes[at++] = bytes[from + lapEnd];
    // Each copy doubles the stretch that repeats, so a long run takes few of them.
    while (end - at > 48) {
      const count = Math.min(end - at, at - from);
      bytes.copyWithin(at, from, from + count);
      at += count;
    }
    while (at < end) bytes[at++] = bytes[from++];
    this.at = end;
  }
}
