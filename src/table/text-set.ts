import { hash } from "node:crypto";

const WORDS = 3;

/** A set of texts that keeps 12 bytes of each one's hash, outside the heap. Its shelves grow one at a time. */
export class TextSet {
  size = 0;
  private readonly shelves: ({ count: number; slots: Int32Array } | undefined)[] = [];

  has(text: string): boolean {
    const [pieceFolder, ...words] = wordsOf(text);
    const slots = this.shelves[pieceFolder]?.slots;
    return slots !== undefined && slots[slotOf(slots, words)] !== 0;
  }

  add(text: string): void {
    const [index, ...words] = wordsOf(text);
    const pieceFolder = this.shelves[index] ?? { count: 0, slots: new Int32Array(0) };
    this.shelves[index] = pieceFolder;
    if (pieceFolder.count * WORDS >= pieceFolder.slots.length * 0.75) {
      const old = pieceFolder.slots;
      pieceFolder.slots = new Int32Array(Math.max(4 * WORDS, 2 * old.length));
      for (let at = 0; at < old.length; at += WORDS)
        if (old[at] !== 0) put(pieceFolder.slots, [old[at], old[at + 1], old[at + 2]]);
    }
    if (!put(pieceFolder.slots, words)) return;
    pieceFolder.count++;
    this.size++;
  }
}

/** The shelf, and three words of which the first is never 0. */
function wordsOf(text: string): number[] {
  const digest = hash("sha256", text, "binary");
  const byte = (at: number): number => digest.charCodeAt(at);
  const word = (at: number): number => byte(at) | (byte(at + 1) << 8) | (byte(at + 2) << 16) | (byte(at + 3) << 24);
  return [byte(12), word(0) | 1, word(4), word(8)];
}

/** Where the words are, or would go. */
function slotOf(slots: Int32Array, [a, b, c]: readonly number[]): number {
  let at = ((b >>> 0) % (slots.length / WORDS)) * WORDS;
  while (slots[at] !== 0 && (slots[at] !== a || slots[at + 1] !== b || slots[at + 2] !== c))
    at = (at + WORDS) % slots.length;
  return at;
}

/** False if they were there. */
function put(slots: Int32Array, words: readonly number[]): boolean {
  const at = slotOf(slots, words);
  const isNew = slots[at] === 0;
  slots.set(words, at);
  return isNew;
}
