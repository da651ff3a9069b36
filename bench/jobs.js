// `setup` runs once, and `reset` before each run. `digest` must print the same after rowhaul as after the peer.
import {
  EMPTY_MARIADB,
  EMPTY_POSTGRES,
  EMPTY_SQLITE,
  emptyMysql,
  fill,
  MARIADB,
  MYSQL,
  PSQL,
  rowhaul,
} from "./commands.js";
import { createSql, ORDERS } from "./data.js";

const ROWS_IN_POSTGRES = `${PSQL} -At -c 'set search_path = public, bench' -c "select count(*), sum(hashtextextended(
  (id, customer_id, price::numeric(15,2), weight::numeric(15,3), paid, ordered_on, shipped_at::timestamp, customer, city, note)::text, 0)) from orders"`;
/** For an export: the rows in our archive or in the peer's dump, and the file's size on the next line. */
const exported = (countDump) =>
  `if [ -f "$OUT.zip" ]; then unzip -p "$OUT.zip" orders.csv | tail -n +2 | wc -l; else ${countDump}; fi; cat "$OUT".* | wc -c`;

const rowsIn = (client) =>
  `${client} -Ne 'select count(*), sum(crc32(concat_ws(0, id, price, weight, paid, cast(shipped_at as datetime), customer, city, note))) from orders'`;

const loadData = (
  client,
) => `tar xzOf "$TARBALL" | ${client} --local-infile -e "${createSql(ORDERS, { integer: "bigint", timestamp: "datetime" }).replace(";", " charset utf8mb4;")}
      load data local infile '/dev/stdin' into table orders charset utf8mb4 fields terminated by ',' optionally enclosed by '\\"' escaped by '' ignore 1 lines
      (id, customer_id, price, weight, @paid, ordered_on, shipped_at, customer, city, @note) set paid = @paid = 'true', note = nullif(@note, '')"`;

