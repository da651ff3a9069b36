import type { Column } from "../../table/catalog.js";
import { type ColumnType, FLOAT64, INT64, TEXT } from "../../table/column-type.js";

/** One edge value, in the canonical text of its column's type. */
export interface Sample {
  readonly column: Column;
  readonly name: string;
  readonly text: string | null;
}

/** A short value is its own name. */
type Values = readonly (string | readonly [name: string, text: string])[];
type Group = readonly (readonly [ColumnType, Values])[];

/** No stretch of it repeats, so that a piece that is lost, doubled or moved shows. */
function longText(characters: number): string {
  const pieces = Array.from({ length: characters / 10 }, (_, index) => `${String(index).padStart(7, "0")}é€😀`);
  return pieces.join("");
}

function bytes(length: number): string {
  return `\\x${Buffer.from(Array.from({ length }, (_, index) => (index + (index >> 8)) & 0xff)).toString("hex")}`;
}

function integers(bits: number, unsigned: boolean): Group[number] {
  const size = 2n ** BigInt(unsigned ? bits : bits - 1);
  const limits = unsigned ? [0n, size - 1n] : [-size, 1n - size, size - 1n];
  const beyondDoubles = bits === 64 ? [2n ** 53n + 1n] : [];
  return [{ kind: "integer", bits, ...(unsigned && { unsigned }) }, [...limits, ...beyondDoubles].map(String)];
}

const NOT_FINITE = ["NaN", "Infinity", "-Infinity"];
const LABELS = ["a", "A", "it's", "a,b", "back\\slash", "é"];

const NUMBERS: Group = [
  [{ kind: "boolean" }, ["true", "false"]],
  ...[8, 16, 24, 32, 64].flatMap((bits) => [integers(bits, false), integers(bits, true)]),
  [{ kind: "decimal", precision: 15, scale: 2 }, ["0.00", "0.10", "-0.01", "9999999999999.99"]],
  [{ kind: "decimal", precision: 18, scale: 4 }, ["99999999999999.9999", "-99999999999999.9999", "0.0001"]],
  [{ kind: "decimal", precision: 38, scale: 10 }, ["-0.0000000001", "1234567890123456789012345678.0123456789"]],
  [
    { kind: "decimal" },
    [
      "12.5",
      ["35 digits and 30 decimals", `${"1234567".repeat(5)}.${"123456789".repeat(3)}123`],
      ["40 decimals", `0.${"0".repeat(39)}1`],
      ["100 digits", "1234567891".repeat(10)],
      "NaN",
    ],
  ],
  [
    { kind: "float", bits: 32 },
    ["0.1", "16777215", "3.4028235e+38", "-3.4028235e+38", "1.1754944e-38", "1e-45", "-0", ...NOT_FINITE],
  ],
  [
    FLOAT64,
    [
      "0",
      "0.30000000000000004",
      "1e+23",
      "1.7976931348623157e+308",
      "-1.7976931348623157e+308",
      "2.2250738585072014e-308",
      "5e-324",
      "-0",
      ...NOT_FINITE,
    ],
  ],
];

const AWKWARD_TEXTS: Values = [
  ["empty", ""],
  ["one blank", " "],
  ["leading blanks", "  a"],
  ["trailing blanks", "a  "],
  ["NUL", "a\0b"],
  ["emoji", "😀👩‍👩‍👧"],
  ["other scripts", "ßİı Ωж 中文 שלום"],
  ["a combining accent", "e\u0301 \u00e9"],
  ["a byte order mark", "\ufeffa"],
  ["U+FFFD and U+FFFF", "\ufffd\uffff"],
  ["backslashes", "\\ \\\\ \\n \\"],
  ["backslash N", "\\N"],
  ["the word NULL", "NULL"],
  ["quotes", `' '' " \``],
  ["placeholders", "? $1 :a @p0 {d}"],
  ["line breaks", "a\nb\r\nc\r"],
  ["a backslash before a line break", "a\\\nb\\\r\nc"],
  ["control characters", "\t\x01\x1a\x1b\x7f"],
  ["leading zeros", "007"],
];

