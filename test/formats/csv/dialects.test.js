import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { RowhaulError } from "../../../src/index.js";
import { failure } from "../../support/command.js";
import { readCsv } from "../../support/csv.js";
import { IS_LONG } from "../../support/engines.js";
import { lines } from "../../support/files.js";

const NAMES = ["id", "who", "note"];
const ROWS = [
  ["1", "Ada O'Brien", 'says "hi", twice'],
  ["2", "Bo; Li", "two\nlines"],
  ["3", "Cy", null],
];
const field = (quote, escaped) => (text) =>
  text === null ? "" : /[^\w]/.test(text) ? quote + escaped(text) + quote : text;
const doubled = (quote) => field(quote, (text) => text.replaceAll(quote, quote + quote));
const backslashed = (quote) => field(quote, (text) => text.replaceAll(quote, `\\${quote}`));
const written = ({ delimiter = ",", write = doubled('"'), end = "\n", rows = [NAMES, ...ROWS] } = {}) =>
  rows.map((row) => row.map(write).join(delimiter) + end).join("");

/** The whole result must not depend on where chunks and batches end. */
async function read(content, options) {
  const result = await readCsv(content, options);
  expect(await readCsv(content, { ...options, sizes: [1, 7], batchBytes: 5 })).toEqual(result);
  return result;
}

