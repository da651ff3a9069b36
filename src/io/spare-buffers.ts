const SMALL_BYTES = 64 << 10;

/**
 * Room for the chunks of a stream whose consumer is done with each before it asks for the one after the next. A fresh
 * buffer for each would cost page faults and full garbage collections.
 */
export class SpareBuffers {
  private readonly buffers: Buffer[] = [];

  /** `write` fills the start of its buffer, which has at least `room` bytes, and returns how many it used. */
  chunk(room: number, write: (out: Buffer) => number): Buffer {
    const oldest = this.buffers.length === 2 ? this.buffers.shift() : undefined;
    const out = oldest && oldest.length >= room ? oldest : Buffer.allocUnsafeSlow(room + (room >>> 3));
    this.buffers.push(out);
    const used = out.subarray(0, write(out));
    // A socket says that it has taken a small chunk before it has.
    return used.length < SMALL_BYTES ? Buffer.from(used) : used;
  }
}
