import { execFile } from "node:child_process";
import { createPrivateKey } from "node:crypto";
import { once } from "node:events";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, inject, test, vi } from "vitest";
import { Series } from "../../../src/jobs/snapshot/series.js";
import { connect, parseAddress } from "../../../src/registry/drivers.js";
import { PASSWORD, postgresRows, startPostgres } from "../../servers/postgres.js";
import { freePort } from "../../servers/process.js";
import { fileOf, folderOf, hasTools } from "../../support/files.js";
import { IDENTITIES, makeCertificates, overheard, useVariables } from "../../support/tls.js";

const REACHED = `select concat_ws(' ', case when current_setting('ssl')::bool then 'own' else 'shared' end, current_database(),
  current_user, coalesce(version, 'plain'), nullif(current_setting('my.mark', true), '')) from pg_stat_ssl where pid = pg_backend_pid()`;
const RULES = `local all all trust
host all trusted 127.0.0.1/32 trust
host all clear 127.0.0.1/32 password
host all kerberos 127.0.0.1/32 gss
hostssl all holder 127.0.0.1/32 cert
hostssl all secure 127.0.0.1/32 trust
hostnossl all open 127.0.0.1/32 trust
host all rowhaul,odd 127.0.0.1/32 scram-sha-256
`;
const OWN = "own postgres rowhaul TLSv1.3";

