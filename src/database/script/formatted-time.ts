import { misfit, quoted } from "../../base/error.js";
import { type ScriptFunction, stringLiteral, textOfLiteral } from "./literals.js";
import { isoOf, type WrittenTime } from "./loose-time.js";

const PARTS: readonly (readonly [token: RegExp, part: keyof WrittenTime | undefined, pattern: string])[] = [
  [/^(S?YYYY|RRRR|%Y)$/, "year", String.raw`\d{1,4}`],
  [/^(YY|RR|%y)$/, "year", String.raw`\d{4}(?!\d)|\d\d`],
  [/^(MONTH|MON|%[bM])$/, "month", String.raw`\p{L}+`],
  [/^(MM|%[mc])$/, "month", String.raw`\d\d?`],
  [/^(DD|%[de])$/, "day", String.raw`\d\d?`],
  [/^(HH(12|24)?|%[HhkI])$/, "hour", String.raw`\d\d?`],
  [/^(MI|%i)$/, "minute", String.raw`\d\d?`],
  [/^(SS|%[sS])$/, "second", String.raw`\d\d?`],
  [/^(FF\d?|US|MS|%f)$/, "fraction", String.raw`\d+`],
  [/^([AP]M|%p)$/, "half", "[ap]m"],
  [/^(TZH:TZM|TZR|OF)$/, "zone", String.raw`[+-][\d:]+|[\w/]+`],
  [/^(X|[^\w"%])$/, undefined, String.raw`[^\w+-]*?[^\w]?`],
];
const TOKENS = /%.|"[^"]*"|S?YYYY|RRRR|YY|RR|MONTH|MON|MM|DD|HH24|HH12|HH|MI|SS|FF\d?|US|MS|[AP]M|TZH:TZM|TZR|OF|./gs;
const formats = new Map<string, RegExp>();

/** Oracle's and PostgreSQL's TO_DATE, and MySQL's STR_TO_DATE. The time may be left out. */
export const FORMATTED_TIME: ScriptFunction = {
  call([value, format]) {
    if (!format) return value;
    const [text, model] = [textOfLiteral(value).trim(), textOfLiteral(format)];
    let pattern = formats.get(model);
    if (!pattern) {
      const tokens: string[] = (model.includes("%") ? model : model.toUpperCase()).match(TOKENS) ?? [];
      const pieces = tokens.map((token, index) => {
        const [, part, source] = PARTS.find(([name]) => name.test(token)) ?? [];
        if (token.startsWith('"') || token === "T") return token.replace(/\W/g, "");
        if (!source || tokens.length > 40 || (part && tokens.indexOf(token) < index))
          throw misfit(model, "is not a date format that is known");
        return `(?:$|${part ? `(?<${part}>${source})` : source})`;
      });
      pattern = new RegExp(`^${pieces.join("")}$`, "iu");
      if (formats.size < 100) formats.set(model, pattern);
    }
    const parts = pattern.exec(text.slice(0, 100))?.groups;
    if (!parts?.year || (!parts.day && /DD|%[de]/i.test(model)))
      throw misfit(text, `does not fit the format ${quoted(model)}`);
    // Oracle reads YY in this century.
    return stringLiteral(isoOf(parts, /RR/i.test(model) ? 50 : model.includes("%") ? 70 : 100));
  },
};
