import { isDeepStrictEqual } from "node:util";
import { misfit, quoted } from "../../base/error.js";
import { COMMA, DOT, NINE, ZERO } from "../../values/ascii.js";
import { PlainNumber } from "../../values/decimal-text.js";
import { isCanonicalSpelling } from "../../values/time-spelling.js";
import { type Batch, cellText, setCellText } from "../batch.js";
import type { Column } from "../catalog.js";
import { type ColumnType, isNumeric, isTemporal } from "../column-type.js";
import { conformColumn } from "../conform.js";
import type { WantedColumn } from "../convert.js";
import { fromEngineSpelling } from "../engine-time.js";
import type { Misfits } from "../misfits.js";
import type { ColumnProfile } from "./column-profile.js";
import { type DecimalMark, plainNumber } from "./local-number.js";
import { isNullMarker } from "./value-rules.js";
import { decimalMarkOf, type FileEvidence, verdictOn } from "./verdict.js";

const MOST_NAMED_MARKERS = 4;
const NAMED_OFFSET = /(UTC|GMT)[+-](?![0:]+$)\d\d?(:\d\d)?$/i;
const number = new PlainNumber();

export function guessColumn(name: string, profile: ColumnProfile, fileEvidence: FileEvidence): Column {
  const { type, timeSpelling } = verdictOn(profile, fileEvidence);
  return timeSpelling ? { name, type, timeSpelling } : { name, type };
}

/** Brings one column of a text file into the canonical text of a guessed or imposed type. */
export class ColumnReader {
  /** How the ambiguous values so far have been read. */
  private sense: string | undefined;
  private readonly nulled = new Set<string>();

  constructor(
    private readonly index: number,
    private readonly profile: ColumnProfile,
    private readonly column: WantedColumn,
    private readonly isGuessed: boolean,
  ) {}

  /** Whether the profile, as it is now, still agrees with how the rows were read, and says how to read the next. */
  holds(fileEvidence: FileEvidence): boolean {
    const { column, profile } = this;
    if (this.isGuessed && !isDeepStrictEqual(guessColumn(column.name, profile, fileEvidence), column)) return false;
    const isOfNumbers = isNumeric(column.type) && (profile.numbers.dotted ?? profile.numbers.commaed) !== undefined;
    if (!isOfNumbers && !(isTemporal(column.type) && profile.times.ambiguous)) return true;
    const sense = isOfNumbers ? decimalMarkOf(profile, fileEvidence) : profile.times.order;
    this.sense ??= sense;
    return sense !== undefined && sense === this.sense;
  }

  read(batch: Batch, fileEvidence: FileEvidence, misfits: Misfits): void {
    const { column, profile } = this;
    const { type, timeSpelling } = column;
    const mark = isNumeric(type) ? decimalMarkOf(profile, fileEvidence) : undefined;
    if (column.refusesPadding && isNumeric(type)) this.refusePadding(batch, misfits);
    const isLocal = !holdsAnyText(type) && this.isLocal(mark);
    if (isLocal) this.rewrite(batch, mark, misfits);
    else if (profile.hasEmptyStrings && !holdsAnyText(type)) this.nullEmptyStrings(batch);
    const isCanonical = type.kind.startsWith("time")
      ? timeSpelling && isCanonicalSpelling(timeSpelling)
      : profile.numbers.isCanonical;
    if (!this.isGuessed || isLocal || !isCanonical) conformColumn(batch, this.index, column, misfits);
  }

  warnings(fileEvidence: FileEvidence): string[] {
    const { doubt } = this.isGuessed ? verdictOn(this.profile, fileEvidence) : {};
    const markers = [...this.nulled].map(quoted);
    const nulled = `${markers.join(", ")} ${markers.length > 1 ? "are" : "is"} read as NULL, because the column is not text; see --null`;
    return [...(doubt ? [doubt] : []), ...(markers.length > 0 ? [nulled] : [])];
  }

  private isLocal(mark: DecimalMark | undefined): boolean {
    const { hasLocal, numbers, rules, families } = this.profile;
    const { type } = this.column;
    if (hasLocal) return true;
    if (isNumeric(type)) return numbers.dotted !== undefined && mark !== ".";
    const needsZone = type.kind === "timestamptz" && (families.has("timestamp") || families.has("date"));
    return isTemporal(type) && (rules.dateFormat?.read !== undefined || (rules.zone !== undefined && needsZone));
  }

