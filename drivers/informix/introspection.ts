import { singleQuoted } from "../../src/database/dialect.js";
import {
  type EngineCatalog,
  eachJoinedRow,
  eachRow,
  KEY_POSITIONS,
  listed,
  sharedNameOf,
  tableNameOf,
} from "../../src/database/odbc/standard/catalog.js";
import type { TableName } from "../../src/table/catalog.js";
import { columnOf, columnsSql } from "./columns.js";

const FIRST_USER_TABLE = 100;
const RAW_TABLE = 0x10;

/** There are no schemas: a name is unique in its database, whoever owns it. */
const is = ({ schema, name }: TableName): string =>
  schema === undefined ? `tabname = ${singleQuoted(name)}` : "1 = 0";
const idOf = (table: TableName): string => `(SELECT tabid FROM "informix".systables WHERE ${is(table)})`;
const relations = (types: string): string =>
  `SELECT tabname FROM "informix".systables WHERE tabid >= ${FIRST_USER_TABLE} AND tabtype IN (${types}) ORDER BY tabid`;
/** The server's own routines have their modes in lower case, or belong to its user. */
const routines = (isProcedure: string): string =>
  `SELECT DISTINCT procname FROM "informix".sysprocedures
  WHERE isproc = '${isProcedure}' AND mode IN ('O', 'D', 'R', 'T') AND owner NOT IN ('sqlj', 'sysibm') ORDER BY 1`;
/** An index has the numbers of its columns in sixteen of its own, negative where they descend. */
const positionSql = (column: string, index: string): string =>
  `CASE ${column}.colno ${KEY_POSITIONS.map((at) => `WHEN ABS(${index}.part${at}) THEN ${at}`).join(" ")} ELSE 0 END`;

export const catalog: EngineCatalog = {
  madeUpName: /^[urc]\d+_\d+$/,
  tables: eachRow(relations("'T'"), tableNameOf),
  objects: [
    listed("view", relations("'V'")),
    listed("sequence", relations("'Q'")),
    listed("synonym", relations("'S', 'P'")),
    listed("external table", relations("'E'")),
    listed("trigger", 'SELECT trigname FROM "informix".systriggers ORDER BY 1'),
    listed("procedure", routines("t")),
    listed("function", routines("f")),
  ],
  sharedNames: eachRow(
    `SELECT i.idxname, t.tabname FROM "informix".sysindexes i JOIN "informix".systables t ON t.tabid = i.tabid
    UNION SELECT k.constrname, t.tabname FROM "informix".sysconstraints k JOIN "informix".systables t ON t.tabid = k.tabid`,
    sharedNameOf,
  ),
  relation: (table) =>
    eachRow(`SELECT tabid, tabtype, flags FROM "informix".systables WHERE ${is(table)}`, ([id, type, flags]) => ({
      name: table.name,
      isTable: type === "T" && Number(id) >= FIRST_USER_TABLE,
      isUnlogged: (Number(flags) & RAW_TABLE) !== 0,
    })),
  columns: (table) => eachRow(columnsSql(idOf(table)), columnOf),
  // An index that the server made for a constraint has a name that starts with a space.
  indexParts: (table) =>
    eachRow(
      `SELECT NVL(k.constrname, i.idxname), ${positionSql("c", "i")}, k.constrtype, i.idxtype, c.colname,
        CASE WHEN -c.colno IN (${KEY_POSITIONS.map((at) => `i.part${at}`)}) THEN 1 ELSE 0 END
      FROM "informix".sysindexes i JOIN "informix".syscolumns c ON c.tabid = i.tabid
      LEFT JOIN "informix".sysconstraints k ON k.tabid = i.tabid AND k.idxname = i.idxname AND k.constrtype IN ('P', 'U')
      WHERE i.tabid = ${idOf(table)} AND ${positionSql("c", "i")} > 0
        AND (k.constrid IS NOT NULL OR i.idxname NOT LIKE ' %') ORDER BY 1, 2`,
      ([name, , constraint, type, column, descending]) => ({
        name: name.trimEnd(),
        isPrimary: constraint === "P",
        isConstraint: constraint !== "",
        unique: type.toUpperCase() === "U",
        part: { column: column.trimEnd(), descending: descending === "1" },
      }),
    ),
  foreignKeyParts: (table) =>
    eachRow(
      `SELECT k.constrname, ${positionSql("c", "i")}, c.colname, t.tabname, d.colname, r.delrule
      FROM "informix".sysconstraints k JOIN "informix".sysreferences r ON r.constrid = k.constrid
      JOIN "informix".sysconstraints p ON p.constrid = r.primary JOIN "informix".systables t ON t.tabid = r.ptabid
      JOIN "informix".sysindexes i ON i.tabid = k.tabid AND i.idxname = k.idxname
      JOIN "informix".sysindexes j ON j.tabid = p.tabid AND j.idxname = p.idxname
      JOIN "informix".syscolumns c ON c.tabid = k.tabid JOIN "informix".syscolumns d ON d.tabid = p.tabid
      WHERE k.tabid = ${idOf(table)} AND ${positionSql("c", "i")} > 0
        AND ${positionSql("c", "i")} = ${positionSql("d", "j")} ORDER BY 1, 2`,
      ([name, , column, parent, parentColumn, onDelete]) => ({
        name: name.trimEnd(),
        column: column.trimEnd(),
        parent: tableNameOf([parent]),
        parentColumn: parentColumn.trimEnd(),
        onDelete: onDelete === "C" ? "CASCADE" : undefined,
      }),
    ),
  children: (table) =>
    eachRow(
      `SELECT DISTINCT t.tabname FROM "informix".sysreferences r JOIN "informix".sysconstraints k ON k.constrid = r.constrid
      JOIN "informix".systables t ON t.tabid = k.tabid WHERE r.ptabid = ${idOf(table)}`,
      tableNameOf,
    ),
  checks: (table) =>
    eachJoinedRow(
      `SELECT k.constrname, c.seqno, c.checktext FROM "informix".sysconstraints k
      JOIN "informix".syschecks c ON c.constrid = k.constrid AND c.type = 'T' WHERE k.tabid = ${idOf(table)} ORDER BY 1, 2`,
      ([name, , sql]) => ({ name: name.trimEnd(), sql: sql.trim() }),
    ),
};
