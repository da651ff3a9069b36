import { type Chunks, coalesced, locatedChunks, peek } from "../../base/chunks.js";
import { RowhaulError } from "../../base/error.js";
import { type ByteSource, EMPTY } from "../bytes.js";
import { signatureOf } from "../signatures.js";
import { StreamSource } from "../stream-source.js";
import { type Coding, codingsOf } from "./content-codings.js";
import { brokenDownload, Download, lastBytes, TransientFailure } from "./download.js";
import { PAGE_BYTES, refuseErrorAtEnd, refuseErrorPage } from "./error-pages.js";
import { type Answer, httpGet } from "./request.js";
import { withRetries } from "./retries.js";

/** The other statuses of success, such as 202 and 204, come without the file. */
const WITH_CONTENT = [200, 203, 206];
const PASSING = [408, 429, 500, 502, 503, 504];

export interface HttpOptions {
  readonly signal?: AbortSignal;
  decode(coding: Coding, chunks: Chunks): Chunks;
  warn?(message: string): void;
}

/** A download. If it breaks off, it goes on where it was, as long as the server can tell that the file is the same. */
export async function openHttpSource(
  address: string,
  { signal, decode, warn }: HttpOptions,
): Promise<{ source: ByteSource; fileName: string }> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url)
    throw new RowhaulError("USAGE", "this is not a URL", "Check it.", {
      place: { path: [address.replace(/\?.*/s, "")] },
    });
  // A query may hold a signature or a token.
  const name = `${url.origin}${url.pathname}`;
  const place = { path: [name] };
  const login = url.username && Buffer.from(`${unescaped(url.username)}:${unescaped(url.password)}`).toString("base64");
  const stop = new AbortController();
  signal?.addEventListener("abort", () => stop.abort(), { once: true, signal: stop.signal });
  const request = (extra: Record<string, string>): Promise<Answer> =>
    withRetries(
      async () => {
        const headers = { "accept-encoding": "identity", ...(login && { authorization: `Basic ${login}` }), ...extra };
        const answer = await httpGet(new URL(name + url.search), headers, stop.signal).catch((error: unknown) =>
          Promise.reject(brokenDownload(name, error)),
        );
        const { status, statusText } = answer;
        if (WITH_CONTENT.includes(status)) return answer;
        answer.cancel();
        const problem = `the server answers ${status} ${statusText}${status < 300 ? ", without the file" : ""}`;
        const remedy = status === 202 ? "Run again when the file is ready." : "Check the address.";
        const Kind = PASSING.includes(status) ? TransientFailure : RowhaulError;
        throw new Kind(status === 404 ? "NOT_FOUND" : "IO", problem, remedy, { place });
      },
      (error) => error instanceof TransientFailure,
      stop.signal,
    );

  try {
    const first = await request({});
    const { headers } = first;
    const codings = codingsOf([headers["content-encoding"], headers["transfer-encoding"]].join(), name);
    const isEncoded = codings.length > 0;
    const download = new Download(first, { name, isEncoded, signal: stop.signal, request, warn });
    const decoded = codings.reduce((chunks, coding) => decode(coding, chunks), download.chunks());
    const { head, all } = await peek(locatedChunks(decoded, place), PAGE_BYTES);
    const reached = `${first.url.origin}${first.url.pathname}`;
    refuseErrorPage(head, headers["content-type"], name, reached === name ? undefined : reached);
    async function* content(): Chunks {
      let [held, tail]: Buffer[] = [EMPTY, EMPTY];
      for await (const chunk of coalesced(all, 256 << 10)) {
        if (held.length > 0) yield held;
        [held, tail] = [chunk, lastBytes(tail, chunk, PAGE_BYTES)];
      }
      // A reader that knows the length may not ask for more, so the last chunk waits for the checks.
      if (!signatureOf(head)) refuseErrorAtEnd(tail, name);
      await download.confirmEnd();
      if (held.length > 0) yield held;
    }
    const source = new StreamSource(name, content(), isEncoded ? undefined : download.length);
    const close = source.close.bind(source);
    source.close = () => close().finally(() => stop.abort());
    return { source, fileName: unescaped(url.pathname.split("/").at(-1) ?? "") || url.hostname };
  } catch (error) {
    stop.abort();
    throw error;
  }
}

function unescaped(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
