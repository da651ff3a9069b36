import { createHash } from "node:crypto";
import type * as Sdk from "@aws-sdk/client-s3";
import { messageOf, RowhaulError } from "../../base/error.js";
import { optionalPackage } from "../../base/optional-package.js";
import { PARTIAL_PREFIX } from "../partial-names.js";

export interface S3Object {
  readonly key: string;
  readonly size: number;
  readonly etag: string | undefined;
  readonly changed: Date | undefined;
  /** A listing gives neither of these. */
  readonly versionId?: string;
  readonly metadata?: Readonly<Record<string, string>>;
}

const TIMEOUTS = { connectionTimeout: 10_000, socketTimeout: 120_000 };
const TIDYING_MS = 10_000;

export function isS3(location: unknown): location is `s3://${string}` {
  return typeof location === "string" && /^s3:\/\//i.test(location);
}

/** One bucket, reached with the AWS SDK's usual credentials and endpoint settings. */
export class S3Bucket {
  private constructor(
    private readonly client: Sdk.S3,
    private readonly name: string,
    private readonly signal: AbortSignal | undefined,
    private readonly graceMs = 0,
  ) {}

  static async open(url: string, signal?: AbortSignal): Promise<{ bucket: S3Bucket; key: string }> {
    const [, name, key = ""] = /^s3:\/\/([^/@]+)(?:\/(.*))?$/is.exec(url) ?? [];
    if (name === undefined)
      throw new RowhaulError("USAGE", "this names no bucket", "Write s3://bucket/key.", { place: { path: [url] } });
    const { S3 } = await optionalPackage("@aws-sdk/client-s3", "s3://", () => import("@aws-sdk/client-s3"));
    const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 } = process.env;
    const configured = new S3();
    const client = new S3({
      region: await configured.config.region().catch(() => "us-east-1"),
      followRegionRedirects: true,
      // Other stores seldom have a host name for each bucket, or the newer checksums. Each upload has its MD5.
      forcePathStyle: Boolean(AWS_ENDPOINT_URL_S3 ?? AWS_ENDPOINT_URL),
      requestChecksumCalculation: "WHEN_REQUIRED",
      responseChecksumValidation: "WHEN_REQUIRED",
      requestHandler: TIMEOUTS,
    });
    configured.destroy();
    return { bucket: new S3Bucket(client, name, signal), key };
  }

  /** The same bucket for requests that must go on after the run was stopped, though not for long. */
  get tidying(): S3Bucket {
    return new S3Bucket(this.client, this.name, this.signal, TIDYING_MS);
  }

  urlOf(key: string): string {
    return `s3://${this.name}/${key}`;
  }

  /** Makes a request about a key. */
  async call<T>(
    key: string,
    request: (
      client: Sdk.S3,
      place: { Bucket: string; Key: string },
      options: { abortSignal?: AbortSignal },
    ) => Promise<T>,
  ): Promise<T> {
    const stop = delayed(this.signal, this.graceMs);
    try {
      return await request(this.client, { Bucket: this.name, Key: key }, { abortSignal: stop.signal });
    } catch (cause) {
      if (cause instanceof RowhaulError) throw cause;
      const status = statusOf(cause);
      const kind = cause instanceof Error ? cause.name : "";
      const details = { place: { path: [this.urlOf(key)] }, cause };
      if (kind === "NoSuchUpload")
        throw new RowhaulError("IO", "the upload was aborted by someone else", "Run again.", details);
      if (status === 404)
        throw new RowhaulError(
          "NOT_FOUND",
          kind === "NoSuchBucket" ? "no such bucket" : "no such object",
          "Check the name.",
          details,
        );
      if (status === 412) throw changedObject(this.urlOf(key), cause);
      // AWS takes such a key as it is, so it is not refused beforehand.
      if (status === 400 && /^\/|\/\//.test(key)) throw this.doubledSlash(key, cause);
      const remedy =
        status === 403 || /Credentials/.test(kind)
          ? "Check the AWS credentials and their rights."
          : "Check the endpoint and the network, and run again.";
      throw new RowhaulError(
        "IO",
        `S3 failed (${[status, kind, messageOf(cause)].filter(Boolean).join(" ")})`,
        remedy,
        details,
      );
    } finally {
      stop.release();
    }
  }

  async find(key: string): Promise<S3Object> {
    const head = await this.call(key, (client, place, options) => client.headObject(place, options));
    const { ContentLength: size, ETag: etag, LastModified: changed, VersionId, Metadata } = head;
    if (size === undefined || head.$metadata.httpStatusCode !== 200) throw this.incomplete(key, "the object's size");
    return { key, size, etag, changed, versionId: VersionId, metadata: Metadata };
  }

  findIfThere(key: string): Promise<S3Object | undefined> {
    return this.find(key).catch((error: unknown) => (statusOf(error) === 404 ? undefined : Promise.reject(error)));
  }

  /** With `isShallow`, only what has no further slash in its key. */
  async *list(Prefix: string, isShallow: boolean): AsyncIterable<S3Object> {
    let ContinuationToken: string | undefined;
    do {
      const query = { Prefix, ContinuationToken, Delimiter: isShallow ? "/" : undefined };
      const page = await this.call(Prefix, (client, { Bucket }, options) =>
        client.listObjectsV2({ Bucket, ...query }, options),
      );
      if (page.IsTruncated && !page.NextContinuationToken) throw this.incomplete(Prefix, "the rest of the listing");
      for (const { Key = "", Size = 0, ETag, LastModified } of page.Contents ?? [])
        yield { key: Key, size: Size, etag: ETag, changed: LastModified };
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
  }

  /** Without a version, a bucket that keeps versions only hides the object. */
  async remove(key: string, VersionId?: string): Promise<void> {
    await this.call(key, (client, place, options) => client.deleteObject({ ...place, VersionId }, options));
  }

  close(): void {
    this.client.destroy();
  }

  /** Names the folder in place of a working file in it. */
  doubledSlash(key: string, cause?: unknown): RowhaulError {
    const place = { path: [this.urlOf(key.split(PARTIAL_PREFIX)[0])] };
    const problem = "the store takes no name with a doubled slash";
    return new RowhaulError("IO", problem, "Remove one of the slashes.", { place, cause });
  }

  private incomplete(key: string, missing: string): RowhaulError {
    const remedy = "Check the endpoint, and any proxy before it.";
    return new RowhaulError("IO", `the store does not give ${missing}`, remedy, { place: { path: [this.urlOf(key)] } });
  }
}

export function changedObject(url: string, cause?: unknown): RowhaulError {
  const details = { place: { path: [url] }, cause };
  return new RowhaulError("IO", "the object was changed by someone else", "Run again.", details);
}

/** A signal that follows another after a while. */
function delayed(signal: AbortSignal | undefined, ms: number): { signal?: AbortSignal; release(): void } {
  if (!signal || ms === 0) return { signal, release() {} };
  const later = new AbortController();
  const start = (): unknown => setTimeout(() => later.abort(), ms).unref();
  if (signal.aborted) start();
  else signal.addEventListener("abort", start, { once: true });
  return { signal: later.signal, release: () => signal.removeEventListener("abort", start) };
}

/** The HTTP status of a failed request, if an answer came. */
export function statusOf(error: unknown): number | undefined {
  const cause = error instanceof RowhaulError ? error.cause : error;
  return (cause as Partial<Sdk.S3ServiceException> | undefined)?.$metadata?.httpStatusCode;
}

/** Whether the store lacks the request or the user the right, so that asking again is no use. */
export function isRefusal(error: unknown): boolean {
  return [400, 403, 404, 405, 501].includes(statusOf(error) ?? 0);
}

/** For `catch`: gives `undefined` for a refusal. */
export function ignoreRefusal(error: unknown): undefined {
  if (!isRefusal(error)) throw error;
}

/** What the keys in a folder start with. The slash keeps `nightly2` out of `nightly`. */
export function asPrefix(folder: string): string {
  return folder.replace(/[^/]$/, "$&/");
}

/** The prefix of the folder that a key is in. */
export function prefixOf(key: string): string {
  return key.slice(0, key.lastIndexOf("/") + 1);
}

export function withMd5(Body: Buffer): { Body: Buffer; ContentMD5: string } {
  return { Body, ContentMD5: createHash("md5").update(Body).digest("base64") };
}
