// The main job as an operator runs it: through a pool, with roles and row security.
import { randomBytes } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
import { pgbouncerPrograms, startPgbouncer } from "../servers/pgbouncer.js";
import { PASSWORD, postgresRows } from "../servers/postgres.js";
import { nativeDump } from "../support/clients.js";
import { rowhaul } from "../support/command.js";
import { postgres } from "../support/engines.js";
import { archiveOf, folderOf, lines } from "../support/files.js";

test.runIf(pgbouncerPrograms)("a tarball is loaded, a reader takes a snapshot, and its restore is equal", async () => {
  const [loader, tenant, backup] = ["loader", "tenant", "backup"].map(
    (name) => `${name}_${randomBytes(5).toString("hex")}`,
  );
  const login = `login password '${PASSWORD}'`;
  const live = await postgres.create(`create role ${loader} ${login}; create role ${tenant} ${login};
    create role ${backup} ${login} bypassrls in role pg_read_all_data; grant create on schema public to ${loader}; set role ${loader};
    create table shops (id serial primary key, name text not null);
    create table sales (id int primary key, shop int references shops, total numeric(8, 2));
    create view takings with (security_invoker) as select shop, sum(total) from sales group by shop;
    alter table sales enable row level security, force row level security; create policy first on sales using (shop = 1);
    grant select on sales, takings to ${tenant}; insert into shops (name) values ('old')`);
  const [drill, pool] = [await postgres.create(), await startPgbouncer(live.url)];
  onTestFinished(pool.stop);
  const as = (username, url = live.url) => pool.through(Object.assign(new URL(url), { username }).href);
  async function run(...args) {
    const { status, stdout, stderr } = await rowhaul([...args, "--json"]);
    expect([status, stderr]).toEqual([0, ""]);
    return JSON.parse(stdout);
  }

  const tarball = archiveOf("night.tar.gz", {
    "sales.csv": `id,shop,total\n${lines(1000, (id) => `${id},${1 + (id % 2)},0.10`)}`,
    "shops.csv": "id,name\n1,North\n2,Süd\n",
  });
  await run("import", tarball, as(loader), "--if-exists", "replace", "--strict", "--verify");
  expect(await postgresRows(as(tenant), "table takings")).toEqual([["1", "50.00"]]);
  const { path, notCarried } = await run("snapshot", as(backup), folderOf(), "--strict");
  expect(notCarried).toEqual([]);
  await run("import", path, as("rowhaul", drill.url), "--privileges", "--strict");
  expect(await run("verify", path, as(backup, drill.url))).toMatchObject({ equal: true });
  const dumpOf = ({ url }) => String(nativeDump(url)).replace(/^\\(un)?restrict .*/gm, "");
  expect(dumpOf(drill)).toBe(dumpOf(live));
});
