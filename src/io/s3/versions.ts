import { ignoreRefusal, isRefusal, type S3Bucket, statusOf } from "./bucket.js";

/** All that a bucket keeps under one key. */
export interface History {
  readonly key: string;
  /** Undefined if the object is deleted, and only hidden versions or delete markers are left. */
  current?: { readonly changed: Date | undefined };
  /** Both are empty where versions cannot be listed. */
  readonly versionIds: string[];
  readonly markerIds: string[];
}

/** The id of an object that was written while its bucket kept no versions. */
const UNVERSIONED = "null";

/** For a prefix with few keys. */
export async function historiesUnder(bucket: S3Bucket, Prefix: string): Promise<History[]> {
  const histories = new Map<string, History>();
  const historyOf = (key = ""): History => {
    const history = histories.get(key) ?? { key, versionIds: [], markerIds: [] };
    histories.set(key, history);
    return history;
  };
  let from: { KeyMarker?: string; VersionIdMarker?: string } | undefined = {};
  try {
    while (from) {
      const query: { KeyMarker?: string; VersionIdMarker?: string } = from;
      const page = await bucket.call(Prefix, (client, { Bucket }, options) =>
        client.listObjectVersions({ Bucket, Prefix, ...query }, options),
      );
      for (const { Key, VersionId = UNVERSIONED, IsLatest, LastModified } of page.Versions ?? []) {
        historyOf(Key).versionIds.push(VersionId);
        if (IsLatest) historyOf(Key).current = { changed: LastModified };
      }
      for (const { Key, VersionId = UNVERSIONED } of page.DeleteMarkers ?? []) historyOf(Key).markerIds.push(VersionId);
      from = page.IsTruncated
        ? { KeyMarker: page.NextKeyMarker, VersionIdMarker: page.NextVersionIdMarker }
        : undefined;
    }
  } catch (error) {
    ignoreRefusal(error);
    for await (const { key, changed } of bucket.list(Prefix, false)) historyOf(key).current = { changed };
  }
  return [...histories.values()];
}

/** Deletes an object with all its versions. False if a lock or a missing right let it only be hidden. */
export async function erase(bucket: S3Bucket, key: string): Promise<boolean> {
  const history = (await historiesUnder(bucket, key)).find((other) => other.key === key);
  return !history || eraseHistory(bucket, history);
}

/** Takes back the last write to a key, and leaves its earlier versions. */
export function eraseCurrent(bucket: S3Bucket, key: string): Promise<boolean> {
  return eraseHistory(bucket, { key, current: { changed: undefined }, versionIds: [], markerIds: [] });
}

export async function eraseHistory(bucket: S3Bucket, history: History): Promise<boolean> {
  const { key, current, markerIds } = history;
  const versionIds = current && history.versionIds.length === 0 ? await currentId(bucket, key) : history.versionIds;
  try {
    // A marker goes last, or a version that cannot be deleted would show again.
    for (const id of [...versionIds, ...markerIds])
      await bucket
        .remove(key, id)
        .catch((error: unknown) => (statusOf(error) === 404 ? undefined : Promise.reject(error)));
    return true;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    if (!current) return false;
    await bucket.remove(key);
    return versionIds.every((id) => (id ?? UNVERSIONED) === UNVERSIONED);
  }
}

async function currentId(bucket: S3Bucket, key: string): Promise<(string | undefined)[]> {
  const object = await bucket.findIfThere(key);
  return object ? [object.versionId] : [];
}