const STRINGS: Group = [
  // Many engines keep text of a known length in the row, and other text apart, by different code.
  [{ kind: "text", length: 20 }, [...AWKWARD_TEXTS, ["20 emoji", "😀".repeat(20)]]],
  [TEXT, [...AWKWARD_TEXTS, ...[3000, 9000, 70_000].map((size) => [`${size} characters`, longText(size)] as const)]],
  [
    { kind: "binary" },
    [
      ["empty", "\\x"],
      ["a zero byte", "\\x00"],
      ["trailing zero bytes", "\\x610000"],
      ["trailing blanks", "\\x612020"],
      ["every byte", bytes(256)],
      ...[3000, 9000, 70_000].map((size) => [`${size} bytes`, bytes(size)] as const),
    ],
  ],
  [
    { kind: "json" },
    [
      ["big numbers", "[9007199254740993,123456789012345678901234567890,0.10000000000000000001,1e400]"],
      ["duplicate keys", '{"a":1,"a":2}'],
      ["order and blanks", '{ "b" : 1.0,\n"a" : -0 }'],
      ["escapes", '"\\u00e9 é \\u0000 \\" \\\\ \\/ 😀"'],
      ["JSON's null", "null"],
      ["9000 characters", JSON.stringify([longText(9000)])],
    ],
  ],
  [{ kind: "enum", labels: LABELS }, LABELS],
  [{ kind: "array", element: INT64 }, ["[]", "[-9223372036854775808,null]", "[[1,2],[3,4]]"]],
  [
    { kind: "array", element: TEXT },
    [["awkward elements", JSON.stringify(["", "NULL", null, 'a,"b"', "{\\}", " 😀 "])]],
  ],
  [{ kind: "native", engine: "other", name: "point" }, ["(1.50,-2)"]],
];

/** The ends of the usual ranges, the days that the Gregorian calendar skipped, and what lies beyond. */
const DAYS = [
  "0001-01-01",
  "1582-10-04",
  "1582-10-10",
  "1582-10-15",
  "1969-12-31",
  "2024-02-29",
  "9999-12-31",
  "0000-01-01",
  "-0043-03-15",
  "10000-01-01",
];
/** The last two are times that daylight saving skips and repeats in Europe and in America. */
const MOMENTS = [
  "0001-01-01T00:00:00",
  "1582-10-10T12:00:00",
  "1969-12-31T23:59:59.9",
  "2024-02-29T12:34:56.000001",
  "2038-01-19T03:14:08",
  "9999-12-31T23:59:59",
  "9999-12-31T23:59:59.999999",
  "-0043-03-15T12:00:00",
  "10000-01-01T00:00:00",
  "2024-03-31T02:30:00",
  "2024-11-03T01:30:00",
];
const ENDLESS = ["infinity", "-infinity"];

const TIMES: Group = [
  [{ kind: "date" }, [...DAYS, ...ENDLESS]],
  [{ kind: "time" }, ["00:00:00", "23:59:59", "12:34:56.789", "00:00:00.000001", "23:59:59.999999", "24:00:00"]],
  [{ kind: "timestamp" }, [...MOMENTS, ...ENDLESS]],
  [{ kind: "timestamptz" }, [...MOMENTS.map((moment) => `${moment}Z`), ...ENDLESS]],
  [
    { kind: "duration" },
    ["PT0S", "PT0.000001S", "P1Y2M3DT4H5M6.5S", "P-1M1DT-1S", "PT1000H", "P178000000Y", "infinity"],
  ],
  [
    { kind: "uuid" },
    [
      "00000000-0000-0000-0000-000000000000",
      "00112233-4455-6677-8899-aabbccddeeff",
      "ffffffff-ffff-ffff-ffff-ffffffffffff",
    ],
  ],
];

function samplesOf(group: Group): Sample[] {
  return group.flatMap(([type, values], index) => {
    const column = { name: `${type.kind}_${index + 1}`, type };
    const named = values.map((value) => (typeof value === "string" ? [value, value] : value));
    return [...named.map(([name, text]) => ({ column, name, text })), { column, name: "NULL", text: null }];
  });
}

/** The values of each scratch table. One table of all columns would be too wide for an engine with small pages. */
export function samplesByTable(): Sample[][] {
  return [NUMBERS, STRINGS, TIMES].map(samplesOf);
}
