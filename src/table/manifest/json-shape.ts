import { RowhaulError } from "../../base/error.js";

export function badSnapshot(problem: string): RowhaulError {
  const remedy = "Export again. To load the CSV files as they are, remove datapackage.json and checksums.json.";
  return new RowhaulError("BAD_SNAPSHOT", problem, remedy);
}

/** A value from a JSON file that nobody vouches for. Each getter checks its shape and names the path if it is wrong. */
export class Json {
  constructor(
    private readonly value: unknown,
    private readonly path = "",
  ) {}

  /** Undefined if the bytes are not JSON. */
  static parse(bytes: Buffer): Json | undefined {
    try {
      return new Json(JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes)));
    } catch {
      return undefined;
    }
  }

  get isAbsent(): boolean {
    return this.value === undefined;
  }

  get isString(): boolean {
    return typeof this.value === "string";
  }

  get(key: string): Json {
    const { value } = this;
    const found = typeof value === "object" && value !== null && Object.hasOwn(value, key);
    return new Json(found ? Reflect.get(value, key) : undefined, this.path ? `${this.path}.${key}` : key);
  }

  optional(key: string): Json | undefined {
    const child = this.get(key);
    return child.value === undefined ? undefined : child;
  }

  keys(): string[] {
    return typeof this.value === "object" && this.value !== null ? Object.keys(this.value) : this.refuse("an object");
  }

  items(): Json[] {
    if (!Array.isArray(this.value)) return this.refuse("a list");
    return this.value.map((item: unknown, index) => new Json(item, `${this.path}[${index}]`));
  }

  string(): string {
    const { value } = this;
    return typeof value === "string" && value.isWellFormed() && !value.includes("\0") ? value : this.refuse("a text");
  }

  /** A list of texts, or one alone. */
  strings(): string[] {
    return this.isString ? [this.string()] : this.items().map((item) => item.string());
  }

  boolean(): boolean {
    return typeof this.value === "boolean" ? this.value : this.refuse("true or false");
  }

  count(most = Number.MAX_SAFE_INTEGER): number {
    const { value } = this;
    const fits = typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= most;
    return fits ? value : this.refuse(`a whole number from 0 to ${most}`);
  }

  oneOf<const T>(choices: readonly T[]): T {
    return choices.find((choice) => choice === this.value) ?? this.refuse(`one of ${choices.join(", ")}`);
  }

  refuse(expected: string): never {
    throw badSnapshot(`${this.path || "the content"} is not ${expected}`);
  }
}