describe.skipIf(!inject("postgres18") || !inject("postgres") || !hasTools("openssl"))("PostgreSQL's settings", () => {
  let [server, certificates, port, closed, shared, ca] = [];
  const at = (parameters = "", { host = "127.0.0.1", user = "rowhaul" } = {}) =>
    `postgres://${user}@${host}:${port}/postgres?${parameters}`.replace(/\?$/, "");

  beforeAll(async () => {
    useVariables({ HOME: folderOf() });
    certificates = makeCertificates();
    const { path } = certificates;
    ca = path("ca.crt");
    writeFileSync(path("rules"), RULES);
    const files = { ssl_cert_file: path("server.crt"), ssl_key_file: path("server.key"), ssl_ca_file: ca };
    server = await startPostgres(inject("postgres18").programs, { ssl: "on", hba_file: path("rules"), ...files });
    [port, shared, closed] = [new URL(server.url).port, new URL(inject("postgres").url).port, await freePort()];
    const roles = ["trusted", "clear", "holder", "secure", "open"];
    await postgresRows(
      `${server.url}postgres`,
      roles.map((role) => `create user ${role} password '${PASSWORD}'`).join(";"),
    );
    await postgresRows(`${server.url}postgres`, "alter user rowhaul set default_transaction_read_only = on");
  });
  afterAll(async () => {
    vi.unstubAllEnvs();
    await server?.stop();
    certificates?.remove();
  });

  async function reached(address) {
    const connection = await connect(address, { purpose: "session" });
    const cursor = await (await connection.prepare(REACHED)).query([]);
    return (await cursor.next().finally(() => connection.close()))[0][0].text;
  }

  /** Where rowhaul gets to, or its message. */
  function ours(url, variables = {}) {
    const usual = { HOME: folderOf(), PGSYSCONFDIR: folderOf(), PGHOST: "127.0.0.1", PGPORT: closed };
    useVariables({ ...usual, PGPASSWORD: PASSWORD, ...variables });
    return reached(parseAddress(url)).catch((error) => `${error.code} ${error.message}`);
  }

  /** Both rowhaul and psql get to `expected`, or both fail, and rowhaul says what the pattern has. */
  async function agree(url, expected, variables) {
    const result = await ours(url, variables);
    const psql = await promisify(execFile)(join(inject("postgres18").programs, "psql"), [
      "-XAtw",
      url,
      "-c",
      REACHED,
    ]).then(
      ({ stdout }) => stdout.trim(),
      () => "fails",
    );
    const isFailure = expected instanceof RegExp;
    expect
      .soft([result, psql], url)
      .toEqual(isFailure ? [expect.stringMatching(expected), "fails"] : [expected, expected]);
    expect(result).not.toContain(PASSWORD);
  }

  test("a service comes after the URL and before the variables", async () => {
    const service = (more) =>
      `[other]\nbad line\n\n [stage]\r\n# a note\nport=${port}\nuser=trusted\nuser=open\ndbname=template1\n${more}[last]\nport=1\n`;
    const [PGSERVICEFILE, stage] = [fileOf("services", service("")), "own template1 trusted TLSv1.3"];
    const variables = { PGSERVICEFILE, PGSERVICE: "stage", PGUSER: "rowhaul", PGDATABASE: "postgres" };
    await agree("postgres://", stage, variables);
    await agree("postgres://secure@/postgres", "own postgres secure TLSv1.3", variables);
    await agree("postgres://?service=stage", stage, {
      PGSERVICE: "last",
      HOME: folderOf({ ".pg_service.conf": service("") }),
    });
    await agree("postgres://?service=stage", stage, { PGSYSCONFDIR: folderOf({ "pg_service.conf": service("") }) });
    await agree("postgres://", `${stage} x`, { ...variables, PGOPTIONS: "-c my.mark=x" });
    await agree("postgres://", stage, {
      ...variables,
      PGOPTIONS: "-c my.mark=x",
      PGSERVICEFILE: fileOf("s", service("options=\n")),
    });
    await agree(at(), /service in PGSERVICE names "gone"/, { PGSERVICE: "gone", PGSERVICEFILE });
    await agree(at("service=other"), /services, line 2: this is not a setting/, { PGSERVICEFILE });
    await agree(at("service=stage"), /colour in .*line 10/, { PGSERVICEFILE: fileOf("s", service("colour=red\n")) });
    await agree(at("service=stage"), /NOT_FOUND/, { PGSERVICEFILE: `${PGSERVICEFILE}.gone` });
  });

  test("snapshots of two services are two series", async () => {
    const ids = new Set();
    for (const PGSERVICE of ["one", "other"]) {
      useVariables({ PGSERVICE });
      for (const url of ["postgres://", `postgres://?service=${PGSERVICE}2`])
        ids.add((await Series.of(parseAddress(url), {})).id);
    }
    expect(ids.size).toBe(4);
  });

  test("several hosts are tried in turn, for the kind of session that is asked for", async () => {
    const of = (ports, more = "") => `postgres://rowhaul@${ports.map((port) => `127.0.0.1:${port}`)}/postgres${more}`;
    const other = "shared postgres rowhaul plain";
    await agree(of([closed, port, shared]), OWN);
    await agree(of([port, shared], "?target_session_attrs=read-write"), other);
    await agree(of([shared, port]), OWN, { PGTARGETSESSIONATTRS: "read-only" });
    await agree(of([closed, shared, port], "?target_session_attrs=prefer-standby"), other);
    await agree(
      of([closed, port], "?target_session_attrs=standby"),
      /ECONNREFUSED.*is standby, and this is a read-only primary/,
    );
    await agree(of([port, shared]).replace("rowhaul", "clear"), /password authentication failed/, {
      PGPASSWORD: "wrong",
    });
    await agree("postgres://rowhaul@/postgres", OWN, { PGHOST: "localhost,127.0.0.1", PGPORT: `${closed},${port}` });
    await agree(at("port=1,2"), /2 ports for 1 hosts/);
    await agree(at("port=x"), /port in the URL is not valid/);
    await agree(at("", { host: encodeURIComponent(folderOf()) }), OWN, { PGHOSTADDR: "127.0.0.1" });

    const address = parseAddress(of([port, shared], "?load_balance_hosts=random"));
    vi.stubEnv("PGHOSTADDR", undefined);
    const random = vi.spyOn(Math, "random").mockReturnValue(0.9);
    expect(await reached(address)).toBe(other);
    random.mockReturnValue(0);
    expect([await reached(address), await reached({ ...address })]).toEqual([other, OWN]);
    random.mockRestore();
  });

  test("the password file is matched as in libpq", async () => {
    const passfile = fileOf(
      "passwords",
      `#*:*:*:*:no\n*:1:*:*:no\n127.0.0.1:${port}:*:row\\haul:${PASSWORD}:more\n*:*:*:*:no`,
    );
    chmodSync(passfile, 0o600);
    await agree(at(`passfile=${passfile}`), OWN, { PGPASSWORD: "" });
    chmodSync(passfile, 0o640);
    await agree(at(), /chmod 600/, { PGPASSWORD: "", PGPASSFILE: passfile });
  });

  test("require_auth and channel_binding are enforced before the password is sent", async () => {
    await agree(at("channel_binding=require&require_auth=scram-sha-256"), OWN);
    await agree(at("channel_binding=require&sslmode=disable"), /channel_binding in the URL is not met/);
    await agree(at("", { user: "trusted" }), /PGCHANNELBINDING is not met/, { PGCHANNELBINDING: "require" });
    await agree(at("channel_binding=requir"), /channel_binding in the URL is not valid/);
    await agree(at("require_auth=!none", { user: "trusted" }), /did not authenticate/);
    await agree(at("require_auth=none,md5", { user: "trusted" }), "own postgres trusted TLSv1.3");
    await agree(at("require_auth=md5"), /asks for scram-sha-256/);
    await agree(at("require_auth=md5,!none"), /not valid/);
    await agree(at("", { user: "kerberos" }), /GSSAPI/);
    const sent = (guard) =>
      overheard(port, (port) => ours(at(`port=${port}&sslmode=disable&${guard}`, { user: "clear" })));
    expect(await sent("require_auth=password")).toContain(PASSWORD);
    for (const guard of ["require_auth=!password", "channel_binding=require"])
      expect(await sent(guard)).not.toContain(PASSWORD);
  });

  test("a server that breaks off SCRAM has not authenticated", async () => {
    const [start, accept] = ["R\0\0\0\x17\0\0\0\x0aSCRAM-SHA-256\0\0", "R\0\0\0\x08\0\0\0\0Z\0\0\0\x05I"];
    const fake = createServer((socket) =>
      socket.on("error", () => {}).once("data", () => socket.once("data", () => socket.write(accept)).write(start)),
    );
    await once(fake.listen(0, "127.0.0.1"), "listening");
    await agree(at(`port=${fake.address().port}&sslmode=disable&require_auth=scram-sha-256`), /did not authenticate/);
    fake.close();
  });

  test("TLS follows its settings and the files in the home folder", async () => {
    const { path } = certificates;
    const home = (files) => {
      const HOME = folderOf(
        Object.fromEntries(
          Object.entries(files).map(([name, from]) => [`.postgresql/${name}`, readFileSync(path(from))]),
        ),
      );
      for (const name of Object.keys(files)) chmodSync(join(HOME, ".postgresql", name), 0o600);
      return { HOME };
    };
    await agree(at("sslmode=allow", { user: "secure" }), "own postgres secure TLSv1.3");
    await agree(at("", { user: "open" }), "own postgres open plain");
    await agree(at(`port=${shared}`), /does not support SSL/, { PGREQUIRESSL: "1" });
    await agree(at(`port=${shared}&ssl=true`), /does not support SSL/);
    await agree(at("sslmode=verify-ca"), /needs a root certificate/);
    await agree(at(`sslmode=verify-ca&sslrootcert=${path("stranger.crt")}`), /CONNECTION.*certificate/);
    await agree(at("sslmode=require"), /CONNECTION.*certificate/, home({ "root.crt": "stranger.crt" }));
    await agree(at("sslmode=require"), /CONNECTION.*certificate/, home({ "root.crt": "none.crl" }));
    await agree(at(), "own postgres rowhaul plain", home({ "root.crt": "stranger.crt" }));
    await agree(at("sslmode=verify-full"), OWN, home({ "root.crt": "ca.crt", "root.crl": "none.crl" }));
    await agree(at("sslmode=verify-full"), /revoked/, home({ "root.crt": "ca.crt", "root.crl": "both.crl" }));
    await agree(at(`sslmode=verify-ca&sslrootcert=${ca}`), /revoked/, { PGSSLCRL: path("both.crl") });
    await agree(at(`sslmode=verify-ca&sslrootcert=${ca}&sslcrldir=${folderOf()}`), /sslcrldir/);
    await agree(at("sslrootcert=system"), OWN, { SSL_CERT_FILE: ca });
    await agree(at("sslrootcert=system"), /CONNECTION.*certificate/);
    await agree(at("sslrootcert=system&sslmode=require"), /too weak/);
    await agree(at("ssl_max_protocol_version=TLSv1.2"), "own postgres rowhaul TLSv1.2");
    await agree(at("ssl_min_protocol_version=TLSv1.3&ssl_max_protocol_version=TLSv1.2"), /is below/);
    await agree(at("sslmode=require&channel_binding=require"), OWN, { PGSSLNEGOTIATION: "direct" });
    await agree(at("sslnegotiation=direct"), /sslnegotiation in the URL cannot be direct/);
    const holder = home({ "postgresql.crt": "client.crt", "postgresql.key": "client.key" });
    await agree(at("", { user: "holder" }), "own postgres holder TLSv1.3", holder);
    await agree(at("sslcertmode=disable", { user: "holder" }), /client certificate/, holder);
  });

  test("only a host name is sent as the server name", async () => {
    const sent = (host, more = "") =>
      overheard(port, async (port) =>
        expect(await ours(at(`port=${port}&sslmode=verify-full&sslrootcert=${ca}&${more}`, { host }))).toBe(OWN),
      );
    expect(await sent("localhost")).toContain("localhost");
    expect(await sent("localhost", "hostaddr=127.0.0.1")).toContain("localhost");
    expect((await sent("127.0.0.1")) + (await sent("localhost", "sslsni=0"))).not.toMatch(/localhost|127\.0/);
  });

  test("a key in DER, a password that SASLprep forbids and a rare digest do not stop a login", async () => {
    const key = createPrivateKey(readFileSync(certificates.path("client.key")));
    const sslkey = fileOf("key.der", key.export({ format: "der", type: "pkcs8" }));
    chmodSync(sslkey, 0o600);
    const files = `sslcert=${certificates.path("client.crt")}&sslkey=${sslkey}`;
    await agree(at(files, { user: "holder" }), "own postgres holder TLSv1.3");

    const PGPASSWORD = "ﬁve½🍐";
    certificates.serve("sha3");
    const plain = `${server.url}postgres?options=-cdefault_transaction_read_only%3Doff`;
    await postgresRows(plain, `create user odd password '${PGPASSWORD}'; select pg_reload_conf()`);
    const refused = /channel_binding in the URL cannot be honoured with the digest/;
    await vi.waitFor(async () => expect(await ours(at("channel_binding=require"))).toMatch(refused), 10_000);
    await agree(at("", { user: "odd" }), "own postgres odd TLSv1.3", { PGPASSWORD });
    await agree(at("", { user: "odd" }), /password authentication failed/, { PGPASSWORD: `${PGPASSWORD}!` });
  });

  test.each([["commonName", false, true], ...IDENTITIES])(
    "verify-full takes the certificate %s for its own hosts",
    async (name, ofName, ofAddress) => {
      certificates.serve(name);
      await postgresRows(`${server.url}postgres`, "select pg_reload_conf(), pg_sleep(0.1)");
      const [full, refused] = [`sslmode=verify-full&sslrootcert=${ca}`, /certificate is for .*, and not for/];
      await vi.waitFor(
        async () =>
          expect([await ours(at(full, { host: "localhost" })), await ours(at(full))].map((end) => end === OWN)).toEqual(
            [ofName, ofAddress],
          ),
        10_000,
      );
      await agree(at(`${full}&hostaddr=127.0.0.1`, { host: "localhost" }), ofName ? OWN : refused);
      await agree(at(full), ofAddress ? OWN : refused);
      await agree(at(`sslmode=verify-ca&sslrootcert=${ca}`), OWN);
    },
  );

  test("what changes nothing is taken, and what cannot be done is refused by name", async () => {
    const usual = "keepalives=1&keepalives_idle=30&keepalives_interval=5&keepalives_count=3&tcp_user_timeout=9000";
    const variables = {
      PGTZ: "Asia/Kathmandu",
      PGCLIENTENCODING: "LATIN1",
      PGGSSENCMODE: "disable",
      PGREPLICATION: "true",
    };
    await agree(at(`${usual}&requirepeer=nobody&sslcompression=0&replication=off`), OWN, variables);
    const socket = `host=${server.socketFolder}`;
    await agree(at(`${socket}&sslmode=verify-full`), "own postgres rowhaul plain");
    for (const refused of [
      "gssencmode=require",
      "sslcertmode=require",
      "replication=database",
      "min_protocol_version=3.2",
      "oauth_issuer=x",
      `requirepeer=x&${socket}`,
    ])
      expect(await ours(at(refused))).toContain(`: ${refused.split("=")[0]} in the URL cannot be honoured`);
    expect(await ours(at("sslmod=require"))).toContain('"sslmod" is not known');
  });
});
