import { quoted, RowhaulError } from "../../base/error.js";
import type { TreeWriter } from "../../files/tree.js";
import type { OutputFile } from "../bytes.js";
import { PARTIAL_PREFIX } from "../partial-names.js";
import { asPrefix, prefixOf, S3Bucket } from "./bucket.js";
import { clearLeftovers } from "./leftovers.js";
import { S3Output } from "./output.js";
import { S3Upload } from "./upload.js";
import { eraseCurrent } from "./versions.js";

/** Makes or replaces one object. */
export async function createS3File(url: string, signal?: AbortSignal): Promise<OutputFile> {
  const { bucket, key } = await S3Bucket.open(url, signal);
  if (key === prefixOf(key)) {
    bucket.close();
    throw new RowhaulError("USAGE", "this names a folder", "Add the name of the file.", { place: { path: [url] } });
  }
  // The right to write is all that an export needs.
  const output = new S3Output(bucket, key, await clearLeftovers(bucket, prefixOf(key)).catch(() => false));
  return {
    write: (chunks) => output.write(chunks),
    commit: () => output.commit(),
    close: () => output.close().then(() => bucket.close()),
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
