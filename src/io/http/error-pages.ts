import { quoted, RowhaulError } from "../../base/error.js";
import { signatureOf } from "../signatures.js";

/** Enough of a download for `refuseErrorPage`. */
export const PAGE_BYTES = 4096;

const DOCUMENT = /^<(!doctype\s|!--|\?xml\s|(html|head|body|script|meta|title|div|form|center|h1|br|error)[\s/>])/i;
/** Stock quotes come with a header such as `<TICKER>,<DATE>`. */
const BRACKETED_NAMES = /^<[\w ]+>[,;\t|]/;
const TAG = /<\/[a-z]\w*>|<(br|html|body|form)\b/i;

/**
 * Refuses what a server sends with status 200 in place of a file: a sign-in page, or an error as HTML, XML, JSON or one
 * sentence. The type alone decides nothing, because many scripts send CSV as `text/html`.
 */
export function refuseErrorPage(head: Buffer, type: string | undefined, name: string, redirect?: string): void {
  const kind = signatureOf(head) ? undefined : kindOfPage(head, type?.toLowerCase() ?? "", name);
  if (kind === undefined) return;
  throw new RowhaulError(
    "IO",
    `the server sends ${kind} in place of the file${redirect ? `, from ${quoted(redirect)}` : ""}`,
    "Check the address, and whether it needs a login. If that is the data, save it and import the file.",
    { place: { path: [name] } },
  );
}

function kindOfPage(head: Buffer, type: string, name: string): string | undefined {
  const text = head.toString(head[0] === 0xff && head[1] === 0xfe ? "utf16le" : "utf8").trim();
  const [line] = text.split(/[\r\n]/, 1);
  const isMarkup = /^(text|application)\/(x?html|xml)/.test(type);
  if (BRACKETED_NAMES.test(line)) return undefined;
  if (DOCUMENT.test(text) || (isMarkup && (/^<[a-z]\w*\s+[\w:-]+=/i.test(text) || isTagged(text, line))))
    return "a web page";
  if (head.length >= PAGE_BYTES) return undefined;
  const keys = keysOfObject(text);
  if (keys) {
    const saysError =
      /^application\/(problem\+)?json\b(?!-)/.test(type) && keys.some((key) => /^(errors?|detail)$/i.test(key));
    return saysError || /\.(csv|tsv|tab|sql|zip|tar|tgz)(\.\w+)?$/i.test(name) ? "a JSON message" : undefined;
  }
  // As a table, this would be one column without a row.
  const isSentence = text !== "" && line === text && !/[,;\t|]/.test(text) && (isMarkup || /^text\/plain/.test(type));
  return isSentence && (isMarkup || /\s|^(unauthorized|forbidden|error)/i.test(text))
    ? `the words ${quoted(text)}`
    : undefined;
}

/** A table may hold markup in its cells, but its first line then has delimiters or is a plain name. */
function isTagged(text: string, line: string): boolean {
  return text.startsWith("<") ? TAG.test(text) : !/^["{]|^[^<]*[,;\t|]\S/.test(line) && TAG.test(line);
}

function keysOfObject(text: string): string[] | undefined {
  try {
    return text.startsWith("{") ? Object.keys(JSON.parse(text)) : undefined;
  } catch {
    return undefined;
  }
}
