import { RowhaulError } from "../base/error.js";

/** What the value classes share: they show as their text, and refuse to become a double unasked. */
export abstract class ExactValue {
  /** Text that the class's `parse` reads back. */
  abstract toString(): string;

  /** A string, because a JSON number would lose digits. */
  toJSON(): string {
    return this.toString();
  }

  /** Without this, `a < b` would compare texts and `a * 2` would round. */
  [Symbol.toPrimitive](hint: string): string {
    if (hint !== "number") return this.toString();
    throw new RowhaulError(
      "USAGE",
      `a ${this.constructor.name} does not work with operators such as < and -`,
      "Use its methods, such as equals, add and sub.",
    );
  }

  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return `${this.constructor.name}(${this.toJSON()})`;
  }
}
