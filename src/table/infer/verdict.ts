import { quoted } from "../../base/error.js";
import type { TimeSpelling } from "../../values/time-spelling.js";
import { type ColumnType, TEXT } from "../column-type.js";
import type { ColumnProfile } from "./column-profile.js";
import type { DecimalMark } from "./local-number.js";
import type { NumberProfile } from "./number-profile.js";

/** The type of a column that has only NULL. It is text, unless another file knows better. */
export const NO_VALUES: ColumnType = { ...TEXT };

/** How a file is written, as far as that bears on its values. */
export interface FileStyle {
  readonly delimiter: string;
  /** Whether it quotes what needs no quotes, so that "" may be a missing value. */
  readonly quotesFreely: boolean;
}

/** What the rest of a file says about one column. */
export interface FileEvidence extends FileStyle {
  /** Whether some column of numbers can only be read with this mark. */
  readonly hasPoints: boolean;
  readonly hasCommas: boolean;
}

export interface Verdict {
  readonly type: ColumnType;
  readonly timeSpelling?: TimeSpelling;
  /** What the user should know of the choice, with the flag that settles it. */
  readonly doubt?: string;
}

export function fileEvidenceOf(profiles: readonly ColumnProfile[], fileStyle: FileStyle): FileEvidence {
  const columns = profiles.filter(
    ({ hasText, families, numbers }) => !hasText && families.size === 1 && !numbers.mayBeCodes,
  );
  return {
    ...fileStyle,
    hasPoints: columns.some(({ numbers }) => numbers.needsPoint && !numbers.needsComma),
    hasCommas: columns.some(({ numbers }) => numbers.needsComma && !numbers.needsPoint),
  };
}

/** The mark by which `1.234` and `1,234` are read in a column, or undefined if nothing settles it. */
export function decimalMarkOf(
  { numbers, rules }: ColumnProfile,
  { delimiter, hasPoints, hasCommas }: FileEvidence,
): DecimalMark | undefined {
  if (rules.mark) return rules.mark;
  if (numbers.needsPoint || numbers.needsComma)
    return numbers.needsPoint === numbers.needsComma ? undefined : numbers.needsPoint ? "." : ",";
  if (hasPoints !== hasCommas) return hasPoints ? "." : ",";
  // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
  if (delimiter === ";" || hasCommas) return undefined;
  return numbers.commaed === undefined || (delimiter === "," && numbers.hasWholeNumbers) ? "." : undefined;
}

/** The type that holds every value of a column. */
export function verdictOn(profile: ColumnProfile, fileEvidence: FileEvidence): Verdict {
  const { families, patternKind, rules } = profile;
  if (rules.allText) return { type: TEXT };
  const zoned = (kind: "date" | "time" | "timestamp" | "timestamptz"): typeof kind =>
    kind === "timestamp" && rules.zone ? "timestamptz" : kind;
  if (patternKind !== undefined && patternKind !== "none") return { type: { kind: zoned(patternKind) } };
  const [kind, other] = new Set([...families].map((family) => (family === "timestamp" ? zoned(family) : family)));
  if (kind === undefined && !profile.hasLocal && !profile.hasEmptyStrings) return { type: NO_VALUES };
  const stray = profile.strayText;
  if (stray)
    return {
      type: TEXT,
      doubt: `${quoted(stray)} is unlike its other values, so the column stays text; --null makes it NULL, and --cast with --rejects leaves its row out`,
    };
  if (profile.hasText || kind === undefined || other !== undefined) return { type: TEXT };
  if (profile.hasEmptyStrings && !fileEvidence.quotesFreely)
    return { type: TEXT, doubt: `"" is the empty string, so the column stays text; --null '' makes it NULL` };
  if (kind === "number") return numberVerdict(profile, fileEvidence);
  if (kind === "boolean" || kind === "uuid") return { type: { kind } };
  const doubt = doubtOfTimes(profile);
  if (doubt) return { type: TEXT, doubt };
  const keepsSpelling = kind !== "date" && !profile.hasLocalTimes && families.size === 1 && families.has(kind);
  return { type: { kind }, timeSpelling: keepsSpelling ? profile.spelling.spelling() : undefined };
}

function doubtOfTimes({ times }: ColumnProfile): string | undefined {
  if (times.contrary) return `${quoted(times.contrary)} does not fit --date-format, so the column stays text`;
  if (times.shortYear)
    return `${quoted(times.shortYear)} does not say its century, so the column stays text; pass --date-format, such as DD/MM/YY`;
  if (times.isMixed)
    return "some dates have the day first and some the month, so the column stays text; --date-format with --cast finds the odd ones";
  if (!times.ambiguous || times.order) return undefined;
  return `${quoted(times.ambiguous)} may have the day or the month first, so the column stays text; pass --date-format dmy or mdy`;
}

function numberVerdict(profile: ColumnProfile, fileEvidence: FileEvidence): Verdict {
  const { numbers, rules } = profile;
  const stays = (cause: string, remedy: string): Verdict => ({
    type: TEXT,
    doubt: `${cause}, so the column stays text; ${remedy}`,
  });
  if (numbers.mayBeCodes) return stays(`${quoted(numbers.codeLike ?? "")} may be a code`, "--cast makes it a number");
  if (numbers.needsPoint && numbers.needsComma)
    return stays("some numbers have a decimal point and some a comma", "--decimal with --cast converts them");
  if (rules.mark === "." ? numbers.needsComma : rules.mark === "," && numbers.needsPoint)
    return stays("its numbers do not fit --decimal", "--cast converts them");
  const mayBeLists = numbers.needsComma && fileEvidence.delimiter === "," && !rules.mark;
  if (mayBeLists && fileEvidence.hasPoints)
    return stays("it has decimal commas or lists, and other columns have points", "--cast makes it a number");
  const mark = decimalMarkOf(profile, fileEvidence);
  const example = numbers.commaed ?? numbers.dotted;
  if (example && !mark)
    return stays(
      `${quoted(example)} may have a decimal mark or a thousands separator`,
      "pass --decimal . or --decimal ,",
    );
  const type = numbers.type(mark ?? ".");
  if (mayBeLists && type !== TEXT)
    return { type, doubt: "its commas are read as decimal marks; --decimal . keeps them as text" };
  return { type, doubt: rules.mark || type === TEXT ? undefined : borrowedReading(numbers, mark) };
}

function borrowedReading(
  { needsPoint, needsComma, commaed, dotted }: NumberProfile,
  mark: DecimalMark | undefined,
): string | undefined {
  const grouped = mark === "," ? dotted : commaed;
  if (needsPoint || needsComma || !grouped) return undefined;
  return `${quoted(grouped)} is read as ${grouped.replace(/[.,]/, "")}; --decimal ${mark === "," ? "." : ","} makes it a fraction`;
}
