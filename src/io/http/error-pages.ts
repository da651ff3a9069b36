import { quoted, RowhaulError } from "../../base/error.js";
import { signatureOf } from "../signatures.js";

/** Enough of a download for `refuseErrorPage`. */
export const PAGE_BYTES = 4096;

const DOCUMENT = /^<(!doctype\s|!--|\?xml\s|(html|head|body|script|meta|title|div|form|center|h1|br|error)[\s/>])/i;
/** Stock quotes come with a header such as `<TICKER>,<DATE>`. */
const BRACKETED_NAMES = /^<[\w ]+>[,;\t|]/;
const TAG = /<\/[a-z]\w*>|<(br|html|body|form)\b/i;
const PAGE_START = /^\s*<(!doctype html|html[\s>])/i;
const LFS_POINTER = /^version https:\/\/git-lfs\S+\r?\n/;
/** What some services put before JSON, so that a browser cannot run it. */
const JSON_GUARD = /^(\)\]\}',?|while ?\(1\);|for ?\(;;\);)\s*[[{]/;
const NEVER_JSON = /\.(csv|tsv|tab|sql|zip|tar|tgz)(\.\w+)?$/i;
const REFUSAL =
  /\b(error|fail(ed|ure)?|denied|unauthori[sz]ed|forbidden|invalid|expired|unavailable|maintenance|not (found|authori[sz]ed)|too many requests|rate limit|(log|sign)(ged|ed)?[ -]?in)\b/i;
/** The keys of a reply that is about the request, and holds no data. */
const REPLY_KEY = /^(err.*|ok|success|result|status.*|code|message|msg|reason|details?|(request|trace).?id|doc.*url)$/i;
/** PHP's own words, which it prints into the middle of its output. */
const PHP_WARNING = /^(PHP )?(Warning|Notice|Deprecated|(Fatal|Parse) error): .* in .+ on line \d+$/;
const PHP_DEATH = /(<br \/>\r?\n<b>Fatal error<\/b>|\n\r?\nFatal error): .* on line (\d+|<b>\d+<\/b><br \/>)$/s;

/**
 * Refuses what a server sends with status 200 in place of a file: a sign-in page, or an error as HTML, XML, JSON or a few
 * sentences. The type alone decides nothing, because many scripts send CSV as `text/html`.
 */
export function refuseErrorPage(head: Buffer, type: string | undefined, name: string, redirect?: string): void {
  const kind = signatureOf(head) ? undefined : kindOfPage(head, type?.toLowerCase() ?? "", name);
  if (kind) throw notTheFile(`${kind} in place of the file${redirect ? `, from ${quoted(redirect)}` : ""}`, name);
}

/** Refuses text that a server broke off with an error. Markup in a cell ends with a quote, or stays on its row's line. */
export function refuseErrorAtEnd(tail: Buffer, name: string): void {
  const text = tail.toString("latin1").trimEnd();
  const [last, before] = text.split(/\r?\n/).reverse();
  const closesPage = before !== undefined && /^\s*</.test(last) && /<\/html>$/i.test(last);
  const isCell = /<html/i.test(last) && (!PAGE_START.test(last) || /<\/html>|^[^,;\t|]+$/i.test(before));
  if ((closesPage && !isCell) || PHP_DEATH.test(text))
    throw notTheFile("a web page or an error message in place of the file's end", name);
}

function notTheFile(what: string, name: string): RowhaulError {
  const remedy = "Check the address, and whether it needs a login. If that is the data, save it and import the file.";
  return new RowhaulError("IO", `the server sends ${what}`, remedy, { place: { path: [name] } });
}

function kindOfPage(head: Buffer, type: string, name: string): string | undefined {
  const text = head.toString(head[0] === 0xff && head[1] === 0xfe ? "utf16le" : "utf8").trim();
  const lines = text.split(/[\r\n]+/);
  const [line] = lines;
  const isMarkup = /^(text|application)\/(x?html|xml)/.test(type);
  const isJson = /^application\/(problem\+)?json\b(?!-)/.test(type);
  if (BRACKETED_NAMES.test(line)) return undefined;
  if (DOCUMENT.test(text) || (isMarkup && (/^<[a-z]\w*\s+[\w:-]+=/i.test(text) || isTagged(text, line))))
    return "a web page";
  if (LFS_POINTER.test(text)) return "a Git LFS pointer";
  if (isMarkup && PHP_WARNING.test(line)) return `the words ${quoted(line)}`;
  if (JSON_GUARD.test(text) || (isJson && NEVER_JSON.test(name) && /^(\[\s*\{|\{\r?\n)/.test(text)))
    return "a JSON message";
  if (head.length >= PAGE_BYTES) return undefined;
  const reply = replyIn(text);
  if (reply) return NEVER_JSON.test(name) || ((isJson || isMarkup) && saysError(reply)) ? "a JSON message" : undefined;
  // As a table, this would be one column without a row.
  const isSentence = text !== "" && line === text && !/[,;\t|]/.test(text) && (isMarkup || /^text\/plain/.test(type));
  return (isSentence && (isMarkup || /\s|^(unauthorized|forbidden|error)/i.test(text))) || isRefusal(lines)
    ? `the words ${quoted(text)}`
    : undefined;
}

/** A few lines of prose that say no. A column may be called `Error code`, but its name is no sentence. */
function isRefusal(lines: readonly string[]): boolean {
  const isSentence = /^\w.* .*[.!]$|^(error:|[45]\d\d) |^access denied$/i.test(lines[0]);
  return isSentence && lines.length <= 5 && !/[,;]\S|[\t|]/.test(lines.join("\n")) && REFUSAL.test(lines.join("\n"));
}

/** A table may hold markup in its cells, but its first line then has delimiters or is a plain name. */
function isTagged(text: string, line: string): boolean {
  return text.startsWith("<") ? TAG.test(text) : !/^["{]|^[^<]*[,;\t|]\S/.test(line) && TAG.test(line);
}

/** The one object that a text is, or the first of a list. */
function replyIn(text: string): object | undefined {
  try {
    return /^(\{|\[\s*[{\]])/.test(text) ? ([JSON.parse(text)].flat()[0] ?? {}) : undefined;
  } catch {
    return undefined;
  }
}

/** A row of data may have a status too, but then it has other keys as well. */
function saysError(reply: object): boolean {
  const entries = Object.entries(reply);
  if (entries.some(([key, value]) => /^(errors?|detail)$/i.test(key) && value && String(value) !== "")) return true;
  return (
    entries.every(([key]) => REPLY_KEY.test(key)) &&
    entries.some(([key, value]) =>
      /^err/i.test(key) ? value : value === false || /^[45]\d\d$/.test(String(value)) || REFUSAL.test(String(value)),
    )
  );
}
