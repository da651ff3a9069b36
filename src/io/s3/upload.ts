import { randomUUID } from "node:crypto";
import type { CompletedPart } from "@aws-sdk/client-s3";
import { type Chunks, handled } from "../../base/chunks.js";
import { RowhaulError } from "../../base/error.js";
import { EMPTY, streamRange } from "../bytes.js";
import { ignoreRefusal, isRefusal, type S3Bucket, type S3Object, statusOf, withMd5 } from "./bucket.js";
import { type Claim, isUncontested, newClaim, putClaim } from "./claims.js";
import { s3Source } from "./s3-source.js";
import { erase } from "./versions.js";

const MOST_PARTS = 10_000;
const PART_VARIABLE = "ROWHAUL_S3_PART_MIB";
const [LEAST_PART_MIB, USUAL_PART_MIB, MOST_PART_MIB] = [5, 16, 1024];
/** Small enough for a slow store to copy before the request times out. */
const COPY_BYTES = 256 << 20;
/** The object's metadata names the upload that made it. */
const TOKEN = "rowhaul-upload";

/** Some stores demand that all parts but the last are of one size, so it is fixed before the object's size is known. */
export function partBytes(partsBefore: number, setting = process.env[PART_VARIABLE]): number {
  // The other stores take larger parts, which is better than to run out of them.
  const mib = Number(setting || USUAL_PART_MIB * (partsBefore < MOST_PARTS / 2 ? 1 : 10));
  if (Number.isInteger(mib) && mib >= LEAST_PART_MIB && mib <= MOST_PART_MIB) return mib * 2 ** 20;
  const remedy = `Give a whole number from ${LEAST_PART_MIB} to ${MOST_PART_MIB}.`;
  throw new RowhaulError("USAGE", `${PART_VARIABLE} is not the size of a part`, remedy);
}

/** An upload in parts. Its object appears when it is completed, and `close` aborts it otherwise. */
export class S3Upload {
  private readonly token = randomUUID();
  private readonly parts: CompletedPart[] = [];
  private claim: Claim | undefined;
  private begun: Promise<string | undefined> | undefined;
  private sending: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(
    private readonly bucket: S3Bucket,
    readonly key: string,
  ) {}

  /** Lets a later run abort the upload if this one dies. It comes before the content. */
  async announce(): Promise<Claim> {
    const claim = newClaim(this.key);
    this.claim = claim;
    await this.send(() => putClaim(this.bucket, claim));
    return claim;
  }

  /** Announces the upload, and says whether the key is free. If so, no other run can reserve it before `close`. */
  async reserve(): Promise<boolean> {
    return (await isUncontested(this.bucket, await this.announce())) && !(await this.bucket.findIfThere(this.key));
  }

