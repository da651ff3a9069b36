import { readFile } from "node:fs/promises";
import tls, { type TLSSocket } from "node:tls";
import type { Connection, SslOptions } from "mysql2";
import { identityError, readPem, TLS_VERSIONS } from "../../src/database/certificates.js";
import { explained } from "../../src/io/io-error.js";
import type { Layers, OptionName, Options } from "./options.js";

/** From the weakest to the strongest. */
const MODES = ["DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"] as const;
export type TlsMode = (typeof MODES)[number];

const strongest = (...modes: (TlsMode | undefined)[]): TlsMode | undefined =>
  MODES.findLast((mode) => modes.includes(mode));

/** MySQL and MariaDB have different options for it. A file cannot weaken what the URL asks for. */
export function tlsModeOf({ system, user, url, all }: Layers): TlsMode | undefined {
  const stated = (layer: Options): TlsMode | undefined =>
    strongest(
      layer.choice("ssl-mode", MODES),
      layer.flag("ssl") === false && all.flag("ssl") === false ? "DISABLED" : undefined,
      layer.flag("ssl-verify-server-cert") && all.flag("ssl-verify-server-cert") ? "VERIFY_IDENTITY" : undefined,
    );
  const implied = (layer: Options): TlsMode | undefined =>
    (layer.text("ssl-ca") ?? layer.text("ssl-capath")) ? "VERIFY_CA" : layer.flag("ssl") ? "REQUIRED" : undefined;
  return stated(url) ?? strongest(implied(url), stated(user) ?? stated(system) ?? implied(all));
}

export function readOptionalFile(options: Options, name: OptionName): Promise<Buffer> | undefined {
  const path = options.text(name);
  return path === undefined ? undefined : explained(path, readFile(path));
}

export async function tlsOptions(mode: TlsMode, options: Options): Promise<SslOptions> {
  const verifies = mode.startsWith("VERIFY");
  const cert = await readOptionalFile(options, "ssl-cert");
  return {
    ...(verifies && {
      ca: await readPem("CERTIFICATE", options, { file: "ssl-ca", folder: "ssl-capath" }),
      crl: await readPem("X509 CRL", options, { file: "ssl-crl", folder: "ssl-crlpath" }),
    }),
    cert,
    key: (await readOptionalFile(options, "ssl-key")) ?? (cert?.includes("PRIVATE KEY") ? cert : undefined),
    ...ciphersOf(options),
    ...versionsOf(options),
    rejectUnauthorized: verifies,
  };
}

/** Each option is for its own versions of TLS. Node has one list, and would turn off a version that has nothing in it. */
function ciphersOf(options: Options): Pick<SslOptions, "ciphers"> {
  const names = ["tls-ciphersuites", "ssl-cipher"] as const;
  if (!names.some((name) => options.text(name))) return {};
  const lists = names.map((name) => {
    const usual = tls.DEFAULT_CIPHERS.split(":").filter((cipher) => cipher.startsWith("TLS_") === (name === names[0]));
    const ciphers = options.text(name) ?? usual.join(":");
    try {
      tls.createSecureContext({ ciphers });
    } catch {
      throw options.refusal(name, "names no known cipher", "See openssl ciphers -v.");
    }
    return ciphers;
  });
  return { ciphers: lists.join(":") };
}

function versionsOf(options: Options): Pick<SslOptions, "minVersion" | "maxVersion"> {
  const listed = options.text("tls-version")?.toLowerCase().split(",");
  if (!listed) return {};
  const names = listed.map((name) => name.trim().replace(/\.0$/, ""));
  const versions = TLS_VERSIONS.filter((version) => names.includes(version.toLowerCase()));
  if (versions.length < new Set(names).size)
    throw options.refusal("tls-version", "is not valid", `List some of ${TLS_VERSIONS.join(", ")}.`);
  return { minVersion: versions[0], maxVersion: versions.at(-1) };
}

/** What mysql2's declarations leave out. */
interface Upgradable {
  readonly stream: TLSSocket;
  startTLS(done: (error?: Error) => void): void;
}

/** Checks the certificate before the login is sent. mysql2's own check takes every IP address for `localhost`. */
export function requireIdentity(connection: Connection, host: string): void {
  const client = connection as Connection & Upgradable;
  const start = client.startTLS.bind(client);
  client.startTLS = (done) =>
    start((error) => done(error ?? identityError(host, client.stream.getPeerCertificate(), "never")));
}
