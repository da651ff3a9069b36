import { execFile, execFileSync } from "node:child_process";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, inject, test, vi } from "vitest";
import { connect, parseAddress } from "../../../src/registry/drivers.js";
import { mysqlRows, startMariadb, startMysql } from "../../servers/mysql.js";
import { PASSWORD } from "../../servers/postgres.js";
import { freePort } from "../../servers/process.js";
import { fileOf, folderOf, hasTools } from "../../support/files.js";
import { IDENTITIES, makeCertificates, overheard, useVariables } from "../../support/tls.js";

const QUICK = { "innodb-flush-log-at-trx-commit": 0, "innodb-buffer-pool-size": "16M" };
const FLAVOURS = [
  {
    name: "mariadb",
    start: (programs, settings) => startMariadb(programs, { ...settings, "debug-no-sync": 1 }),
    client: () => "mariadb",
    status: "information_schema",
    reload: "flush ssl",
    verify: "ssl-verify-server-cert",
    plain: "skip-ssl",
  },
  {
    name: "mysql8",
    start: (programs, settings) =>
      startMysql(programs, {
        ...settings,
        "innodb-flush-method": "nosync",
        "innodb-doublewrite": "OFF",
        "skip-log-bin": 1,
      }),
    client: (programs) => join(programs, "mysql"),
    status: "performance_schema",
    reload: "alter instance reload tls",
    verify: "ssl_mode = verify_identity",
    plain: "ssl-mode=DISABLED\nget-server-public-key",
  },
].filter(({ name }) => inject(name));
const ODD_PASSWORD = `a#b "c" \\d=;`;
const OWN = "rowhaul@127.0.0.1 one TLSv1.3";

