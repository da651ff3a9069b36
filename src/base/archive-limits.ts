import { RowhaulError } from "./error.js";

/** What an archive may ask of us. Each is the flag of the same name. */
export interface ArchiveLimits {
  /** Entries in an archive. 2,000,000 by default. */
  readonly maxEntries?: number;
  /** Archives and compressions inside each other. 8 by default. */
  readonly maxNesting?: number;
  /** Bytes of one tar header, with its long names and sparse map. 16 MiB by default. */
  readonly maxHeader?: number;
  /** How many times its own size an archive may hold; one below 1 MiB counts as 1 MiB. 10,000 by default. */
  readonly maxExpansion?: number;
  /** Bytes of a decompressor's dictionary. 1 GiB by default. */
  readonly maxWindow?: number;
}

export type Limits = Required<ArchiveLimits>;

const DEFAULTS: Limits = {
  maxEntries: 2_000_000,
  maxNesting: 8,
  maxHeader: 16 << 20,
  maxExpansion: 10_000,
  maxWindow: 1 << 30,
};
const PROBLEMS: Record<keyof Limits, string> = {
  maxEntries: "the archive has more than # entries",
  maxNesting: "archives are nested more than # deep",
  maxHeader: "a header is larger than # bytes",
  maxExpansion: "the archive expands to more than # times its size",
  maxWindow: "decompressing needs more than # bytes",
};

export function limitsOf(options: ArchiveLimits): Limits {
  const limits = { ...DEFAULTS };
  for (const name of Object.keys(DEFAULTS) as (keyof Limits)[]) {
    limits[name] = options[name] ?? DEFAULTS[name];
    if (!(limits[name] > 0)) throw new RowhaulError("USAGE", `${name} is not a limit`, "Give a number above 0.");
  }
  return limits;
}

export function checkLimit(limits: Limits, name: keyof Limits, value: number): void {
  if (value <= limits[name]) return;
  const flag = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  throw new RowhaulError(
    "LIMIT",
    PROBLEMS[name].replace("#", String(limits[name])),
    `If you trust it, raise --${flag}.`,
  );
}

export function checkExpansion(limits: Limits, expanded: number, stored: number): void {
  checkLimit(limits, "maxExpansion", expanded / Math.max(stored, 1 << 20));
}
