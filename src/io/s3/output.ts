import { type Chunks, type OutputFile, peek } from "../../base/chunks.js";
import { RowhaulError } from "../../base/error.js";
import { ignoreRefusal, prefixOf, S3Bucket, withMd5 } from "./bucket.js";
import { clearLeftovers } from "./leftovers.js";
import { S3Upload } from "./upload.js";

const ONE_REQUEST_BYTES = 8 << 20;

/** Streams to an object, which appears at the commit. A small one goes in one request. */
export class S3Output implements OutputFile {
  private readonly upload: S3Upload;
  private whole: Buffer | undefined;

  constructor(
    private readonly bucket: S3Bucket,
    private readonly key: string,
    /** False where a claim could not be removed again. */
    private readonly announces = true,
  ) {
    this.upload = new S3Upload(bucket, key);
  }

  async write(chunks: Chunks): Promise<void> {
    const { head, all } = await peek(chunks, ONE_REQUEST_BYTES);
    if (head.length < ONE_REQUEST_BYTES) {
      this.whole = head;
      return;
    }
    // The user's rights may end at this one key.
    if (this.announces) await this.upload.announce().catch(ignoreRefusal);
    await this.upload.write(all);
  }

  async commit(): Promise<void> {
    const { whole } = this;
    if (!whole) return this.upload.complete();
    await this.bucket.call(this.key, (client, place, options) =>
      client.putObject({ ...place, ...withMd5(whole) }, options),
    );
  }

  close(): Promise<void> {
    return this.upload.close();
  }
}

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
