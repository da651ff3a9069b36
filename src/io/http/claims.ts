// What the headers of an answer say about the whole file.
import type { Answer } from "./request.js";

const DIGEST = /\b(md5|sha-256|sha-512)=:?([a-z\d+/]{22,}=+)/i;

/** What must stay the same from one answer to the next. */
export function versionOf({ headers }: Answer): string | undefined {
  const { etag, "last-modified": modified } = headers;
  return etag?.startsWith('"') ? etag : modified && `${modified} ${etag ?? ""}`;
}

/** What proves that a range is of the same bytes. A file may change twice within the second of its date. */
export function validatorOf({ headers }: Answer): string | undefined {
  const { etag, date = "", "last-modified": modified = "" } = headers;
  if (etag?.startsWith('"')) return etag;
  return Date.parse(date) > Date.parse(modified) ? modified : undefined;
}

/** Where in the file an answer starts, and the length of the whole file. */
export function extentOf(answer: Answer): { start: number; length: number | undefined } {
  const { status, headers } = answer;
  const range = headers["content-range"];
  const stored = isAsStored(answer) ? /^\d+$/.exec(String(headers["x-goog-stored-content-length"]))?.[0] : undefined;
  const [, start, length] =
    status === 206 || /^bytes \d/i.test(range ?? "")
      ? (/^bytes[ =](\d+)-\d+\/(\d+)?/i.exec(range ?? "") ?? [])
      : [undefined, "0", stored ?? headers["content-length"]];
  return { start: Number(start), length: length === undefined ? undefined : Number(length) };
}

/** A checksum of the bytes that are sent. */
export function digestOf(answer: Answer): { algorithm: string; value: Buffer } | undefined {
  const { status, headers } = answer;
  if (status !== 200 || !isAsStored(answer)) return undefined;
  const stated = ["repr-digest", "content-digest", "digest", "x-goog-hash"].map((name) => headers[name]);
  const [, algorithm, value] = DIGEST.exec(`${stated} md5=${headers["content-md5"]}`) ?? [];
  return value ? { algorithm: algorithm.replace("-", ""), value: Buffer.from(value, "base64") } : undefined;
}

/** Servers pack and unpack on the way, and leave the length and the checksum of what is stored in the headers. */
function isAsStored({ headers }: Answer): boolean {
  const codings = ["content-encoding", "transfer-encoding", "x-goog-stored-content-encoding"];
  return codings.every((name) => /^(identity|chunked|)$/i.test(String(headers[name] ?? "")));
}