export const JOBS = [
  {
    name: "tar.gz → PostgreSQL",
    peerName: "tar xzO | psql COPY",
    reset: EMPTY_POSTGRES,
    ours: rowhaul('import "$TARBALL" "$POSTGRES"'),
    peer: `tar xzOf "$TARBALL" | ${PSQL} -1 -c '${createSql(ORDERS, { integer: "bigint" })}' -c 'copy orders from stdin csv header'`,
    digest: ROWS_IN_POSTGRES,
  },
  {
    name: "tar.gz → SQLite",
    peerName: "tar xzO | sqlite3 .import",
    reset: EMPTY_SQLITE,
    ours: rowhaul('import "$TARBALL" "$SQLITE"'),
    peer: `tar xzOf "$TARBALL" | sqlite3 "$SQLITE" '${createSql(ORDERS)}' '.import --csv --skip 1 /dev/stdin orders'`,
    // sqlite3 keeps a boolean as its word, and NULL as the empty string.
    digest: `sqlite3 "$SQLITE" "select id, customer_id, price, weight, paid in (1, 'true'), ordered_on, shipped_at, customer, city, note from orders" | sha256sum`,
  },
  {
    name: "tar.gz → MariaDB",
    peerName: "tar xzO | mariadb LOAD DATA",
    reset: EMPTY_MARIADB,
    ours: rowhaul('import "$TARBALL" "$MARIADB"'),
    peer: loadData(MARIADB),
    digest: rowsIn(MARIADB),
  },
  {
    name: "tar.gz → MySQL 8.4",
    peerName: "tar xzO | mysql LOAD DATA",
    reset: emptyMysql("on"),
    ours: rowhaul('import "$TARBALL" "$MYSQL"'),
    peer: loadData(MYSQL),
    digest: rowsIn(MYSQL),
  },
  {
    name: "tar.gz → MySQL 8.4, local_infile off",
    peerName: "mysql < dump.sql",
    setup: `${emptyMysql("on")}; ${fill("$MYSQL")}; $MYSQL_PROGRAMS/mysqldump $MYSQL_FLAGS > "$OUT-dump.sql"`,
    reset: emptyMysql("off"),
    ours: rowhaul('import "$TARBALL" "$MYSQL"'),
    peer: `${MYSQL} < "$OUT-dump.sql"`,
    digest: rowsIn(MYSQL),
  },
  {
    name: "pg_dump → PostgreSQL",
    peerName: "psql -f",
    setup: `${EMPTY_POSTGRES}; ${fill("$POSTGRES")}; pg_dump -O -f "$OUT-dump.sql" "$POSTGRES"`,
    reset: EMPTY_POSTGRES,
    ours: rowhaul('import "$OUT-dump.sql" "$POSTGRES"'),
    peer: `${PSQL} -f "$OUT-dump.sql" > /dev/null`,
    digest: ROWS_IN_POSTGRES,
  },
  {
    name: "mariadb-dump → MariaDB",
    peerName: "mariadb",
    setup: `${EMPTY_MARIADB}; ${fill("$MARIADB")}; mariadb-dump $MARIADB_FLAGS > "$OUT-dump.sql"`,
    reset: EMPTY_MARIADB,
    ours: rowhaul('import "$OUT-dump.sql" "$MARIADB"'),
    peer: `${MARIADB} < "$OUT-dump.sql"`,
    digest: rowsIn(MARIADB),
  },
  {
    name: "PostgreSQL → zip",
    peerName: "pg_dump -Fc",
    setup: `${EMPTY_POSTGRES}; ${fill("$POSTGRES")}`,
    reset: 'rm -f "$OUT".*',
    ours: rowhaul('export "$POSTGRES" "$OUT.zip"'),
    peer: 'pg_dump -Fc -f "$OUT.dump" "$POSTGRES"',
    digest: exported(`pg_restore -a -f - "$OUT.dump" | grep -c '^[0-9]'`),
  },
  {
    name: "SQLite → zip",
    peerName: "sqlite3 .dump | gzip",
    setup: `${EMPTY_SQLITE}; ${fill("$SQLITE")}`,
    reset: 'rm -f "$OUT".*',
    ours: rowhaul('export "$SQLITE" "$OUT.zip"'),
    peer: 'sqlite3 "$SQLITE" .dump | gzip > "$OUT.gz"',
    digest: exported('zgrep -c ^INSERT "$OUT.gz"'),
  },
  {
    name: "MariaDB → zip",
    peerName: "mariadb-dump | gzip",
    setup: `${EMPTY_MARIADB}; ${fill("$MARIADB")}`,
    reset: 'rm -f "$OUT".*',
    ours: rowhaul('export "$MARIADB" "$OUT.zip"'),
    peer: 'mariadb-dump $MARIADB_FLAGS --single-transaction | gzip > "$OUT.gz"',
    digest: exported(`zgrep -c '^([0-9]' "$OUT.gz"`),
  },
  ...[
    ["SQLite", "$SQLITE", "sqlite://$SQLITE", ":"],
    // pgloader does not know our collation.
    [
      "MariaDB",
      "$MARIADB",
      "$MARIADB",
      `${MARIADB} -e "alter table orders convert to charset utf8mb4 collate utf8mb4_general_ci"`,
    ],
  ].map(([name, source, forPeer, prepare]) => ({
    name: `${name} → PostgreSQL`,
    peerName: "pgloader",
    setup: `${EMPTY_SQLITE}; ${EMPTY_MARIADB}; ${fill(source)}; ${prepare}`,
    reset: EMPTY_POSTGRES,
    ours: rowhaul(`migrate "${source}" "$POSTGRES"`),
    peer: `pgloader --quiet --root-dir "$OUT-pgloader" "${forPeer}" "$POSTGRES" > /dev/null`,
    digest: ROWS_IN_POSTGRES,
  })),
];
