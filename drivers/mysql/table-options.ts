import { isUtf8 } from "node:buffer";
import { stringOf } from "../../src/database/sql/lexer.js";
import { words } from "../../src/database/standard-ddl.js";
import type { Column, Table } from "../../src/table/catalog.js";
import { grammar } from "./grammar.js";
import { stringLiteral } from "./values.js";

const COMMENT = /\bCOMMENT\s*=?\s*('(?:[^'\\]|''|\\.)*')/is;

export function withoutComment(options: string): string {
  return options.replace(COMMENT, "");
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
export function withOptions(table: Table, options: string): Table {
  const bare = withoutComment(options);
  const partitioning = /PARTITION BY .*/is.exec(bare)?.[0];
  const next = /AUTO_INCREMENT\s*=\s*(\d+)/i.exec(bare)?.[1] ?? "1";
  const comment = COMMENT.exec(options)?.[1];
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
      options: words(
        `DEFAULT CHARSET=${charset ?? collation?.replace(/_.*/, "") ?? "utf8mb4"}`,
        collation && `COLLATE=${collation}`,
        partitioning,
      ),
      isPartitioned: partitioning !== undefined,
    },
  };
}
