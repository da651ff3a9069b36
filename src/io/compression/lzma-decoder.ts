import { EMPTY } from "../bytes.js";
import { cutShort, damaged } from "./input.js";
import type { Window } from "./window.js";

/** No symbol takes more input than this. */
export const LONGEST_SYMBOL = 32;

// Where each group of probabilities starts.
const IS_MATCH = 0;
const IS_REPEAT = IS_MATCH + 12 * 16;
const IS_NOT_FIRST = IS_REPEAT + 12;
const IS_NOT_SECOND = IS_NOT_FIRST + 12;
const IS_NOT_THIRD = IS_NOT_SECOND + 12;
const IS_LONG = IS_NOT_THIRD + 12;
const SLOT = IS_LONG + 12 * 16;
const NEAR_DISTANCE = SLOT + 4 * 64;
const ALIGNMENT = NEAR_DISTANCE + 128;
const MATCH_LENGTH = ALIGNMENT + 16;
const REPEAT_LENGTH = MATCH_LENGTH + 514;
const LITERAL = REPEAT_LENGTH + 514;

const FIRST_STATE_AFTER_MATCH = 7;
const END_MARKER = -1;
/** Flipping it makes a signed comparison unsigned, so that the range coder stays in 32-bit integers. */
const SIGN = 1 << 31;

export interface LzmaProperties {
  readonly contextBits: number;
  readonly literalPositionBits: number;
  readonly positionBits: number;
}

export function lzmaProperties(byte: number): LzmaProperties {
  if (byte >= 9 * 5 * 5) throw damaged("its LZMA properties are invalid");
  return { contextBits: byte % 9, literalPositionBits: Math.floor(byte / 9) % 5, positionBits: Math.floor(byte / 45) };
}

/** The range decoder and model that .lzma, zip and xz share. The caller sets `bytes` and `at`. */
export class LzmaDecoder {
  bytes: Buffer = EMPTY;
  at = 0;
  sawEndMarker = false;
  private range = 0;
  private code = 0;
  private state = 0;
  /** The last four distances, each less one. */
  private readonly recent = new Int32Array(4);
  private readonly odds: Uint16Array;

  constructor(private readonly properties: LzmaProperties) {
    this.odds = new Uint16Array(LITERAL + (0x300 << (properties.contextBits + properties.literalPositionBits)));
    this.odds.fill(1024);
  }

  /** Starts the range decoder on the first five bytes. */
  start(bytes: Buffer): void {
    if (bytes.length < 5 || bytes[0] !== 0) throw damaged("its LZMA data starts wrongly");
    this.bytes = bytes;
    this.at = 5;
    this.range = -1;
    this.code = bytes.readInt32BE(1);
  }

  /** Whether an encoder can have stopped here. */
  get settled(): boolean {
    return this.code === 0;
  }

  /**
   * Decodes until `length` bytes are written (the last match may overshoot), the end marker comes, or `at` passes
   * `lastStart`. `position` is the number of bytes written since the window was empty.
   */
  decode(window: Window, position: number, length: number, lastStart: number): void {
    const end = window.at + length;
    const shift = (position - window.at) & 15;
    const positionMask = (1 << this.properties.positionBits) - 1;
    while (window.at < end && this.at <= lastStart && !this.sawEndMarker) {
      const phase = (window.at + shift) & 15;
      const context = phase & positionMask;
      if (this.bit(IS_MATCH + this.state * 16 + context) === 0) this.literal(window, phase);
      else if (this.bit(IS_REPEAT + this.state) === 0) this.match(window, context);
      else this.repeat(window, context);
    }
  }

  private literal(window: Window, phase: number): void {
    const { state } = this;
    const { contextBits, literalPositionBits } = this.properties;
    const context = ((phase & ((1 << literalPositionBits) - 1)) << contextBits) | (window.back(1) >> (8 - contextBits));
    const base = LITERAL + 0x300 * context;
    let symbol = 1;
    if (state >= FIRST_STATE_AFTER_MATCH) {
      for (let expected = window.back((this.recent[0] >>> 0) + 1); symbol < 0x100; expected <<= 1) {
        const expectedBit = (expected >> 7) & 1;
        const bit = this.bit(base + ((1 + expectedBit) << 8) + symbol);
        symbol = (symbol << 1) | bit;
        if (bit !== expectedBit) break;
      }
    }
    while (symbol < 0x100) symbol = (symbol << 1) | this.bit(base + symbol);
    window.bytes[window.at++] = symbol;
    this.state = state < 4 ? 0 : state < 10 ? state - 3 : state - 6;
  }

