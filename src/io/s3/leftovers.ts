import type { MultipartUpload } from "@aws-sdk/client-s3";
import { isAbandoned, isPartialName, PARTIAL_PREFIX } from "../partial-names.js";
import { ignoreRefusal, type S3Bucket } from "./bucket.js";
import { asClaim, type Claim, newClaim, putClaim, rivalsOf } from "./claims.js";
import { abortUpload } from "./upload.js";
import { eraseCurrent, eraseHistory, historiesUnder } from "./versions.js";

/** An upload begins right after its claim. One that began much later or earlier is someone else's. */
const CLAIM_TO_UPLOAD_MS = 60_000;

/**
 * Clears the uploads, objects and versions that dead runs have left in a folder. It throws if the folder cannot be
 * listed, and is false if something stays in view.
 */
export async function clearLeftovers(bucket: S3Bucket, prefix: string): Promise<boolean> {
  if (prefix.startsWith("/")) await refuseUnlisted(bucket, prefix);
  const ownerOf = (key = ""): string => key.slice(prefix.length).split("/")[0];
  let [isClear, erasesVersions] = [true, true];
  for (const history of await historiesUnder(bucket, prefix + PARTIAL_PREFIX)) {
    const { key, current } = history;
    try {
      if (!current) {
        // Its run has deleted it. After one refusal the rest are not tried, for there may be years of them.
        if (erasesVersions && isPartialName(ownerOf(key))) erasesVersions = await eraseHistory(bucket, history);
      } else if (isAbandoned(ownerOf(key), current.changed)) {
        const claim = asClaim(key, current.changed);
        if (!claim || (await abortClaimed(bucket, claim))) await eraseHistory(bucket, history);
      }
    } catch {
      isClear = false;
    }
  }
  // Version 0.1 made no claims, but uploaded snapshots under partial names.
  for (const upload of await unclaimedUploads(bucket, prefix + PARTIAL_PREFIX).catch(() => []))
    await abortIfDead(bucket, upload, ownerOf(upload.Key)).catch(() => {});
  return isClear;
}

/** AWS keeps a leading slash. MinIO drops it from a key but not from a listing, so nothing there would be found again. */
async function refuseUnlisted(bucket: S3Bucket, prefix: string): Promise<void> {
  const probe = newClaim(`${prefix}probe`);
  // Without the right to list, this throws before anything is put.
  for await (const _ of bucket.list(prefix, true)) return;
  await putClaim(bucket, probe);
  try {
    for await (const _ of bucket.list(probe.key, false)) return;
  } finally {
    await eraseCurrent(bucket.tidying, probe.key);
  }
  throw bucket.doubledSlash(prefix);
}

/** False if the claim has to stay, because its upload may be a live run's. */
async function abortClaimed(bucket: S3Bucket, claim: Claim): Promise<boolean> {
  const distance = ({ Initiated }: MultipartUpload): number => Math.abs(Number(Initiated) - Number(claim.changed));
  const [upload] = (await uploadsUnder(bucket, claim.target))
    .filter((other) => other.Key === claim.target && distance(other) < CLAIM_TO_UPLOAD_MS)
    .sort((a, b) => distance(a) - distance(b));
  if (!upload) return true;
  // Asked after the uploads, so that the claim of each live one among them is seen.
  const rivals = await rivalsOf(bucket, claim);
  return rivals.every(({ owner, changed }) => isAbandoned(owner, changed)) && abortIfDead(bucket, upload, claim.owner);
}

async function abortIfDead(bucket: S3Bucket, upload: MultipartUpload, owner: string): Promise<boolean> {
  const isDead =
    isAbandoned(owner, undefined) ||
    (isAbandoned(owner, upload.Initiated) && isAbandoned(owner, await lastWritten(bucket, upload)));
  if (isDead) await abortUpload(bucket, upload.Key ?? "", upload.UploadId);
  return isDead;
}

/** An upload that began long ago is alive if its parts keep coming. */
async function lastWritten(
  bucket: S3Bucket,
  { Key = "", UploadId, Initiated }: MultipartUpload,
): Promise<Date | undefined> {
  let [last, marker]: [Date | undefined, string | undefined] = [Initiated, undefined];
  do {
    const query: { PartNumberMarker?: string } = { PartNumberMarker: marker };
    const page = await bucket.call(Key, (client, place, options) =>
      client.listParts({ ...place, UploadId, ...query }, options),
    );
    last = page.Parts?.at(-1)?.LastModified ?? last;
    marker = page.IsTruncated ? page.NextPartNumberMarker : undefined;
  } while (marker);
  return last;
}

/** MinIO finds nothing by the start of a key, but without a prefix gives all uploads that it remembers on one page. */
async function unclaimedUploads(bucket: S3Bucket, prefix: string): Promise<MultipartUpload[]> {
  const uploads = await uploadsUnder(bucket, prefix);
  if (uploads.length > 0) return uploads;
  const { Uploads = [] } = await bucket.call(prefix, (client, { Bucket }, options) =>
    client.listMultipartUploads({ Bucket }, options),
  );
  return Uploads.filter(({ Key }) => Key?.startsWith(prefix));
}

/** None where the store or the user cannot list uploads. */
async function uploadsUnder(bucket: S3Bucket, Prefix: string): Promise<MultipartUpload[]> {
  const uploads: MultipartUpload[] = [];
  let from: { KeyMarker?: string; UploadIdMarker?: string } = {};
  for (;;) {
    const page = await bucket
      .call(Prefix, (client, { Bucket }, options) => client.listMultipartUploads({ Bucket, Prefix, ...from }, options))
      .catch(ignoreRefusal);
    uploads.push(...(page?.Uploads ?? []));
    if (!page?.IsTruncated) return uploads;
    from = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
  }
}
