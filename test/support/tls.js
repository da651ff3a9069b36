import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, chownSync, copyFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { vi } from "vitest";
import { serverFolder, serverUser } from "../servers/process.js";

const SUBJECTS = {
  both: ["/CN=server", "DNS:localhost,IP:127.0.0.1"],
  name: ["/CN=localhost", "DNS:localhost"],
  address: ["/CN=server", "IP:127.0.0.1"],
  other: ["/CN=localhost", "DNS:db.example,IP:192.0.2.1"],
  commonName: ["/CN=127.0.0.1"],
  addressAsName: ["/CN=server", "DNS:127.0.0.1"],
  sha3: ["/CN=server -sha3-256", "IP:127.0.0.1"],
  client: ["/CN=holder"],
};

/** Whether each certificate is one for localhost, and for 127.0.0.1. */
export const IDENTITIES = [
  ["name", true, false],
  ["address", false, true],
  ["other", false, false],
  ["both", true, true],
];

/**
 * Makes the authorities `ca` and `stranger`, a certificate by `ca` for each subject, and the lists `none.crl` and
 * `both.crl` of what it has revoked. A server reads `server.crt` and `server.key`, which `serve` replaces.
 */
export function makeCertificates() {
  const folder = serverFolder("certificates");
  const openssl = (words) => execFileSync("openssl", words.split(" "), { cwd: folder, stdio: "pipe" });
  const issue = (name, more) =>
    openssl(
      `req -config settings -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key -out ${name}.crt ${more}`,
    );
  const path = (name) => join(folder, name);
  writeFileSync(path("revoked"), "");
  writeFileSync(
    path("settings"),
    "[req]\ndistinguished_name=req\n[ca]\ndefault_ca=ca\ndatabase=revoked\ndefault_md=sha256\n",
  );
  for (const name of ["ca", "stranger"]) issue(name, `-subj /CN=${name} -addext basicConstraints=critical,CA:TRUE`);
  for (const [name, [subject, names]] of Object.entries(SUBJECTS))
    issue(name, `-CA ca.crt -CAkey ca.key -subj ${subject}${names ? ` -addext subjectAltName=${names}` : ""}`);
  const authority = "ca -config settings -cert ca.crt -keyfile ca.key";
  openssl(`${authority} -gencrl -crldays 9 -out none.crl`);
  openssl(`${authority} -revoke both.crt -gencrl -crldays 9 -out both.crl`);
  openssl(`${authority} -gencrl -crldays 9 -out both.crl`);
  const serve = (name) => {
    for (const end of ["crt", "key"]) copyFileSync(path(`${name}.${end}`), path(`server.${end}`));
    chmodSync(path("server.key"), 0o600);
    if (serverUser.uid) chownSync(path("server.key"), serverUser.uid, serverUser.gid);
  };
  serve("both");
  return { path, serve, remove: () => rmSync(folder, { recursive: true }) };
}

/** Gives this process and its children these variables, and none of the user's that a client reads. */
export function useVariables(variables) {
  vi.unstubAllEnvs();
  for (const name of Object.keys(process.env))
    if (/^(PG|MYSQL|MARIADB|SSL_CERT)/.test(name)) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, String(value));
}

/** What `work` sends to a server of the tests through the port that it is given. The TLS server name is not encrypted. */
export async function overheard(port, work) {
  let sent = "";
  const server = createServer((client) => {
    const upstream = connect(port, "127.0.0.1").on("error", () => client.destroy());
    client
      .on("error", () => upstream.destroy())
      .pipe(upstream)
      .pipe(client);
    client.on("data", (bytes) => {
      sent += bytes.toString("latin1");
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  await work(server.address().port).finally(() => server.close());
  return sent;
}