describe("gives the table of its clean twin", () => {
  test.each([
    ...[";", "\t", "|", " ", ", ", "; ", " | "].map((delimiter) => [
      `parted by "${delimiter}"`,
      written({ delimiter }),
    ]),
    ["with spaces before unquoted fields alone", written().replace(/,(?=\w|\n)/g, ", ")],
    ["with sep=", `sep=;\r\n${written({ delimiter: ";" })}`],
    ["with sep= and an odd sign", `sep=^\n${written({ delimiter: "^" })}`],
    ["in single quotes", written({ write: doubled("'") })],
    ["with backslashes", written({ write: backslashed('"') })],
    ["in single quotes with backslashes", written({ write: backslashed("'") })],
    ["with CRLF", written({ end: "\r\n" })],
    ["with CR", written({ end: "\r" })],
    ["with CRCRLF", written({ end: "\r\r\n" })],
    ["with blank lines", `\n\n${written({ end: "\n  \n" })}\x1a`],
    ["with trailing separators", written({ end: ",\n" })],
    ["with trailing separators on rows alone", written({ rows: [NAMES] }) + written({ rows: ROWS, end: ",\n" })],
    ["with a trailing separator on the header alone", written({ rows: [NAMES], end: ",\n" }) + written({ rows: ROWS })],
  ])("%s", async (_, content) => {
    const { names, rows, warnings } = await read(content);
    expect([names, rows]).toEqual([NAMES, ROWS]);
    expect(warnings.filter((warning) => !/spaces are taken|backslashes are|' is taken|too few/.test(warning))).toEqual(
      [],
    );
  });

  test.each([
    "Report\n",
    "Person,Text,\n",
    "Sales report, March 2024\n",
    "Sales report, March, draft\n",
    "Sales report,,\n,,\n",
    "Sales report,,\n",
    "# made by a program\n# a, b, c\n",
    "Account:,12345\nFrom:,01.01.2024\n\n",
    "Lab 7\nOperator,Kim\n",
    '"Title that is never closed\n\n',
  ])("under the title %j, which is reported", async (title) => {
    const { names, rows, warnings } = await read(title + written());
    expect([names, rows]).toEqual([NAMES, ROWS]);
    expect(warnings).toEqual([expect.stringMatching(/lines? 1 .*skipped.*--skip/)]);
  });

  test("with empty rows, which are reported", async () => {
    const { rows, warnings } = await read(written({ end: "\n,,\n" }));
    expect([rows, warnings]).toEqual([ROWS, [expect.stringMatching(/line 2: this row and 3 more have no values/)]]);
  });
});

test.each([
  ["a;b\n1,5;2,5\n", "a b", "1.5 2.5"],
  ["1,5;2,5\n3,5;4,5\n", "column1 column2", "1.5 2.5|3.5 4.5"],
  ["1,2,3\n4,5,6\n", "column1 column2 column3", "1 2 3|4 5 6"],
  ["Bob,3\nAl,4\n", "column1 column2", "Bob 3|Al 4"],
  ["# note\n1,2\n3,4\n", "column1 column2", "1 2|3 4"],
  ["Smith\t\\N\tParis\nJones\t42\tRome\n", "column1 column2 column3", "Smith  Paris|Jones 42 Rome"],
  ["1,Bob,email\n2,Al,sms\n", "column1 column2 column3", "1 Bob email|2 Al sms"],
  ["# Who,Town\nBob,Paris\nAl,Rome\n", "# Who Town", "Bob Paris|Al Rome"],
  [",0,1\n0,5,6\n", "column1 0 1", "0 5 6"],
  ['"mpg" "cyl"\n"Mazda RX4" 21 6\n', "column1 mpg cyl", "Mazda RX4 21 6"],
  ["1\tone\\\ntwo\n2\tx\n3\ta\\\\b\n", "column1 column2", "1 one\ntwo|2 x|3 a\\b"],
  [
    '"No:";"DE1";\n"From:";"1.1.2024";\n"To:";"2.1.2024";\n\nday;text;sum\n2.1.2024;x;1,5\n',
    "day text sum",
    "2024-01-02 x 1.5",
  ],
  [`${"##contig=<ID=n,length=5>\n".repeat(220)}#CHROM\tPOS\n1\t2\n`, "#CHROM POS", "1 2"],
  ["7\n8\n", "column1", "7|8"],
  ["a,b\n", "a b", ""],
  ["land,2019,2020\nDE,1.5,2\n", "land 2019 2020", "DE 1.5 2"],
  ["DE,2019,2020\nFR,2018,2021\n", "column1 column2 column3", "DE 2019 2020|FR 2018 2021"],
  ["0,1\n0.5,0.25\n", "0 1", "0.5 0.25"],
  ["#,x\n1,2\n", "# x", "1 2"],
  ["# note\n#x,y\n1,2\n", "#x y", "1 2"],
  [",a\n0,x\n", "column1 a", "0 x"],
  ["a,,\n1,2,3\n", "a column2 column3", "1 2 3"],
  ["who,,\nBob,x,y\nAl,z,w\n", "who column2 column3", "Bob x y|Al z w"],
  ['"a\nb",c\n1,2\n', "a\nb c", "1 2"],
  ["a,b,c\nx,y\nz,w\n", "a b c", "x y |z w "],
  ["who\nSmith, John\nDoe, Jane\n", "who", "Smith, John|Doe, Jane"],
  ["tags\na;b\nc;d\n", "tags", "a;b|c;d"],
  ["price\n1,5\n2,25\n", "price", "1.5|2.25"],
  ["full name\nJohn Smith\nJane Doe\n", "full name", "John Smith|Jane Doe"],
  ["made at\n2024-03-01 09:30:00\n", "made at", "2024-03-01T09:30:00"],
  ["a\nx\n\ny\n\n\n", "a", "x||y"],
  ["  x    y\n  1   20\n300    4\n", "x y", "1 20|300 4"],
  ['a,b\n5" nail,x"y\n"Big" Joe,z\n', "a b", '5" nail x"y|"Big" Joe z'],
  ["a,b\n'tis,x\nit's,'quoted' word\n", "a b", "'tis x|it's 'quoted' word"],
  ['a,b\n"C:\\dir\\",x\n', "a b", "C:\\dir\\ x"],
  ["a,b\nx, y\nz,w\n", "a b", "x  y|z w"],
])("%j keeps every row", async (content, names, rows) => {
  const result = await read(content);
  expect([result.names.join(" "), result.rows.map((row) => row.join(" ")).join("|")]).toEqual([names, rows]);
});

test.each([
  ["a,b\n1,2,3\n4,5,6\n", 2],
  ["id,path,note\n1,\\\\srv\\share,ok\n2,C:\\dir\\,big, old\n", 3],
  ["who,town\nBob,Paris,FR\nAl,Rome,IT\n", 2],
  ["a,b,c\n1,x,y\n2,Smith,John,\n3,x,y\n4,x,y\n", 3],
  ['Title\n\na,b\n1,"open\n2,"closed"\n', 4],
  ['a,b\n1,"x,y"z\n', 2],
])("%j stops at line %i", async (content, line) => {
  expect(await failure(readCsv(content))).toMatchObject({ code: "BAD_CSV", place: { line } });
});

test("labels as wide as the table stay rows, and the flag that skips them is named", async () => {
  const { rows, warnings } = await readCsv("Instrument,UV\nOperator,Bob\n\nWavelength,Abs\n200,0.1\n");
  expect([rows.length, warnings[0]]).toEqual([3, expect.stringContaining("--skip 3")]);
});

test("what only a late row shows has the file read again", async () => {
  const start = lines(500, (n) => `${n},"x",`);
  expect((await readCsv(`a,b,\n${start}9,"say \\"hi\\"",\n`)).rows.at(-1)).toEqual(["9", 'say "hi"']);
  expect((await readCsv(`a,b,\n${start}9,x,note\n`)).rows.at(-1)).toEqual(["9", "x", "note"]);
});

test.each([
  ["a::b\n1::2\n", { delimiter: "::" }, [["1", "2"]]],
  ["a§b\n1§2\n", { delimiter: "§" }, [["1", "2"]]],
  ["a,b\nx,y\n", { delimiter: "none" }, [["x,y"]]],
  ['a\tb\n"x\ty"\n', { quote: "none" }, [['"x', 'y"']]],
  [
    "1\t\\\\N\n2\t\\N\n",
    { escape: "backslash", null: "\\N", header: false },
    [
      ["1", "\\N"],
      ["2", null],
    ],
  ],
  ["a,b\n~x,y~,z\n", { quote: "~" }, [["x,y", "z"]]],
  ["a,b\nx\\,y,\\\\\\n\n", { escape: "backslash" }, [["x,y", "\\\\n"]]],
  [
    "a,b\nx,y\n",
    { header: false },
    [
      ["a", "b"],
      ["x", "y"],
    ],
  ],
  ["1,2\n3,4\n", { header: true }, [["3", "4"]]],
  ['x,"y\r\nz,w\ra,b\n1,2\n', { skip: 2 }, [["1", "2"]]],
])("%j with %j", async (content, options, rows) => {
  expect(await read(content, options)).toMatchObject({ rows, warnings: [] });
});

describe("encodings", () => {
  test.each([
    ["windows-1252", "café"],
    ["windows-1252", "José Müller|Bjørn|São Paulo|crème brûlée|it’s 5 €|Ångström"],
    ["windows-1252", "20 °C|£5"],
    ["windows-1250", "Dvořák|Jiří|Plzeň|České Budějovice"],
    ["windows-1250", "Łódź|Gdańsk|Wałęsa|Kraków"],
    ["windows-1251", "Москва|Иван Петров|улица Ленина"],
    ["iso-8859-2", "Łódź|Śląsk|Gdańsk"],
    ["koi8-r", "Москва|Иван Петров|улица Ленина"],
    ["windows-1253", "Αθήνα|Γιώργος|Θεσσαλονίκη"],
    ["windows-1254", "İstanbul|Yılmaz|Şişli|Erdoğan"],
    ["windows-1255", "ירושלים|תל אביב|שלום"],
    ["windows-1256", "القاهرة|محمد|مدينة الرياض"],
    ["windows-1257", "Rīga|Bērziņš|Liepāja|Jūrmala"],
    ["windows-874", "กรุงเทพมหานคร|เชียงใหม่"],
    ["shift_jis", "東京都|山田太郎|りんご|ソフト"],
    ["shift_jis", "東京"],
    ["euc-jp", "東京都|山田太郎|りんご|ソフト"],
    ["gb18030", "北京市|张伟|上海|价格"],
    ["big5", "台北市|陳大文|高雄|價格"],
    ["euc-kr", "서울|김철수|부산광역시"],
    ["macintosh", "José Müller|Zürich|crème|Ångström"],
    ["cp850", "José Müller|Zürich|Köln|Straße"],
  ])("%s is found in %s, also late in a file", async (encoding, words) => {
    for (const early of [0, 40_000]) {
      const content = iconv.encode(
        `a,b\n${lines(early, (n) => `${n},plain`)}${words.replace(/[^|]+\|?/g, (word) => `1,${word.replace("|", "")}\n`)}`,
        encoding,
      );
      const { rows, csv, warnings } = await readCsv(content, { sizes: [early ? 4093 : 3], batchBytes: 1 << 16 });
      expect([
        csv.encoding,
        rows
          .slice(early)
          .map(([, word]) => word)
          .join("|"),
      ]).toEqual([encoding, words]);
      expect(warnings).toEqual([expect.stringContaining(`read as ${encoding}`)]);
    }
  });

  test.each(["utf-16le", "utf-16be", "utf-32le", "utf-32be"])("%s is found without a mark", async (encoding) => {
    expect(await read(iconv.encode("a,b\né,😀\n", encoding))).toMatchObject({ rows: [["é", "😀"]], csv: { encoding } });
  });

  test.each([
    ["a,b\n1,caf\xe9\n", { encoding: "utf-8" }, 2],
    ["a,b\n1,caf\xc3\xa9\n2,caf\xe9\n", {}, 3],
    ["a,b\n1,\x81\n2,x\n", { encoding: "windows-1252", reject: () => {} }, 2],
  ])("%j with %j is an error at its place", async (content, options, line) => {
    expect(await failure(readCsv(Buffer.from(content, "latin1"), options))).toMatchObject({
      code: "BAD_ENCODING",
      place: { line, column: "b" },
    });
  });
});

test("any bytes give a table or a RowhaulError, and the same one in any batch size", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(...'a1,,;\t ""\'\\\n\n\r#.\xe9'), { minLength: 1, maxLength: 60 }),
      async (signs) => {
        const content = Buffer.from(`x${signs.join("")}`, "latin1");
        const outcome = (options) =>
          readCsv(content, { ...options, reject: () => {} }).catch((error) =>
            error instanceof RowhaulError ? "refused" : Promise.reject(error),
          );
        expect(await outcome({ sizes: [3], batchBytes: 2 })).toEqual(await outcome({}));
      },
    ),
    { numRuns: IS_LONG ? 1500 : 700 },
  ));

test("a field of many megabytes loads, and a quote that is open for as long is refused", async () => {
  const count = IS_LONG ? 12_500_000 : 2_500_000;
  const huge = 'x""\n'.repeat(count);
  expect((await readCsv(`a,b\n1,"${huge}"\n`, { sizes: [1 << 20] })).rows[0][1]).toHaveLength(3 * count);
  expect(await failure(readCsv(`a,b\n1,"${huge}`, { sizes: [1 << 20] }))).toMatchObject({
    place: { line: 2, column: "b" },
  });
});

test("too many columns are refused", async () => {
  expect((await failure(readCsv(`${"a,".repeat(2_000_000)}\n`))).code).toBe("LIMIT");
});
