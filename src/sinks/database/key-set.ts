import { createHash } from "node:crypto";

/** Remembers texts by 64 bits of their hashes, so that a million take 16 MB however long they are. */
export class KeySet {
  /** 0 marks a free slot. */
  private slots = new BigUint64Array(1024);
  private count = 0;

  /** False if it was there already. */
  add(text: string): boolean {
    if (!this.put(createHash("sha256").update(text).digest().readBigUInt64LE() || 1n)) return false;
    if (++this.count * 4 > this.slots.length * 3) {
      const old = this.slots;
      this.slots = new BigUint64Array(2 * old.length);
      for (const hash of old) if (hash !== 0n) this.put(hash);
    }
    return true;
  }

  private put(hash: bigint): boolean {
    const { slots } = this;
    let at = Number(hash % BigInt(slots.length));
    for (; slots[at] !== 0n; at = (at + 1) % slots.length) if (slots[at] === hash) return false;
    slots[at] = hash;
    return true;
  }
}
