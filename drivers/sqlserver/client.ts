// The client turns decimals and money into doubles and replaces bytes that it cannot decode, and has no setting for either.
import { createRequire } from "node:module";
import type * as Tedious from "tedious";
import type { Metadata } from "tedious/lib/metadata-parser.js";
import type * as ValueParser from "tedious/lib/value-parser.js";
import { optionalPackage } from "../../src/base/optional-package.js";

export interface SqlServerClient {
  readonly tedious: typeof Tedious;
  /** With these, a connection gives decimals, money and text in a code page as their bytes. */
  readonly exactOptions: Tedious.ConnectionOptions;
}

/** The bytes that come before the value. */
const EXACT_NUMBERS: Record<string, number | undefined> = {
  DecimalN: 1,
  NumericN: 1,
  MoneyN: 1,
  Money: 0,
  SmallMoney: 0,
};

let client: SqlServerClient | undefined;

export function loadClient(): Promise<SqlServerClient> {
  return optionalPackage("tedious", "SQL Server", async () => {
    client ??= adapt(createRequire(import.meta.url));
    return client;
  });
}

function adapt(require: NodeJS.Require): SqlServerClient {
  const tedious: typeof Tedious = require("tedious");
  const { VarBinary, Image } = tedious.TYPES;
  const binaryTwins: Record<string, Metadata["type"] | undefined> = {
    Char: VarBinary,
    VarChar: VarBinary,
    Text: Image,
  };
  // This is the one hook that runs before a result's rows are parsed. The column keeps its collation.
  const columnNameReplacer = (name: string, _index: number, metadata: Metadata): string => {
    metadata.type = binaryTwins[metadata.type.name] ?? metadata.type;
    return name;
  };

  const parser: { readValue: typeof ValueParser.readValue } = require("tedious/lib/value-parser.js");
  const { readValue } = parser;
  parser.readValue = (bytes, offset, metadata, options) => {
    const result = readValue(bytes, offset, metadata, options);
    // The program may have connections of its own, which must not notice.
    const head = options.columnNameReplacer === columnNameReplacer ? EXACT_NUMBERS[metadata.type.name] : undefined;
    if (head !== undefined && result.value !== null) result.value = bytes.subarray(offset + head, result.offset);
    return result;
  };
  return { tedious, exactOptions: { columnNameReplacer } };
}
