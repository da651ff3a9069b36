import { checkChoice, quoted, RowhaulError } from "../../base/error.js";
import { encodingNamed } from "../../io/text-encoding.js";
import { parseDateFormat } from "../../table/infer/date-format.js";
import { DECIMAL_MARKS, type DecimalMark } from "../../table/infer/local-number.js";
import type { TextSettings } from "../../table/text-settings.js";
import { NamedZone } from "../../values/named-zone.js";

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

const NAMED = new Map(
  Object.entries({ comma: ",", semicolon: ";", tab: "\t", "\\t": "\t", pipe: "|", space: " ", none: "" }),
);

export async function textSettings(options: CsvOptions): Promise<TextSettings> {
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

/** A flag wins over what a package says. */
export function overlay(declared: TextSettings, stated: TextSettings): TextSettings {
  const given = (options: object): object =>
    Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  return { ...declared, ...given(stated), values: { ...declared.values, ...given(stated.values) } };
}
