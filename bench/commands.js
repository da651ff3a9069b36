// Each command runs in bash, with the variables that run.js sets.
export const PSQL = 'psql -X -q -v ON_ERROR_STOP=1 "$POSTGRES"';
export const MARIADB = "mariadb $MARIADB_FLAGS";
export const MYSQL = "$MYSQL_PROGRAMS/mysql $MYSQL_FLAGS";
export const rowhaul = (args) => `node "$ROWHAUL" ${args} --quiet`;
export const fill = (database) => rowhaul(`import "$TARBALL" "${database}"`);
export const EMPTY_POSTGRES = `psql -X -q "$POSTGRES_SERVER" -c 'set client_min_messages = error' -c 'drop database if exists bench' -c 'create database bench' -c checkpoint`;
export const EMPTY_MARIADB = `${MARIADB} -e 'drop table if exists orders'`;
/** Also sets whether the server takes LOAD DATA LOCAL, which by default it does not. */
export const emptyMysql = (localInfile) =>
  `${MYSQL} -e 'drop table if exists orders; reset binary logs and gtids; set global local_infile = ${localInfile}'`;
export const EMPTY_SQLITE = 'rm -f "$SQLITE"';
