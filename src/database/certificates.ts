import { X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { delimiter, join } from "node:path";
import { type PeerCertificate, rootCertificates } from "node:tls";
import { printable } from "../base/error.js";
import { explained } from "../io/io-error.js";
import type { ConnectionSettings } from "./connection-settings.js";
import { DatabaseError } from "./database-error.js";

export const TLS_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;

/** The names that `openssl rehash` gives to certificates and to revocation lists. */
const HASHED = { CERTIFICATE: /^[\da-f]{8}\.\d+$/, "X509 CRL": /^[\da-f]{8}\.r\d+$/ };
const SYSTEM_BUNDLES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];
type Label = keyof typeof HASHED;

/** Node takes only the first revocation list of a text. */
function blocksOf(label: Label, pem: string): string[] {
  return pem.match(new RegExp(`-----BEGIN (TRUSTED )?${label}-----[^]*?-----END \\1${label}-----`, "g")) ?? [];
}

async function hashedFiles(label: Label, folder: string): Promise<string[]> {
  const names = await explained(folder, readdir(folder));
  return names.filter((name) => HASHED[label].test(name)).map((name) => join(folder, name));
}

async function readIfThere(label: Label, paths: readonly (string | undefined)[]): Promise<string[]> {
  const texts = await Promise.all(paths.map((path) => (path ? readFile(path, "latin1").catch(() => "") : "")));
  return texts.flatMap((text) => blocksOf(label, text));
}

/** What a file and a folder of the settings hold. Undefined if neither is set and there is no `usual` file. */
export async function readPem<Name extends string>(
  label: Label,
  settings: ConnectionSettings<Name>,
  names: { readonly file: Name; readonly folder?: Name; readonly usual?: string },
): Promise<string[] | undefined> {
  const [file, folder] = [settings.text(names.file), names.folder && settings.text(names.folder)];
  const blocks = [
    ...(file ? blocksOf(label, await explained(file, readFile(file, "latin1"))) : []),
    ...(await readIfThere(label, folder ? await hashedFiles(label, folder) : file ? [] : [names.usual])),
  ];
  if (blocks.length > 0) return blocks;
  if (file) throw settings.refusal(names.file, `names a file without a ${label}`, "Give a file in PEM format.");
  if (names.folder && folder)
    throw settings.refusal(names.folder, `names a folder without a ${label}`, "Run openssl rehash on the folder.");
  return names.usual && existsSync(names.usual) ? [] : undefined;
}

/** The authorities that the system and Node trust. */
export async function systemRoots(): Promise<string[]> {
  const { SSL_CERT_FILE, SSL_CERT_DIR = "", NODE_EXTRA_CA_CERTS } = process.env;
  const folders = SSL_CERT_DIR.split(delimiter).map((folder) => hashedFiles("CERTIFICATE", folder).catch(() => []));
  const bundles = SSL_CERT_FILE ? [SSL_CERT_FILE] : SYSTEM_BUNDLES;
  const files = [...bundles, ...(await Promise.all(folders)).flat(), NODE_EXTRA_CA_CERTS];
  return [...new Set([...(await readIfThere("CERTIFICATE", files)), ...rootCertificates])];
}

/**
 * The error for a certificate that is not the host's. `addressAsName` says whether an IP address also counts among the
 * names, and as the common name where the certificate lists no address.
 */
export function identityError(
  host: string,
  { raw }: PeerCertificate,
  addressAsName: "always" | "never",
): DatabaseError | undefined {
  const certificate = new X509Certificate(raw);
  const { subjectAltName = "", subject = "" } = certificate;
  const ofAddress = {
    wildcards: false,
    subject: subjectAltName.includes("IP Address:") ? "never" : "always",
  } as const;
  const match = isIP(host)
    ? (certificate.checkIP(host) ?? (addressAsName === "always" ? certificate.checkHost(host, ofAddress) : undefined))
    : certificate.checkHost(host, { partialWildcards: false });
  if (match !== undefined) return undefined;
  const problem = `the server's certificate is for ${subjectAltName || subject.replaceAll("\n", ", ")}, and not for ${isIP(host) ? "the IP address " : ""}${host}`;
  return new DatabaseError("connection", "ERR_TLS_CERT_ALTNAME_INVALID", printable(problem), {
    remedy:
      "Connect by a name or an address that the certificate has. An address belongs in subjectAltName, as IP:ADDRESS.",
  });
}