  private match(window: Window, context: number): void {
    const length = this.length(MATCH_LENGTH, context);
    const distance = this.distance(length);
    if (distance === END_MARKER) {
      this.sawEndMarker = true;
      return;
    }
    this.state = this.state < FIRST_STATE_AFTER_MATCH ? 7 : 10;
    this.copy(window, 3, distance, length);
  }

  private repeat(window: Window, context: number): void {
    const { state } = this;
    let rank = 0;
    if (this.bit(IS_NOT_FIRST + state) === 1) {
      rank = this.bit(IS_NOT_SECOND + state) === 0 ? 1 : 2 + this.bit(IS_NOT_THIRD + state);
    }
    const long = rank > 0 || this.bit(IS_LONG + state * 16 + context) === 1;
    this.state = state >= FIRST_STATE_AFTER_MATCH ? 11 : long ? 8 : 9;
    this.copy(window, rank, this.recent[rank], long ? this.length(REPEAT_LENGTH, context) : 1);
  }

  /** `distance` becomes the most recent one, and the one at `rank` gives up its place. */
  private copy(window: Window, rank: number, distance: number, length: number): void {
    const { recent } = this;
    for (let index = rank; index > 0; index--) recent[index] = recent[index - 1];
    recent[0] = distance;
    window.match((distance >>> 0) + 1, length);
  }

  private length(base: number, context: number): number {
    if (this.bit(base) === 0) return 2 + this.tree(base + 2 + context * 8, 3);
    if (this.bit(base + 1) === 0) return 10 + this.tree(base + 130 + context * 8, 3);
    return 18 + this.tree(base + 258, 8);
  }

  private distance(length: number): number {
    const slot = this.tree(SLOT + Math.min(length - 2, 3) * 64, 6);
    if (slot < 4) return slot;
    const width = (slot >> 1) - 1;
    const base = (2 | (slot & 1)) << width;
    if (slot < 14) return base | this.reversedTree(NEAR_DISTANCE + base - slot, width);
    return base | (this.evenBits(width - 4) << 4) | this.reversedTree(ALIGNMENT, 4);
  }

  private tree(base: number, width: number): number {
    let node = 1;
    for (let count = 0; count < width; count++) node = (node << 1) | this.bit(base + node);
    return node - (1 << width);
  }

  private reversedTree(base: number, width: number): number {
    let value = 0;
    for (let count = 0, node = 1; count < width; count++) {
      const bit = this.bit(base + node);
      node = (node << 1) | bit;
      value |= bit << count;
    }
    return value;
  }

  private evenBits(width: number): number {
    let value = 0;
    for (let count = 0; count < width; count++) {
      this.range >>>= 1;
      const bit = (this.code ^ SIGN) < (this.range ^ SIGN) ? 0 : 1;
      this.code = (this.code - (this.range & -bit)) | 0;
      value = (value << 1) | bit;
      if (this.range >>> 24 === 0) this.shiftIn();
    }
    return value;
  }

  private bit(index: number): number {
    const odds = this.odds[index];
    const bound = Math.imul(this.range >>> 11, odds);
    let bit = 0;
    if ((this.code ^ SIGN) < (bound ^ SIGN)) {
      this.range = bound;
      this.odds[index] = odds + ((2048 - odds) >> 5);
    } else {
      this.range = (this.range - bound) | 0;
      this.code = (this.code - bound) | 0;
      this.odds[index] = odds - (odds >> 5);
      bit = 1;
    }
    if (this.range >>> 24 === 0) this.shiftIn();
    return bit;
  }

  private shiftIn(): void {
    if (this.at >= this.bytes.length) throw cutShort();
    this.range <<= 8;
    this.code = (this.code << 8) | this.bytes[this.at++];
  }
}