describe.skipIf(!hasTools("openssl")).each(FLAVOURS)("the settings of $name", (flavour) => {
  const { programs } = inject(flavour.name);
  const REACHED = `select concat_ws(' ', current_user(), database(), nullif(variable_value, ''), cast(@mark as char))
    from ${flavour.status}.session_status where variable_name = 'ssl_version'`;
  let [server, certificates, port, closed, ca, login] = [];
  const at = (parameters, host = "127.0.0.1") =>
    `mysql://rowhaul:${PASSWORD}@${host}:${port}/one?${parameters}`.replace(/\?$/, "");

  beforeAll(async () => {
    certificates = makeCertificates();
    const { path } = certificates;
    ca = path("ca.crt");
    server = await flavour.start(programs, {
      ...QUICK,
      "ssl-cert": path("server.crt"),
      "ssl-key": path("server.key"),
      "ssl-ca": ca,
    });
    [port, closed] = [new URL(server.url).port, await freePort()];
    login = `[client]\nhost=127.0.0.1\nport=${port}\nuser=rowhaul\npassword=${PASSWORD}\ndatabase=one\n`;
    await mysqlRows(
      server.url,
      `create database one; create database two; create user odd@'%' identified by '${ODD_PASSWORD.replace("\\", "\\\\")}';
      create user holder@'%' require x509; grant select on *.* to odd@'%', holder@'%'`,
    );
  });
  afterAll(async () => {
    vi.unstubAllEnvs();
    await server?.stop();
    certificates?.remove();
  });

  /** Where rowhaul gets to with this ~/.my.cnf, or its message. */
  async function ours(url, file = "", variables = {}) {
    useVariables({
      HOME: folderOf({ ".my.cnf": file }),
      MYSQL_HOST: "127.0.0.1",
      MYSQL_TCP_PORT: closed,
      ...variables,
    });
    try {
      const connection = await connect(parseAddress(url), { purpose: "read" });
      const cursor = await (await connection.prepare(REACHED)).query([]);
      return (await cursor.next().finally(() => connection.close()))[0][0].text;
    } catch (error) {
      expect(error.message).not.toContain(PASSWORD);
      return `${error.code} ${error.message}`;
    }
  }

  /** With nothing but the file, both rowhaul and the client get to `expected`, or both fail. */
  async function agree(file, expected, variables) {
    const result = await ours("mysql://", file, variables);
    const client = await promisify(execFile)(flavour.client(programs), ["-NBe", REACHED]).then(
      ({ stdout }) => stdout.trim(),
      () => "fails",
    );
    const isFailure = expected instanceof RegExp;
    expect
      .soft([result, client], file)
      .toEqual(isFailure ? [expect.stringMatching(expected), "fails"] : [expected, expected]);
  }

  test("option files are read as the client reads them", async () => {
    await agree(
      `${login}default-character-set=utf8mb4\nloose-colour=red\n[mysql]\npager=cat\n[mysqld]\nport=1\n[mysqldump]\nuser=x`,
      OWN,
      { MYSQL_PWD: "wrong" },
    );
    await agree(
      `${login}; note\r\n[Client]\r\n user = odd # note\npassword = "a#b \\"c\\"\\s\\\\d=;" # note`,
      "odd@% one TLSv1.3",
    );
    const folder = folderOf({
      "b.cnf": "[mysql]\ndatabase='two'",
      "a.cnf": "[client]\ndatabase=no",
      "c.txt": "[client]\nport=1",
    });
    await agree(`!include ${fileOf("login.cnf", login)}\n!includedir ${folder}\n`, "rowhaul@127.0.0.1 two TLSv1.3");
    await agree(`${login}[client_b]\nloose_init_command="set @mark = 'x'"`, `${OWN} x`, { MYSQL_GROUP_SUFFIX: "_b" });
    await agree(`${login}loose-ssl-colour=red\ninit-command="set @a = ';'; set @mark = @a;"`, `${OWN} ;`);
    await agree(`${login}${flavour.plain}`, "rowhaul@127.0.0.1 one");
    await agree(`${login}tls-version=TLSv1.2`, "rowhaul@127.0.0.1 one TLSv1.2");
    await agree(`${login}host=localhost\nsocket=${server.socket}\n${flavour.plain}`, "rowhaul@localhost one");
    await agree(`${login}host=localhost\nsocket=${server.socket}\nprotocol=TCP`, OWN);
    expect(await ours("mysql://", `${login}ssl-mod3=REQUIRED`)).toMatch(/ssl-mod3 in .*\.my\.cnf, line 7 cannot be/);
    await agree(`${login}port=x`, /port in .*line 7 is not valid/);
  });

  test("the URL comes first, and the system's files last", async () => {
    const elsewhere = `[client]\nhost=localhost\nport=${closed}\nsocket=${fileOf("socket", "")}\nuser=odd\npassword=wrong\ndatabase=two\nskip-ssl`;
    expect(await ours(at(`ssl-ca=${ca}`, "localhost"), elsewhere)).toBe(OWN);
    expect(await ours(at("", "localhost"), `[client]\nprotocol=socket\nsocket=${server.socket}`)).toBe(OWN);
    expect(await ours(at("no-defaults=true"), `${elsewhere}\npipe`)).toBe(OWN);
    expect(await ours(`mysql://?defaults-file=${fileOf("own.cnf", login)}`, elsewhere)).toBe(OWN);
    expect(await ours(at("ssl=1").replace(`:${PASSWORD}`, ""), elsewhere, { MYSQL_PWD: PASSWORD })).toBe(OWN);
    const variables = {
      MYSQL_HOME: folderOf({ "my.cnf": elsewhere }),
      MYSQL_TCP_PORT: "",
      MYSQL_UNIX_PORT: server.socket,
    };
    expect(await ours("mysql://rowhaul@localhost/one", "", { ...variables, MYSQL_PWD: PASSWORD })).toBe(
      "rowhaul@localhost one",
    );
    expect(await ours(at(""), "[client]\ndns-srv-name=x")).toMatch(/dns-srv-name in .* cannot be honoured/);
    const open = fileOf("open.cnf", "[client]\nquick\nssl-mode=VERIFY_CA");
    chmodSync(open, 0o666);
    expect(await ours(at(`defaults-extra-file=${open}`))).toMatch(/ssl-mode in .*line 3 is not trusted/);
    writeFileSync(open, "[client]\ninit-command=set @mark = 1");
    expect(await ours(at(`defaults-extra-file=${open}`))).toBe(OWN);
  });

  test.runIf(flavour.name === "mysql8")("the login file of mysql_config_editor is read", async () => {
    const HOME = folderOf({ ".my.cnf": `${login}port=${closed}` });
    useVariables({ HOME });
    const edit = (...flags) => execFileSync(join(programs, "mysql_config_editor"), ["set", ...flags]);
    edit(`--port=${port}`);
    edit("--login-path=night", "--user=odd");
    await agree("", OWN, { HOME });
    expect(await ours("mysql://?login-path=night", "", { HOME })).toContain("denied for user 'odd'");
    expect(await ours("mysql://?login-path=day", "", { HOME })).toContain(
      "login-path in the URL names a group that no file has",
    );
  });

  test("authorities, revocation lists and client certificates count", async () => {
    const { path } = certificates;
    await agree(`${login}${flavour.verify}\nssl-ca=${path("stranger.crt")}`, /CONNECTION.*certificate/);
    await agree(`${login}${flavour.verify}\nssl-ca=${ca}\nssl-crl=${path("both.crl")}`, /revoked/);
    await agree(`${login}${flavour.verify}\nssl-ca=${ca}\nssl-crl=${path("none.crl")}`, OWN);
    const holder = `${login}user=holder\npassword=\n`;
    await agree(`${holder}ssl-cert=${path("client.crt")}\nssl-key=${path("client.key")}`, "holder@% one TLSv1.3");
    await agree(holder, /denied/);
    expect(await ours(at(`ssl-mode=VERIFY_CA&ssl-ca=${path("stranger.crt")}`))).toMatch(/CONNECTION.*certificate/);
  });

  test("paths start at home, commands add up, and each list of ciphers is for its own versions", async () => {
    const own = (name) => readFileSync(certificates.path(name), "utf8");
    const files = "user=holder\npassword=\nssl-cert=~/a.crt\nssl-key=~/a.key";
    const HOME = folderOf({ ".my.cnf": login + files, "a.crt": own("client.crt"), "a.key": own("client.key") });
    expect(await ours("mysql://", "", { HOME })).toBe("holder@% one TLSv1.3");
    const commands = "init-command=set @a = 1\ninit-command-add=set @a = @a + 1\ninit-command-add=set @mark = @a";
    expect(await ours("mysql://", login + commands)).toBe(`${OWN} 2`);
    expect(await ours(at("tls-version=TLSv1.2&tls-ciphersuites=TLS_AES_256_GCM_SHA384"))).toMatch(/one TLSv1.2$/);
    expect(await ours(at("ssl-cipher=plum"))).toMatch(/ssl-cipher in the URL names no known cipher/);
    const onNotice = vi.fn();
    const address = parseAddress(at(`defaults-file=${fileOf("a.cnf", "!include /no/such.cnf")}`));
    await (await connect(address, { purpose: "read", onNotice })).close();
    expect(onNotice.mock.calls).toEqual([[expect.stringContaining("line 1: /no/such.cnf cannot be read")]]);
  });

  test("only a host name is sent as the server name", async () => {
    const sent = (host) =>
      overheard(port, async (port) =>
        expect(await ours(at(`port=${port}&ssl-mode=VERIFY_IDENTITY&ssl-ca=${ca}`, host))).toBe(OWN),
      );
    expect(await sent("localhost")).toContain("localhost");
    expect(await sent("127.0.0.1")).not.toMatch(/localhost|127\.0/);
  });

  test.runIf(flavour.name === "mysql8")("an address does not count among a certificate's names", async () => {
    certificates.serve("addressAsName");
    await mysqlRows(server.url, flavour.reload);
    await agree(`${login}${flavour.verify}\nssl-ca=${ca}`, /DNS:127.0.0.1, and not for the IP address/);
  });

  test.each(IDENTITIES)(
    "VERIFY_IDENTITY takes the certificate %s for its own hosts",
    async (name, ofName, ofAddress) => {
      certificates.serve(name);
      await mysqlRows(server.url, flavour.reload);
      const refused = /certificate is for .*, and not for/;
      for (const [host, isOwn] of Object.entries({ localhost: ofName, "127.0.0.1": ofAddress })) {
        expect(await ours(at(`ssl-mode=VERIFY_IDENTITY&ssl-ca=${ca}`, host))).toMatch(isOwn ? OWN : refused);
        await agree(`${login}host=${host}\nprotocol=tcp\n${flavour.verify}\nssl-ca=${ca}`, isOwn ? OWN : refused);
      }
      expect(await ours(at(`ssl-mode=VERIFY_CA&ssl-ca=${ca}`))).toBe(OWN);
    },
  );
});