  async write(chunks: Chunks): Promise<void> {
    let size = partBytes(0);
    // One is filled while the other is sent.
    const buffers: Buffer[] = [];
    let [length, count] = [0, 0];
    const flush = async (): Promise<void> => {
      await this.sending;
      const body = withMd5((buffers[count % 2] ?? EMPTY).subarray(0, length));
      this.addPart((part) =>
        this.bucket.call(this.key, (client, place, options) =>
          client.uploadPart({ ...place, ...part, ...body }, options),
        ),
      );
      [length, count, size] = [0, count + 1, partBytes(count + 1)];
    };
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; ) {
        if (count === MOST_PARTS) throw this.tooLarge(size);
        if (buffers[count % 2]?.length !== size) buffers[count % 2] = Buffer.allocUnsafe(size);
        const copied = chunk.copy(buffers[count % 2], length, at);
        [at, length] = [at + copied, length + copied];
        if (length === size) await flush();
      }
    }
    if (length > 0 || count === 0) await flush();
    await this.sending;
  }

  /** Takes the content from another object of the bucket, within the store if that can copy parts. */
  async copy(from: S3Object): Promise<void> {
    const { bucket, key } = this;
    const CopySource = bucket.urlOf(from.key).slice("s3://".length).split("/").map(encodeURIComponent).join("/");
    const step = Math.max(COPY_BYTES, Math.ceil(from.size / MOST_PARTS));
    try {
      for (let start = 0; start < from.size; start += step) {
        // AWS takes no range of a small object.
        const CopySourceRange =
          from.size > step ? `bytes=${start}-${Math.min(from.size, start + step) - 1}` : undefined;
        await this.addPart(async (part) => {
          const { CopyPartResult } = await bucket.call(key, (client, place, options) =>
            client.uploadPartCopy({ ...place, ...part, CopySource, CopySourceRange }, options),
          );
          return CopyPartResult ?? {};
        });
      }
    } catch (error) {
      if (!isRefusal(error) || this.parts.length > 0) throw error;
      this.sending = Promise.resolve();
      await this.write(streamRange(s3Source(bucket, from)));
    }
  }

  /** Replaces whatever has the key. */
  complete(): Promise<void> {
    return this.settle(this.requestCompletion());
  }

  /** False if the store says that the key is taken, or is being taken. The upload is then spent. */
  async completeIfFree(): Promise<boolean> {
    const isUnsupported = (error: unknown): boolean => [400, 501].includes(statusOf(error) ?? 0);
    try {
      await this.settle(
        this.requestCompletion("*").catch(async (error: unknown) =>
          isUnsupported(error) && !(await this.bucket.findIfThere(this.key))
            ? this.requestCompletion()
            : Promise.reject(error),
        ),
      );
      return true;
    } catch (error) {
      // A store that has begun its answer with 200 reports a failed condition under another status.
      const isTaken =
        [409, 412].includes(statusOf(error) ?? 0) || (await this.bucket.findIfThere(this.key).catch(() => undefined));
      if (isTaken) return false;
      throw error;
    }
  }

  /** Never throws. If the upload may still be there, its claim stays for a later run to find. */
  async close(): Promise<void> {
    this.isClosed = true;
    await this.sending.catch(() => {});
    try {
      await this.abort();
      if (this.claim) await erase(this.bucket.tidying, this.claim.key);
      this.claim = undefined;
    } catch {}
  }

  private tooLarge(size: number): RowhaulError {
    const problem = `the object needs more than the ${MOST_PARTS} parts of ${size / 2 ** 20} MiB that an upload may have`;
    const place = { path: [this.bucket.urlOf(this.key)] };
    return new RowhaulError("LIMIT", problem, `Set ${PART_VARIABLE} to a larger size.`, { place });
  }

  /** Runs what `close` has to wait for. */
  private send(request: () => Promise<void>): Promise<unknown> {
    if (this.isClosed) throw new Error("the upload is closed");
    this.sending = handled(request());
    return this.sending;
  }

  private addPart(
    request: (part: { UploadId: string | undefined; PartNumber: number }) => Promise<{ ETag?: string }>,
  ): Promise<unknown> {
    return this.send(async () => {
      // Only the answer says what there is to abort, so a run that is stopped waits for it.
      this.begun ??= this.bucket.tidying.call(this.key, async (client, place, options) => {
        const Metadata = { [TOKEN]: this.token };
        return (await client.createMultipartUpload({ ...place, Metadata }, options)).UploadId;
      });
      const PartNumber = this.parts.length + 1;
      const { ETag } = await request({ UploadId: await this.begun, PartNumber });
      this.parts.push({ ETag, PartNumber });
    });
  }

  /** The signal does not stop this request, whose outcome would then be unknown. */
  private async requestCompletion(IfNoneMatch?: "*"): Promise<void> {
    const upload = { UploadId: await this.begun, MultipartUpload: { Parts: this.parts }, IfNoneMatch };
    await this.bucket.call(this.key, (client, place) => client.completeMultipartUpload({ ...place, ...upload }));
    this.begun = undefined;
  }

  /** A request whose answer was lost is sent again, and then fails on its own success. The object tells which it was. */
  private async settle(completion: Promise<void>): Promise<void> {
    try {
      await completion;
    } catch (error) {
      // After this, a request that is still on its way can no longer make the object.
      await this.abort().catch(() => {});
      const object = await this.bucket.tidying.findIfThere(this.key).catch(() => undefined);
      if (object?.metadata?.[TOKEN] !== this.token) throw error;
    }
  }

  private async abort(): Promise<void> {
    const UploadId = await this.begun?.catch(ignoreRefusal);
    if (UploadId !== undefined) await abortUpload(this.bucket.tidying, this.key, UploadId);
    this.begun = undefined;
  }
}

/** Does nothing if the upload is gone, or the user may not abort it. */
export async function abortUpload(bucket: S3Bucket, key: string, UploadId: string | undefined): Promise<void> {
  await bucket
    .call(key, (client, place, options) => client.abortMultipartUpload({ ...place, UploadId }, options))
    .catch(ignoreRefusal);
}
