import { cutShort, type Input } from "./input.js";

/** Reads some bits at a time. The caller fills the input far enough ahead. */
abstract class Bits {
  protected used = 0;

  constructor(protected readonly input: Input) {}

  /** Bits past the end are zero. */
  abstract peek(count: number): number;

  skip(count: number): void {
    const { input } = this;
    const used = this.used + count;
    if (input.at + ((used + 7) >> 3) > input.bytes.length) throw cutShort();
    input.at += used >> 3;
    this.used = used & 7;
  }

  read(count: number): number {
    const value = this.peek(count);
    this.skip(count);
    return value;
  }

  align(): void {
    this.skip(-this.used & 7);
  }
}

/** Up to 16 bits, lowest first. */
export class LowBits extends Bits {
  peek(count: number): number {
    const { bytes, at } = this.input;
    return ((bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16)) >> this.used) & ((1 << count) - 1);
  }
}

/** Up to 24 bits, highest first. */
export class HighBits extends Bits {
  peek(count: number): number {
    const { bytes, at } = this.input;
    const word = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
    return (word << this.used) >>> (32 - count);
  }
}
