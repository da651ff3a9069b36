import { quoted, RowhaulError } from "../../base/error.js";
import {
  certainTime,
  DATE_ORDERS,
  type DateOrder,
  HALF,
  LONGEST_LOCAL_TIME,
  type LocalTime,
  type TimeParts,
  ZONE,
} from "./local-time.js";

/** What a user says of dates: the order of their parts, and perhaps their exact form. */
export interface DateFormat {
  readonly order?: DateOrder;
  read?(text: string): LocalTime | undefined;
}

const TWO = String.raw`\d\d?`;
const WORD = String.raw`\p{L}{3,10}`;
/** A longer spelling stands before one that starts it. */
const FIELDS: readonly (readonly [spellings: string, part: keyof TimeParts | undefined, pattern: string])[] = [
  ["%Y YYYY yyyy", "year", String.raw`\d{4}`],
  ["%y YY yy", "year", String.raw`\d\d`],
  ["%B %b MMMM MMM mmmm mmm Month MON Mon", "month", WORD],
  ["%M MI", "minute", String.raw`\d\d`],
  ["%m %-m MM M mm m", "month", TWO],
  ["%A %a EEEE EEE", undefined, WORD],
  ["%d %-d %e DD D dd d", "day", TWO],
  ["%H %I %-H %-I HH24 HH12 HH H hh h", "hour", TWO],
  ["%f SSSSSS SSS", "fraction", String.raw`\d+`],
  ["%S SS ss", "second", String.raw`\d\d`],
  ["%p AM PM A a", "half", HALF],
  ["%z %Z XXX Z", "zone", ZONE],
];
const TOKENS = new RegExp(`${FIELDS.flatMap(([spellings]) => spellings.split(" ")).join("|")}|%?.`, "gsu");

/** Takes `dmy`, `%d/%m/%Y` or `DD/MM/YYYY`. */
export function parseDateFormat(format: string): DateFormat {
  const order = DATE_ORDERS.find((name) => name === format.toLowerCase());
  if (order) return { order };
  const parts: string[] = [];
  // Without separators, only the count of digits tells the parts apart.
  const isPacked = /^(%[A-Za-z]|[A-Za-z]){3,}( |T|$)/.test(format) && !/^(M{3,}|m{3,}|Mon|E{3})/.test(format);
  const source = format.replace(TOKENS, (token) => {
    const field =
      format.includes("%") && !token.startsWith("%")
        ? undefined
        : FIELDS.find(([spellings]) => spellings.split(" ").includes(token));
    if (!field)
      return /^%[^%]/.test(token) ? refuse(format) : token.replace("%%", "%").replace(/[\\^$.*+?()[\]{}|/]/, "\\$&");
    const part = field[1] === "month" && /^mm?$/i.test(token) && parts.at(-1) === "hour" ? "minute" : field[1];
    if (part === undefined) return field[2];
    if (parts.includes(part)) refuse(format);
    parts.push(part);
    return `(?<${part}>${isPacked && field[2] === TWO ? String.raw`\d\d` : field[2]})`;
  });
  const date = parts.filter((part) => ["day", "month", "year"].includes(part)).map(([letter]) => letter);
  if (date.length === 0 ? !parts.includes("hour") : date.length < 3) refuse(format);
  const pattern = new RegExp(`^${source}$`, "iu");
  return {
    order: DATE_ORDERS.find((name) => name === date.join("")),
    read(text) {
      const found = text.length <= LONGEST_LOCAL_TIME ? pattern.exec(text)?.groups : undefined;
      return found && certainTime(found);
    },
  };
}

function refuse(format: string): never {
  throw new RowhaulError(
    "USAGE",
    `${quoted(format)} is not a date format`,
    "Give dmy, mdy, ymd, or a pattern such as DD/MM/YYYY or %d/%m/%Y.",
  );
}
