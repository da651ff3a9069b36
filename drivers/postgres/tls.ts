import { createPrivateKey } from "node:crypto";
import { readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { homedir } from "node:os";
import { join } from "node:path";
import type { ConnectionOptions } from "node:tls";
import { identityError, readPem, systemRoots, TLS_VERSIONS } from "../../src/database/certificates.js";
import { explained } from "../../src/io/io-error.js";
import { isSocket, type Settings, type Target } from "./settings.js";

/** Whether each attempt uses TLS. */
const ATTEMPTS = {
  disable: [false],
  allow: [false, true],
  prefer: [true, false],
  require: [true],
  "verify-ca": [true],
  "verify-full": [true],
};
type Mode = keyof typeof ATTEMPTS;

/** The TLS options of each attempt on a server, or false for one in plain text. */
export async function tlsAttempts(settings: Settings, target: Target): Promise<(ConnectionOptions | false)[]> {
  const mode = modeOf(settings);
  if (isSocket(target) || mode === "disable") return [false];
  const options = await tlsOptions(mode, settings, target);
  return ATTEMPTS[mode].map((isSecure) => isSecure && options);
}

export function startsWithTls(settings: Settings): boolean {
  return settings.choice("sslnegotiation", ["postgres", "direct"]) === "direct";
}

function modeOf(settings: Settings): Mode {
  const trustsSystem = settings.text("sslrootcert") === "system";
  const mode = settings.choice("sslmode", Object.keys(ATTEMPTS) as Mode[]) ?? (trustsSystem ? "verify-full" : "prefer");
  // Anyone can get a certificate from a public authority, so only its name proves something.
  if (trustsSystem && mode !== "verify-full")
    throw settings.refusal("sslmode", "is too weak for sslrootcert=system", "Use verify-full.");
  if (startsWithTls(settings) && ATTEMPTS[mode].includes(false))
    throw settings.refusal(
      "sslnegotiation",
      `cannot be direct with sslmode=${mode}`,
      "Set sslmode=require or stricter.",
    );
  return mode;
}

async function tlsOptions(mode: Mode, settings: Settings, { host, hostaddr }: Target): Promise<ConnectionOptions> {
  const usual = (name: string): string => join(homedir(), ".postgresql", name);
  const ca =
    settings.text("sslrootcert") === "system"
      ? await systemRoots()
      : await readPem("CERTIFICATE", settings, { file: "sslrootcert", usual: usual("root.crt") });
  if (mode === "verify-ca" && !ca)
    throw settings.refusal("sslmode", "is verify-ca, which needs a root certificate", "Set sslrootcert.");
  if (mode === "verify-full" && hostaddr && !settings.text("host"))
    throw settings.refusal("hostaddr", "gives verify-full no name to check", "Set host too.");
  const verifies = mode === "verify-full" || ca !== undefined;

  const read = async (name: "sslcert" | "sslkey", file: string): Promise<Buffer | undefined> => {
    const given = settings.text(name);
    return given ? explained(given, readFile(given)) : readFile(usual(file)).catch(() => undefined);
  };
  const sendsCertificate = settings.choice("sslcertmode", ["disable", "allow"]) !== "disable";
  const cert = sendsCertificate ? await read("sslcert", "postgresql.crt") : undefined;

  const minVersion = settings.choice("ssl_min_protocol_version", TLS_VERSIONS);
  const maxVersion = settings.choice("ssl_max_protocol_version", TLS_VERSIONS);
  if (maxVersion && maxVersion < (minVersion ?? "TLSv1.2"))
    throw settings.refusal("ssl_max_protocol_version", "is below ssl_min_protocol_version", "Raise it.");
  return {
    ca,
    crl: verifies
      ? await readPem("X509 CRL", settings, { file: "sslcrl", folder: "sslcrldir", usual: usual("root.crl") })
      : undefined,
    cert,
    key: cert && asPem(await read("sslkey", "postgresql.key"), settings),
    passphrase: settings.text("sslpassword"),
    ...(minVersion && { minVersion }),
    ...(maxVersion && { maxVersion }),
    servername: isIP(host) || settings.flag("sslsni") === false ? undefined : host,
    rejectUnauthorized: verifies,
    checkServerIdentity: (_, peer) => (mode === "verify-full" ? identityError(host, peer, "always") : undefined),
  };
}

/** libpq also takes a key in DER, as JDBC needs it. */
function asPem(key: Buffer | undefined, settings: Settings): Buffer | string | undefined {
  if (key === undefined || key.includes("-----BEGIN")) return key;
  for (const type of ["pkcs8", "pkcs1", "sec1"] as const) {
    try {
      const parsed = createPrivateKey({ key, format: "der", type, passphrase: settings.text("sslpassword") });
      return parsed.export({ format: "pem", type: "pkcs8" });
    } catch {
      // It may be of the next type.
    }
  }
  if (!settings.text("sslkey")) return key;
  throw settings.refusal(
    "sslkey",
    "names a file without a key",
    "Give a key in PEM or DER format, with its sslpassword.",
  );
}
