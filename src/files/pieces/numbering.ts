// The names that split, 7-Zip and their kin give to the pieces of a file.

const ARCHIVE = "tar|t[gx]z|tzst|tbz2?|zipx?|gz|bz2|xz|zstd?|lzma";
const TEXT = "csv|tsv|tab|jsonl|ndjson|sql";
const AFTER_EXTENSION = new RegExp(
  String.raw`^(.*\.(?:${ARCHIVE}|${TEXT}))([._-]?(?:part|piece|split|chunk|vol)?[._-]?)([\da-f]+|[a-z]+)$`,
  "i",
);
const WITHOUT_EXTENSION = /^(.*?)([._-]?)(\d+|a+[a-z])$/;
/** Such a file beside the pieces is not a later one. */
const OTHER_EXTENSION = /^(gz|xz|bz|lz|br|md|sh|db|md5|sha|sig|asc|gpg|txt|log|bak|old|tmp|zip|zst)$/;
const CHECKSUM_FILE = /\.((md5|sha\d*)(sums?)?|sig|asc)$/i;

export interface PieceName {
  /** The name of the whole file. */
  readonly whole: string;
  /** What all the pieces' names start with. */
  readonly prefix: string;
  readonly counter: string;
  /** The extension of a piece that was compressed after the cut, or empty. */
  readonly suffix: string;
  /** Otherwise only the content can tell, because logs and second downloads are numbered too. */
  readonly isCertain: boolean;
}

/** `name` has no folders in it. */
export function parsePieceName(name: string): PieceName | undefined {
  const [, inner, suffix] = /^(.*)(\.(?:gz|bz2|xz|zst))$/.exec(name) ?? [];
  const piece = inner === undefined ? undefined : parsePieceName(inner);
  if (piece?.isCertain && !piece.suffix) return { ...piece, suffix };
  const known = AFTER_EXTENSION.exec(name);
  const [, whole, joint, counter] = known ?? WITHOUT_EXTENSION.exec(name) ?? [];
  if (counter === undefined || !/^([a-f]*\d[\da-f]*|a*[a-z]|b[a-jl-qs-y])$/.test(counter)) return undefined;
  const isCertain =
    known !== null &&
    (/^(0+[\da-f]|0[\da-f]{2}|[a-z]{2,})$/.test(counter) || (/[a-z]/i.test(joint) && /^\d+$/.test(counter)));
  return { whole: whole || name, prefix: whole + joint, counter, suffix: "", isCertain };
}

export function isArchiveName(name: string): boolean {
  return new RegExp(String.raw`\.(${ARCHIVE})$`, "i").test(name);
}

/** The counters in order, as far as they go without a gap. `next` would follow them, and is needed if `hasGap`. */
export function countersOf(
  { prefix, counter, suffix }: PieceName,
  names: readonly string[],
): { counters: string[]; next: string; hasGap: boolean } {
  const ends = names.flatMap((name) =>
    name.startsWith(prefix) && name.endsWith(suffix) ? [name.slice(prefix.length, name.length - suffix.length)] : [],
  );
  // The first ten names of `split -x` are those of `split -d`.
  const isHex =
    /^[\da-f]+$/.test(counter) &&
    (ends.some((end) => /^\d+[a-f]$/.test(end) && end.length <= counter.length) ||
      ["9", "a"].every((end) => ends.includes(end)));
  const isNumber = isHex || /\d/.test(counter);
  const kin = isHex ? /^[\da-f]+$/ : isNumber ? /^\d+$/ : new RegExp(`^([a-z]{${counter.length}}|z[a-z]{3,})$`);
  const left = new Set(ends.filter((end) => kin.test(end)));
  const width = Math.min(counter.length, ...[...left].map(({ length }) => length));
  const counters: string[] = [];
  let options = isNumber ? ["0", "1"].map((digit) => digit.padStart(width, "0")) : ["a".repeat(width)];
  for (let found = options.find((end) => left.delete(end)); found; found = options.find((end) => left.delete(end))) {
    counters.push(found);
    options = isHex ? hexSuccessors(found) : successors(found);
  }
  const next = counters.length === 0 && width > 2 ? options[options.length - 1] : options[0];
  return { counters, next, hasGap: [...left].some((end) => end.length <= next.length && !OTHER_EXTENSION.test(end)) };
}

/** GNU split never runs out of names: after `yz` comes `zaaa`, and after `89` comes `9000`. */
function successors(counter: string): string[] {
  const isNumber = /^\d/.test(counter);
  const plain = isNumber
    ? String(BigInt(counter) + 1n).padStart(counter.length, "0")
    : counter.replace(/([a-y]?)(z*)$/, (_, letter: string, rest: string) => {
        return (letter ? String.fromCharCode(letter.charCodeAt(0) + 1) : "a") + "a".repeat(rest.length);
      });
  return /^(9+0+|z+a+)$/.test(plain) ? [plain, plain + (isNumber ? "00" : "aa")] : [plain];
}

function hexSuccessors(counter: string): string[] {
  const plain = (BigInt(`0x${counter}`) + 1n).toString(16).padStart(counter.length, "0");
  return /^f+0+$/.test(plain) ? [plain, `${plain}00`] : [plain];
}

/** The other names that may be pieces of the same file. Of one that `isJoined`, all with its prefix are suspect. */
export function kinOf({ whole, prefix, counter }: PieceName, names: Iterable<string>, isJoined: boolean): string[] {
  // A longer number is a date or a hash.
  if (!isJoined && counter.length > 3 && !counter.startsWith("00")) return [];
  return [...names].filter((name) => {
    if (!name.startsWith(prefix) || name === whole || CHECKSUM_FILE.test(name)) return false;
    const isHex = name.length === prefix.length + counter.length && /^[\da-f]+$/.test(name.slice(prefix.length));
    return (isJoined && prefix.includes(".")) || isHex || parsePieceName(name)?.prefix === prefix;
  });
}

/** What the volume after this one may be called. */
export function nextVolumeNames(name: string): string[] {
  const counted = name.replace(/\d+(?=\D*$)/, (digits) => successors(digits)[0]);
  const added = ["-2", ".2", "-1", ".1"].flatMap((end) => [name + end, name.replace(/(?=\.tar$)/, end)]);
  return [...new Set([counted, ...added])].filter((other) => other !== name);
}
