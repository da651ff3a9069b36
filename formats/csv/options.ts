import { checkChoice, quoted, RowhaulError } from "../../src/base/error.js";
import { encodingNamed } from "../../src/io/text-encoding.js";
import { parseDateFormat } from "../../src/table/infer/date-format.js";
import { DECIMAL_MARKS, type DecimalMark } from "../../src/table/infer/local-number.js";
import type { ValueRules } from "../../src/table/infer/value-rules.js";
import { NamedZone } from "../../src/values/named-zone.js";

/** Each of these takes the place of a guess about a CSV file. */
export interface CsvOptions {
  /** Any text, or `comma`, `semicolon`, `tab`, `pipe`, `space` or `none`. */
  readonly delimiter?: string;
  /** One ASCII character, or `none`. */
  readonly quote?: string;
  /** `backslash`, or `double` for quotes that are written twice. */
  readonly escape?: string;
  readonly encoding?: string;
  /** Whether the first row names the columns. */
  readonly header?: boolean;
  /** The lines above the table. */
  readonly skip?: number;
  /** What stands for NULL in any column, in place of the usual markers. */
  readonly null?: string | readonly string[];
  readonly decimal?: DecimalMark;
  /** `dmy`, `mdy`, `ymd`, or a pattern such as `DD/MM/YYYY` or `%d/%m/%Y`. */
  readonly dateFormat?: string;
  /** Makes instants of timestamps that have no offset. */
  readonly timeZone?: string;
  /** Infers no types. */
  readonly allText?: boolean;
}

/** The options, checked. What is undefined is guessed. */
export interface CsvSettings extends Pick<CsvOptions, "delimiter" | "quote" | "encoding" | "header" | "skip"> {
  readonly hasBackslashes?: boolean;
  readonly skipsSpaces?: boolean;
  readonly values: ValueRules;
}

const NAMED = new Map(
  Object.entries({ comma: ",", semicolon: ";", tab: "\t", "\\t": "\t", pipe: "|", space: " ", none: "" }),
);

export async function csvSettings(options: CsvOptions): Promise<CsvSettings> {
  const { header, skip, allText, dateFormat, timeZone } = options;
  const [delimiter, quote] = [options.delimiter, options.quote].map((given) => given && (NAMED.get(given) ?? given));
  if (quote && !/^[!-/:-@[-`{-~]$/.test(quote)) refuse("quote", quote, "Give one ASCII sign, or none.");
  if (delimiter && (/[\r\n]/.test(delimiter) || (quote !== "" && delimiter.includes(quote ?? '"'))))
    refuse("delimiter", delimiter, "Give one without a quote or a line break.");
  if (skip !== undefined && !(Number.isSafeInteger(skip) && skip >= 0))
    refuse("skip", String(skip), "Give a number of lines.");
  const style = checkChoice("escape", options.escape, ["backslash", "double", "\\", quote || '"']);
  return {
    delimiter,
    quote,
    hasBackslashes: style === undefined ? undefined : style === "backslash" || style === "\\",
    encoding: options.encoding === undefined ? undefined : await encodingNamed(options.encoding),
    header,
    skip,
    values: {
      allText,
      nullMarkers: options.null === undefined ? undefined : [options.null].flat(),
      mark: checkChoice("decimal", options.decimal, DECIMAL_MARKS),
      dateFormat: dateFormat === undefined ? undefined : parseDateFormat(dateFormat),
      zone: timeZone === undefined ? undefined : new NamedZone(timeZone),
    },
  };
}

function refuse(option: string, value: string, remedy: string): never {
  throw new RowhaulError("USAGE", `${option} cannot be ${quoted(value)}`, remedy);
}
