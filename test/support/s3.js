import { randomUUID } from "node:crypto";
import { request } from "node:http";
import { buffer } from "node:stream/consumers";
import { S3 } from "@aws-sdk/client-s3";
import { afterAll, afterEach, beforeAll, inject, vi } from "vitest";
import { fileOf } from "./files.js";
import { listening } from "./http.js";

const minio = inject("minio");
export const hasMinio = Boolean(minio);

/**
 * Points the library and the command at MinIO, through a relay. `relay.interfere` sees each request first, and returns
 * true if it has dealt with it.
 */
export function useMinio() {
  const relay = { requests: [], interfere: undefined };
  let [front, client] = [];
  beforeAll(async () => {
    front = await listening(async (incoming, answer) => {
      const body = await buffer(incoming).catch(() => undefined);
      if (!body) return;
      const exchange = exchangeOf(incoming, body, answer);
      relay.requests.push({ kind: exchange.kind, key: exchange.key, headers: incoming.headers });
      // A relay that loses its server drops its client, which then tries again.
      if (!(await relay.interfere?.(exchange))) await exchange.pass().catch(() => answer.destroy());
    });
    const settings = {
      AWS_ENDPOINT_URL: front.url,
      AWS_ENDPOINT_URL_S3: front.url,
      AWS_REGION: "us-east-1",
      AWS_ACCESS_KEY_ID: minio.credentials.accessKeyId,
      AWS_SECRET_ACCESS_KEY: minio.credentials.secretAccessKey,
      ROWHAUL_S3_PART_MIB: "8",
      AWS_SESSION_TOKEN: undefined,
      AWS_PROFILE: undefined,
      AWS_CONFIG_FILE: fileOf("config", ""),
      AWS_SHARED_CREDENTIALS_FILE: fileOf("credentials", ""),
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: "true",
    };
    for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
    client = new S3({
      endpoint: minio.url,
      region: "us-east-1",
      credentials: { ...minio.credentials },
      forcePathStyle: true,
    });
  });
  afterEach(() => Object.assign(relay, { requests: [], interfere: undefined }));
  afterAll(() => {
    client.destroy();
    front.close();
    vi.unstubAllEnvs();
  });
  return { relay, newBucket: (options) => newBucket(client, options) };
}

function exchangeOf({ method, url: path, headers }, body, answer) {
  const { pathname, searchParams: query } = new URL(path, minio.url);
  const key = decodeURIComponent(pathname.split("/").slice(2).join("/"));
  const send = (changed = { path, headers }) =>
    new Promise((resolve, reject) =>
      // Each request has a connection of its own, so that one which MinIO has refused cannot hold up the next.
      request(minio.url, { method, agent: false, ...changed }, resolve)
        .on("error", reject)
        .end(body),
    );
  const pass = async (changed) => {
    const reply = await send(changed);
    reply.pipe(answer.writeHead(reply.statusCode, reply.headers));
    return true;
  };
  return {
    kind: kindOf(method, key, query, headers),
    key,
    query,
    headers,
    pass,
    /** A change breaks the signature, so this needs a bucket that `isOpen`. */
    passChanged({ without, parameters = "" }) {
      const kept = Object.entries(headers).filter(([name]) => name !== "authorization" && name !== without);
      return pass({ path: path + parameters, headers: Object.fromEntries(kept) });
    },
    refuse: (status, code) => answer.writeHead(status).end(`<Error><Code>${code}</Code></Error>`),
    reply: (change) =>
      send()
        .then(buffer)
        .then((text) => answer.end(change(String(text)))),
    async replyWith(changed) {
      const reply = await send();
      return reply.pipe(answer.writeHead(reply.statusCode, { ...reply.headers, ...changed }));
    },
    async loseAnswer() {
      await buffer(await send());
      return answer.destroy();
    },
  };
}

function kindOf(method, key, query, headers) {
  if (query.has("partNumber")) return headers["x-amz-copy-source"] ? "copy part" : "part";
  if (query.has("uploadId")) return { POST: "complete", DELETE: "abort", GET: "list parts" }[method];
  if (query.has("uploads")) return method === "POST" ? "begin" : "list uploads";
  if (query.has("versions")) return "list versions";
  if (query.has("versionId") && method === "DELETE") return "delete version";
  return key === "" ? "list" : method.toLowerCase();
}

async function newBucket(client, { isVersioned, isOpen, isLocked } = {}) {
  const Bucket = randomUUID();
  await client.createBucket({ Bucket, ObjectLockEnabledForBucket: isLocked });
  if (isVersioned) await client.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: "Enabled" } });
  if (isLocked) {
    const Rule = { DefaultRetention: { Mode: "GOVERNANCE", Days: 1 } };
    await client.putObjectLockConfiguration({
      Bucket,
      ObjectLockConfiguration: { ObjectLockEnabled: "Enabled", Rule },
    });
  }
  if (isOpen) {
    const Resource = [`arn:aws:s3:::${Bucket}`, `arn:aws:s3:::${Bucket}/*`];
    const Statement = [{ Effect: "Allow", Principal: "*", Action: "s3:*", Resource }];
    await client.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Version: "2012-10-17", Statement }) });
  }
  const keysOf = (...lists) => lists.flatMap((list) => (list ?? []).map(({ Key }) => Key)).sort();
  // Without a prefix, MinIO lists the uploads of all its buckets.
  const uploads = async () => {
    const listed = async (Prefix) => (await client.listMultipartUploads({ Bucket, Prefix })).Uploads ?? [];
    return (await Promise.all([...new Set(keysOf(await listed()))].map(listed))).flat();
  };
  const url = `s3://${Bucket}`;
  return {
    url,
    keyOf: (location) => location.slice(url.length + 1),
    put: (Key, Body) => client.putObject({ Bucket, Key, Body }),
    get: async (Key) => Buffer.from(await (await client.getObject({ Bucket, Key })).Body.transformToByteArray()),
    remove: (Key) => client.deleteObject({ Bucket, Key }),
    async beginUpload(Key) {
      const { UploadId } = await client.createMultipartUpload({ Bucket, Key });
      await client.uploadPart({ Bucket, Key, UploadId, PartNumber: 1, Body: "part" });
    },
    keys: async () => keysOf((await client.listObjectsV2({ Bucket })).Contents),
    uploads: async () => keysOf(await uploads()),
    /** The key of each version, delete marker and open upload. */
    async everything() {
      const { Versions, DeleteMarkers } = await client.listObjectVersions({ Bucket });
      return keysOf(Versions, DeleteMarkers, await uploads());
    },
  };
}
