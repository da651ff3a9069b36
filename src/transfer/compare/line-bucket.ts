import { crc32 } from "node:zlib";
import { readRange } from "../../io/bytes.js";
import type { Spool } from "../../io/spool.js";

const BUFFER_BYTES = 16 << 10;
const MOST_PILES = 256;

/** Lines in a spool that many buckets share. */
export class LineBucket {
  byteCount = 0;
  /** The position and the length of each run of whole lines. */
  private readonly runs: number[] = [];

  constructor(private readonly spool: Spool) {}

  async *lines(): AsyncIterable<string[]> {
    for (let at = 0; at < this.runs.length; at += 2)
      yield (await readRange(this.spool, this.runs[at], this.runs[at + 1] - 1)).toString().split("\n");
  }

  /** Deals lines onto about `wanted` buckets, those of one key onto the same. Another `round` deals them another way. */
  static async deal(
    lines: AsyncIterable<string[]>,
    keyOf: (line: string) => string,
    { spool, wanted, round }: { spool: Spool; wanted: number; round: number },
  ): Promise<LineBucket[]> {
    const count = Math.min(MOST_PILES, Math.ceil(wanted) || 1);
    const hands = Array.from({ length: count }, () => ({
      bucket: new LineBucket(spool),
      buffer: Buffer.allocUnsafe(BUFFER_BYTES),
      used: 0,
    }));
    for await (const some of lines) {
      for (const line of some) {
        const hand = hands[mixed(crc32(keyOf(line)), round) % count];
        const length = Buffer.byteLength(line) + 1;
        if (hand.used + length > BUFFER_BYTES) {
          await hand.bucket.add(hand.buffer.subarray(0, hand.used));
          hand.used = 0;
        }
        if (length > BUFFER_BYTES) await hand.bucket.add(Buffer.from(`${line}\n`));
        else hand.used += hand.buffer.write(`${line}\n`, hand.used);
      }
    }
    for (const { bucket, buffer, used } of hands) await bucket.add(buffer.subarray(0, used));
    return hands.map(({ bucket }) => bucket);
  }

  private async add(run: Buffer): Promise<void> {
    if (run.length > 0) this.runs.push(await this.spool.append(run), run.length);
    this.byteCount += run.length;
  }
}

/** A CRC is linear, so starting it from another value would not part the keys that met in the last round. */
function mixed(crc: number, round: number): number {
  const once = Math.imul(crc ^ Math.imul(round, 0x9e3779b9), 0x85ebca6b);
  return Math.imul(once ^ (once >>> 15), 0xc2b2ae35) >>> 12;
}
