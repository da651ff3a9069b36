import { isUtf8 } from "node:buffer";
import { words } from "../../src/database/standard/ddl.js";
import { stringOf } from "../../src/sql/lexer.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { cut, masked } from "./clauses.js";
import { grammar } from "./grammar.js";
import { stringLiteral } from "./values.js";

const COMMENT = /\bCOMMENT\s*=?\s*'~*/gi;
export const PARTITIONING = /\s*\bPARTITION BY .*/gis;
/** One option, as the server shows it. */
export const OPTION =
  /WITH SYSTEM VERSIONING|(?:TABLESPACE|STORAGE) \S+|(?:(?:DEFAULT|DATA|INDEX) )?[^\s=]+(?: ?= ?\S+)?/g;
/** The engines that keep a table's rows themselves, and need to be told nothing about other tables or servers. */
const OWN_ENGINE = /^ENGINE=(InnoDB|MyISAM|Aria|MEMORY|CSV|ARCHIVE|BLACKHOLE|RocksDB|TokuDB)$/i;
/** The options that name nothing outside the table. */
const OWN_OPTION =
  /^(WITH SYSTEM VERSIONING$|(ROW_FORMAT|KEY_BLOCK_SIZE|COMPRESSION|ENCRYPTION|(MIN|MAX)_ROWS|AVG_ROW_LENGTH|PACK_KEYS|(PAGE_)?CHECKSUM|DELAY_KEY_WRITE|TRANSACTIONAL|STATS_\w+|AUTOEXTEND_SIZE|AUTO_INCREMENT|`(PAGE_COMPRESS\w+|ENCRYPT\w+)`)=)/i;

export function withoutComment(options: string): string {
  return cut(options, COMMENT).rest;
}

export function storageEngineOf(options = ""): string {
  return /\bENGINE=(\w+)/.exec(masked(options))?.[1] ?? "InnoDB";
}

export function isVersioned({ native }: Table): boolean {
  return masked(native?.options ?? "").includes("WITH SYSTEM VERSIONING");
}

/** Sorts the options of SHOW CREATE TABLE that `withOptions` does not read. MEMORY has a counter even without a column for it. */
export function storageOptions(shown: string, hasIdentity: boolean): { kept: string[]; lost: string[] } {
  const all = cut(cut(withoutComment(shown), PARTITIONING).rest, OPTION).found.filter(
    (option) =>
      !(hasIdentity && option.startsWith("AUTO_INCREMENT=")) &&
      !/^((DEFAULT CHARSET|COLLATE)=|ENGINE=InnoDB$|TABLESPACE `innodb_file_per_table`)/.test(option),
  );
  const isOwn = OWN_ENGINE.test(`ENGINE=${storageEngineOf(shown)}`);
  const kept = all.filter((option) => isOwn && (OWN_ENGINE.test(option) || OWN_OPTION.test(option)));
  // A CONNECTION or an engine's own option may hold a password.
  const lost = all.filter((option) => !kept.includes(option)).map((option) => option.replace(/ ?= ?'.*/s, ""));
  return { kept, lost };
}

/** Of several, the last counts. */
export function collationOf(options: string): string | undefined {
  return [...withoutComment(options).matchAll(/COLLATE\s*=?\s*(\w+)/gi)].at(-1)?.[1];
}

/** MySQL writes the default of a text column in hex if it has an emoji. */
function readableDefault({ default: sql, collation }: Column): string | undefined {
  const hex = collation?.startsWith("utf8mb4") ? /^0x((?:[\dA-F]{2})+)$/.exec(sql ?? "")?.[1] : undefined;
  const bytes = Buffer.from(hex ?? "", "hex");
  return hex && isUtf8(bytes) ? stringLiteral(String(bytes), true) : sql;
}

/** Applies what follows the columns of a CREATE TABLE. */
export function withOptions(table: Table, options: string, storage: readonly string[] = []): Table {
  const {
    rest,
    found: [partitioning],
  } = cut(options, PARTITIONING);
  const bare = withoutComment(rest);
  const next = /AUTO_INCREMENT\s*=\s*(\d+)/i.exec(bare)?.[1] ?? "1";
  const comment = cut(rest, COMMENT).found[0]?.replace(/^[^']*/, "");
  const [charset, collation] = [/(?:CHARSET|CHARACTER SET)\s*=?\s*(\w+)/i.exec(bare)?.[1], collationOf(options)];
  return {
    ...table,
    columns: table.columns.map((column) => ({
      ...column,
      default: readableDefault(column),
      identity: column.identity && { next },
    })),
    checks: table.checks?.map((check) => (/^json_valid\(/.test(check.sql) ? { ...check, scope: "own" } : check)),
    comment: table.comment ?? (comment && stringOf(comment, grammar.syntax)),
    native: {
      ...table.native,
      options: words(
        `DEFAULT CHARSET=${charset ?? collation?.replace(/_.*/, "") ?? "utf8mb4"}`,
        collation && `COLLATE=${collation}`,
        ...storage,
        partitioning,
      ),
      isPartitioned: partitioning !== undefined,
    },
  };
}
