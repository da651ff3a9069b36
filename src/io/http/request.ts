import { get as getHttp, type IncomingMessage } from "node:http";
import { get as getHttps } from "node:https";

const MOST_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];
const CONNECT_MS = 10_000;
const SILENCE_MS = 300_000;

export interface Answer {
  readonly status: number;
  readonly statusText: string;
  readonly headers: IncomingMessage["headers"];
  /** Where the redirects led. */
  readonly url: URL;
  /** The bytes as they were sent. It throws if the connection breaks. */
  body(): AsyncIterable<Buffer>;
  /** Once the body has ended: bytes that came behind its stated end. */
  surplus(): Buffer | undefined;
  cancel(): void;
}

/** A GET that follows redirects. `fetch` is no use here: it decodes a body itself, and takes a cut one for whole. */
export async function httpGet(start: URL, headers: Record<string, string>, signal: AbortSignal): Promise<Answer> {
  let [url, sent] = [start, headers];
  for (let count = 0; count <= MOST_REDIRECTS; count++) {
    const answer = await requestOnce(url, sent, signal);
    const { location } = answer.headers;
    if (location === undefined || !REDIRECTS.includes(answer.status)) return answer;
    answer.cancel();
    url = new URL(Buffer.from(location, "latin1").toString(), url);
    const { authorization: _, ...anonymous } = sent;
    if (url.origin !== start.origin) sent = anonymous;
  }
  throw new Error("too many redirects");
}

function requestOnce(url: URL, headers: Record<string, string>, signal: AbortSignal): Promise<Answer> {
  return new Promise((resolve, reject) => {
    let failure: (Error & { code?: string; rawPacket?: Buffer; bytesParsed?: number }) | undefined;
    const get = url.protocol === "https:" ? getHttps : getHttp;
    const options = { headers: { accept: "*/*", "user-agent": "rowhaul", ...headers }, signal };
    const request = get(url, options, (response) =>
      resolve({
        status: response.on("error", () => {}).statusCode ?? 0,
        statusText: response.statusMessage ?? "",
        headers: response.headers,
        url,
        async *body() {
          watching = watch();
          for await (const chunk of response) {
            clearTimeout(watching);
            yield chunk;
            watching = watch();
          }
          clearTimeout(watching);
          // Without a length, Node takes a reset for the end of the body.
          if (failure && !isFramed(response.headers)) throw failure;
        },
        // Node takes them for another answer, and its parser stops at the first of them, or behind it if none was to come.
        surplus: () =>
          failure?.rawPacket?.subarray((failure.bytesParsed ?? 0) - Number(failure.code === "HPE_CLOSED_CONNECTION")),
        cancel: () => void request.destroy(),
      }),
    );
    request.on("error", (error) => {
      failure = error;
      reject(error);
    });
    const giveUp = (why: string): void => void request.destroy(new Error(why));
    // Only the time in which we wait for the server counts, and not the time that a slow reader takes.
    const watch = (): NodeJS.Timeout => setTimeout(giveUp, SILENCE_MS, "the server is silent").unref();
    let watching = watch();
    setTimeout(() => request.socket?.connecting && giveUp("no connection was made"), CONNECT_MS).unref();
    request.on("response", () => clearTimeout(watching)).on("close", () => clearTimeout(watching));
  });
}

/** Whether the answer marks its own end. Otherwise the end of the connection is all there is. */
export function isFramed(headers: Answer["headers"]): boolean {
  return headers["content-length"] !== undefined || /chunked\s*$/i.test(headers["transfer-encoding"] ?? "");
}
