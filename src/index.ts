export { type ErrorCode, type Place, RowhaulError } from "./base/error.js";
export type { Address } from "./database/address.js";
export type { Database } from "./database/binding/database.js";
export type { Result, Rows } from "./database/binding/result.js";
export type { ClientStatement, Statement } from "./database/binding/statement.js";
export { type Argument, type RawSql, raw, type Value } from "./database/binding/tokens.js";
export { DatabaseError, type DatabaseErrorKind } from "./database/database-error.js";
export type { Dialect } from "./database/dialect.js";
export type { Connection, Driver } from "./database/driver.js";
export type { File } from "./files/file.js";
export type { Entry, FileSys } from "./files/file-sys.js";
export { type Listener, openListener, openSocket } from "./files/listener.js";
export { type FileMode, openFile, stderr, stdin, stdout } from "./files/open-file.js";
export type { Location } from "./files/open-tree.js";
export { type ExportOptions, exportData } from "./jobs/export.js";
export { type ImportOptions, importData } from "./jobs/import.js";
export { type Inspection, type InspectOptions, inspect } from "./jobs/inspect.js";
export { type MigrateOptions, migrate } from "./jobs/migrate.js";
export { openDatabase } from "./jobs/open-database.js";
export { type FileSysOptions, openFileSys, openMemory, openTar, openZip } from "./jobs/open-file-sys.js";
export type { SelftestCheck } from "./jobs/selftest/findings.js";
export { type SelftestOptions, type SelftestResult, selftest } from "./jobs/selftest/selftest.js";
export { type SnapshotOptions, type SnapshotSummary, snapshot } from "./jobs/snapshot/snapshot.js";
export { type Verification, type VerifyOptions, verify } from "./jobs/verify.js";
export { type DatabaseOptions, registerDriver } from "./registry/drivers.js";
export type { NotCarried } from "./table/catalog.js";
export type { Difference } from "./transfer/compare/compare-tables.js";
export type { Progress, Summary, TableSummary } from "./transfer/summary.js";
export {
  bytesToBigInt,
  bytesToInt,
  getAsciiz,
  getBigInt,
  getUInt16Be,
  getUInt16Le,
  getUInt32Be,
  getUInt32Le,
  intToBytes,
} from "./values/bytes.js";
export { Decimal } from "./values/decimal.js";
export { Duration } from "./values/duration.js";
export { Rational } from "./values/rational.js";
export { Time } from "./values/time.js";