  private refusePadding(batch: Batch, misfits: Misfits): void {
    const { bytes, starts, ends, nulls, columnCount } = batch;
    for (let cell = this.index; cell < nulls.length && misfits.wants(cell); cell += columnCount) {
      const at = starts[cell];
      if (nulls[cell] === 1 || ends[cell] - at < 2 || bytes[at] !== ZERO) continue;
      if (bytes[at + 1] < ZERO || bytes[at + 1] > NINE) continue;
      const remedy = "Change the column's type, or pass --data-only to load it as a number.";
      misfits.add(cell, this.column.name, misfit(cellText(batch, cell), "would lose its leading zeros", remedy));
    }
  }

  /** Programs that quote every field write a missing number as "". */
  private nullEmptyStrings({ starts, ends, nulls, columnCount }: Batch): void {
    for (let cell = this.index; cell < nulls.length; cell += columnCount) {
      if (starts[cell] !== ends[cell] || nulls[cell] === 1) continue;
      nulls[cell] = 1;
      this.nulled.add("");
    }
  }

  private rewrite(batch: Batch, mark: DecimalMark | undefined, misfits: Misfits): void {
    const { starts, ends, nulls, columnCount } = batch;
    for (let cell = this.index; cell < nulls.length && misfits.wants(cell); cell += columnCount) {
      if (nulls[cell] === 1 || (mark === "." && number.scan(batch.bytes, starts[cell], ends[cell]))) continue;
      if (mark === "," && number.scan(batch.bytes, starts[cell], ends[cell], COMMA)) {
        if (number.scale > 0) batch.bytes[ends[cell] - number.scale - 1] = DOT;
        continue;
      }
      const text = cellText(batch, cell);
      try {
        const plain = this.plainText(text, mark);
        if (plain === null) nulls[cell] = 1;
        else if (plain !== text) setCellText(batch, cell, plain);
      } catch (error) {
        misfits.add(cell, this.column.name, error);
      }
    }
  }

  private plainText(written: string, mark: DecimalMark | undefined): string | null {
    const { type } = this.column;
    const { rules, times } = this.profile;
    const text = written.trim();
    if ((text === "" || isNullMarker(text, rules)) && !this.isValue(written)) {
      if (this.nulled.size < MOST_NAMED_MARKERS && !rules.nullMarkers?.includes(text)) this.nulled.add(text);
      return null;
    }
    if (isNumeric(type)) return numberText(text, mark);
    if (!isTemporal(type)) return written;
    if (this.column.invertsNamedOffsets && NAMED_OFFSET.test(text) && !rules.dateFormat?.read?.(text))
      throw misfit(text, "has an offset that the database takes for the opposite", "Write it without UTC or GMT.");
    const iso = text.endsWith(" BC") ? `${times.isoText(text.slice(0, -3))} BC` : times.isoText(text);
    return type.kind === "timestamptz" && rules.zone ? rules.zone.instantOf(fromEngineSpelling(iso)) : iso;
  }

  /** Whether what looks like a marker is a value of the imposed type. */
  private isValue(text: string): boolean {
    const { type } = this.column;
    if (this.isGuessed || this.profile.rules.nullMarkers?.includes(text)) return false;
    if (type.kind === "enum") return type.labels.includes(text);
    return type.kind === "json"
      ? text === "null"
      : (type.kind === "float" || type.kind === "decimal") && /^nan$/i.test(text);
  }
}

function holdsAnyText(type: ColumnType): boolean {
  return type.kind === "text" || type.kind === "native" || (type.kind === "enum" && type.labels.includes(""));
}

function numberText(text: string, mark: DecimalMark | undefined): string {
  const stated = mark && plainNumber(text, mark);
  if (stated !== undefined) return stated;
  const [byPoint, byComma] = [plainNumber(text, "."), plainNumber(text, ",")];
  if (byPoint === undefined || byComma === undefined || byPoint === byComma) return byPoint ?? byComma ?? text;
  throw misfit(text, "may have a decimal mark or a thousands separator", "Pass --decimal with a point or a comma.");
}
