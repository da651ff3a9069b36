import { Readable } from "node:stream";
import { handled } from "../../base/chunks.js";
import { RowhaulError } from "../../base/error.js";
import { asBuffer, type ByteSource, EMPTY } from "../bytes.js";
import { codingsOf } from "../http/content-codings.js";
import { PAGE_BYTES, refuseErrorPage } from "../http/error-pages.js";
import { withRetries } from "../http/retries.js";
import { asPrefix, changedObject, type S3Bucket, type S3Object, statusOf } from "./bucket.js";

/** Small for a reader that jumps about, and growing for one that goes straight on. */
const [FIRST_BYTES, MOST_BYTES] = [128 << 10, 8 << 20];

interface Block {
  readonly start: number;
  readonly end: number;
  readonly bytes: Promise<Buffer>;
}

const bareTag = (etag = ""): string => etag.replace(/^W\/|"/g, "");

/** Reads ranges of one version of an object. One that `isData` must not be a web page. */
export function s3Source(
  bucket: S3Bucket,
  { key, size, etag }: S3Object,
  close: () => void = () => {},
  isData = true,
): ByteSource {
  const name = bucket.urlOf(key);
  let blocks: Block[] = [];
  const fetchBlock = (start: number, length: number): Block => {
    const end = Math.min(size, start + length);
    const attempt = (): Promise<Buffer> =>
      bucket.call(key, async (client, place, options) => {
        const range = `${start}-${end - 1}`;
        const answer = await client.getObject({ ...place, Range: `bytes=${range}`, IfMatch: etag }, options);
        const { Body, ETag = etag, ContentRange = `bytes 0-${size - 1}/${size}` } = answer;
        try {
          // Not every store honours the condition, or the range.
          if (etag !== undefined && bareTag(ETag) !== bareTag(etag)) throw changedObject(name);
          if (![size, "*"].some((length) => ContentRange === `bytes ${range}/${length}`)) throw wrongRange(name);
          const bytes = asBuffer((await Body?.transformToByteArray()) ?? EMPTY);
          if (bytes.length !== end - start) throw new Error("the answer has another length than was asked for");
          if (start === 0 && isData) {
            // These two are recognised by their content, and checked then.
            codingsOf(answer.ContentEncoding, name, ["gzip", "zstd"]);
            refuseErrorPage(bytes.subarray(0, PAGE_BYTES), answer.ContentType, name);
          }
          return bytes;
        } finally {
          if (Body instanceof Readable && !Body.readableEnded) Body.destroy();
        }
      });
    // The SDK repeats a request that fails, but not one whose body breaks off.
    const brokeOff = (error: unknown): boolean =>
      error instanceof RowhaulError &&
      error.cause instanceof Error &&
      !("$metadata" in error.cause) &&
      error.cause.name !== "AbortError";
    const block = { start, end, bytes: handled(withRetries(attempt, brokeOff)) };
    blocks = [...blocks.slice(-2), block];
    return block;
  };
  const blockAt = (position: number): Block | undefined =>
    blocks.find(({ start, end }) => start <= position && position < end);
  return {
    name,
    knownLength: size,
    length: async () => size,
    async read(position, maxLength) {
      if (position >= size) return EMPTY;
      const { start, end, bytes } =
        blockAt(position) ?? fetchBlock(position, Math.max(FIRST_BYTES, Math.min(maxLength, MOST_BYTES)));
      if (position + maxLength >= end && maxLength > FIRST_BYTES && end < size && !blockAt(end))
        fetchBlock(end, Math.min(2 * (end - start), MOST_BYTES));
      return (await bytes).subarray(position - start, position - start + maxLength);
    },
    close: async () => close(),
  };
}

function wrongRange(name: string): RowhaulError {
  const remedy = "Check the endpoint, and any proxy before it.";
  return new RowhaulError("IO", "the store sends another range than was asked for", remedy, {
    place: { path: [name] },
  });
}

/** The object of a key, or else the prefix of the folder of that name. */
export async function objectOrPrefix(bucket: S3Bucket, key: string): Promise<S3Object | string> {
  const prefix = asPrefix(key);
  if (prefix === key) return prefix;
  const isFolder = async (): Promise<boolean> => {
    try {
      for await (const _ of bucket.list(prefix, false)) return true;
    } catch (error) {
      if (statusOf(error) !== 403) throw error;
    }
    return false;
  };
  try {
    const object = await bucket.find(key);
    // Some tools stand an empty object for a folder.
    return object.size === 0 && (await isFolder()) ? prefix : object;
  } catch (error) {
    // A user whose rights end at the folder is not told that the key is free.
    if ([403, 404].includes(statusOf(error) ?? 0) && (await isFolder())) return prefix;
    throw error;
  }
}
