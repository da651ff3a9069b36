// A prefix in S3 as a folder, to read and to fill.

import { type Chunks, observed } from "../base/chunks.js";
import { quoted, RowhaulError } from "../base/error.js";
import { type ByteSource, streamRange } from "../io/bytes.js";
import { PARTIAL_PREFIX } from "../io/partial-names.js";
import { asPrefix, S3Bucket, type S3Object } from "../io/s3/bucket.js";
import { clearLeftovers } from "../io/s3/leftovers.js";
import { s3Source } from "../io/s3/s3-source.js";
import { S3Upload } from "../io/s3/upload.js";
import { eraseCurrent } from "../io/s3/versions.js";
import type { ArchiveReader } from "./archive.js";
import type { TreeWriter } from "./tree.js";

const DATA_FILE = /\.(csv|tsv|tab|jsonl|ndjson|sql)$/i;

/** The objects under a prefix, as the files of a folder. */
export async function s3Folder(bucket: S3Bucket, prefix: string): Promise<ArchiveReader> {
  const objects: S3Object[] = [];
  for await (const object of bucket.list(prefix, false)) if (!object.key.endsWith("/")) objects.push(object);
  const total = objects.reduce((sum, { size }) => sum + size, 0);
  // A snapshot has its checksums, and its columns may be called anything.
  const isSnapshot = objects.some(({ key }) => /(^|\/)checksums\.json$/.test(key));
  let done = 0;
  return {
    sequential: false,
    progress: () => ({ done, total }),
    close: async () => bucket.close(),
    async *entries() {
      done = 0;
      for (const object of objects) {
        const open = (): ByteSource => s3Source(bucket, object, undefined, !isSnapshot && DATA_FILE.test(object.key));
        const read = (): Chunks => observed(streamRange(open()), ({ length }) => (done += length));
        const mtime = BigInt(object.changed?.getTime() ?? 0) * 1000n;
        yield {
          path: object.key.slice(prefix.length),
          type: "file",
          size: object.size,
          mode: 0o644,
          mtime,
          owner: "",
          group: "",
          read,
          reread: read,
        };
      }
    },
  };
}

/**
 * Fills an empty prefix, since S3 cannot replace several objects in one step. Each file waits as an open upload, and
 * the commit completes them in their order.
 */
export async function createS3Folder(url: string, signal?: AbortSignal): Promise<TreeWriter> {
  const { bucket, key } = await S3Bucket.open(url, signal);
  const prefix = asPrefix(key);
  const occupied = (taken: string): RowhaulError =>
    new RowhaulError(
      "IO",
      `the folder already holds ${quoted(taken.slice(prefix.length))}`,
      "Name a new prefix, or a .zip, which can be replaced in one step.",
      { place: { path: [url] } },
    );
  const refuseOtherFiles = async (): Promise<void> => {
    for await (const object of bucket.list(prefix, false))
      if (object.key !== prefix && !object.key.startsWith(prefix + PARTIAL_PREFIX)) throw occupied(object.key);
  };
  try {
    await clearLeftovers(bucket, prefix);
    await refuseOtherFiles();
  } catch (error) {
    bucket.close();
    throw error;
  }
  const uploads: S3Upload[] = [];
  const takenBackOnClose: string[] = [];
  return {
    async putStream(name, chunks) {
      const upload = new S3Upload(bucket, prefix + name);
      uploads.push(upload);
      await upload.announce();
      await upload.write(chunks);
    },
    async commit() {
      await refuseOtherFiles();
      for (const upload of uploads) {
        if (!(await upload.completeIfFree())) throw occupied(upload.key);
        takenBackOnClose.push(upload.key);
      }
      takenBackOnClose.length = 0;
    },
    async close() {
      for (const made of takenBackOnClose.splice(0).reverse()) await eraseCurrent(bucket.tidying, made).catch(() => {});
      for (const upload of uploads.splice(0).reverse()) await upload.close();
      bucket.close();
    },
  };
}
