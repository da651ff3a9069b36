import { setTimeout } from "node:timers/promises";
import { EMPTY } from "../bytes.js";
import { PARTIAL_PREFIX, partialName } from "../partial-names.js";
import { prefixOf, type S3Bucket, withMd5 } from "./bucket.js";

/**
 * An empty object, `OWNER/NAME.claim`, that is beside NAME for as long as a run uploads it. An upload does not say whose
 * it is, and MinIO finds one only by its whole key, so the claim tells both.
 */
export interface Claim {
  readonly key: string;
  /** A partial name. */
  readonly owner: string;
  /** The key that is being uploaded. */
  readonly target: string;
  readonly changed?: Date;
}

const CLAIM = /^(.*\/)?(\.rowhaul-[^/]*)\/([^/]+)\.claim$/s;
const WAITS_FOR_RIVALS_MS = [25, 50, 100, 200, 400, 800];

export function newClaim(target: string): Claim {
  const [prefix, owner] = [prefixOf(target), partialName()];
  return { key: `${prefix}${owner}/${target.slice(prefix.length)}.claim`, owner, target };
}

export function asClaim(key: string, changed: Date | undefined): Claim | undefined {
  const [, prefix = "", owner, name] = CLAIM.exec(key) ?? [];
  return owner === undefined ? undefined : { key, owner, target: prefix + name, changed };
}

export async function putClaim(bucket: S3Bucket, { key }: Claim): Promise<void> {
  // A bucket that locks its objects takes none without a checksum.
  await bucket.call(key, (client, place, options) => client.putObject({ ...place, ...withMd5(EMPTY) }, options));
}

/** The other claims to the same key. */
export async function rivalsOf(bucket: S3Bucket, claim: Claim): Promise<Claim[]> {
  const rivals: Claim[] = [];
  for await (const { key, changed } of bucket.list(prefixOf(claim.target) + PARTIAL_PREFIX, false)) {
    const other = asClaim(key, changed);
    if (other?.target === claim.target && key !== claim.key) rivals.push(other);
  }
  return rivals;
}

/**
 * Each run puts its claim before it looks for others, so no two can both find none. Of runs that see each other, the
 * first by name waits a little for the rest to withdraw.
 */
export async function isUncontested(bucket: S3Bucket, claim: Claim): Promise<boolean> {
  for (const wait of WAITS_FOR_RIVALS_MS) {
    const rivals = await rivalsOf(bucket, claim);
    if (rivals.length === 0) return true;
    if (rivals.some(({ owner }) => owner < claim.owner)) break;
    await setTimeout(wait);
  }
  return false;
}
