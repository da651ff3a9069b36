import { RowhaulError } from "../../base/error.js";
import { asPrefix, S3Bucket } from "../../io/s3/bucket.js";
import { clearLeftovers } from "../../io/s3/leftovers.js";
import { S3Output } from "../../io/s3/output.js";
import { s3Source } from "../../io/s3/s3-source.js";
import { S3Upload } from "../../io/s3/upload.js";
import { erase } from "../../io/s3/versions.js";
import type { SnapshotStore } from "./store.js";

/** How often the store may refuse a name that was reserved and free. */
const MOST_CONFLICTS = 3;

export async function s3Store(url: string, signal?: AbortSignal): Promise<SnapshotStore> {
  const { bucket, key } = await S3Bucket.open(url, signal);
  const prefix = asPrefix(key);
  let conflicts = 0;
  return {
    locationOf: (name) => bucket.urlOf(prefix + name),
    async list() {
      const names: string[] = [];
      for await (const object of bucket.list(prefix, true)) names.push(object.key.slice(prefix.length));
      return names;
    },
    open: async (name) => s3Source(bucket, await bucket.find(prefix + name)),
    prepare: async () => void (await clearLeftovers(bucket, prefix)),
    create: async (name) => new S3Output(bucket, prefix + name),
    // Stores ignore a condition on a plain copy, but most honour one on the end of an upload. For the rest, the
    // reservation keeps runs apart.
    async publish(name, as) {
      const upload = new S3Upload(bucket, prefix + as);
      try {
        if (!(await upload.reserve())) return false;
        await upload.copy(await bucket.find(prefix + name));
        if (await upload.completeIfFree()) return true;
        if (++conflicts <= MOST_CONFLICTS) return false;
        throw new RowhaulError(
          "IO",
          "the store reports a conflict for every name that is tried",
          "Check what else writes to this prefix, and run again.",
          { place: { path: [url] } },
        );
      } finally {
        await upload.close();
      }
    },
    remove: (name) => bucket.tidying.remove(prefix + name),
    discard: (name) => erase(bucket.tidying, prefix + name),
    close: () => bucket.close(),
  };
}
