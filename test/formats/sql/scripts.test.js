import { gzipSync } from "node:zlib";
import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { RowhaulError } from "../../../src/index.js";
import { csvOf, rowhaul } from "../../support/command.js";
import { IS_LONG, sqlite } from "../../support/engines.js";
import { rowsIn, scriptFor, VALUES } from "./samples.js";

const raw = String.raw;
const SCRIPTS = {
  mysql: Buffer.from(
    raw`/*M!999999\- enable the sandbox mode */
/*!40101 SET NAMES latin1 */; /*!40103 SET TIME_ZONE='+01:00' */;
# it's a comment
DROP TABLE IF EXISTS t; CREATE TABLE t (id int NOT NULL, who varchar(9) DEFAULT 'x', pic blob, at timestamp NULL) ENGINE=InnoDB;
DELIMITER $$
CREATE TRIGGER x BEFORE INSERT ON t FOR EACH ROW BEGIN UPDATE u SET a = 1; END$$
DELIMITER ;
INSERT INTO t VALUES (1,'Jos` +
      "\xe9','\xff','2024-03-01 10:00:00');\nSET NAMES utf8mb4, sql_mode = 'NO_BACKSLASH_ESCAPES';\nINSERT t (who) VALUE ('\xc3\xa9\\');INSERT INTO t () VALUES ();\n" +
      "ALTER TABLE t ADD PRIMARY KEY (id), MODIFY id int NOT NULL AUTO_INCREMENT, AUTO_INCREMENT=9;",
    "latin1",
  ),
  postgres: raw`\restrict abc
SET standard_conforming_strings = off; SET TIME ZONE 'Europe/Berlin';
\connect shop
CREATE TABLE public.t (id serial PRIMARY KEY, who text DEFAULT 'x', pic bytea, at timestamptz); /* a /* nested; */ comment */
INSERT INTO t (who, pic, at) VALUES ('Jos\303\251', '\\377', '2024-03-01 10:00');
COPY t (id, who) FROM stdin;
2	\303\xa9\\
\.
INSERT INTO t VALUES (3); SELECT pg_catalog.setval('public.t_id_seq', 8, true);`,
  sqlserver: iconv.encode(
    raw`USE [shop]
GO
IF NOT EXISTS (SELECT * FROM sys.objects WHERE name = 't')
BEGIN
CREATE TABLE [dbo].[t]([id] [int] IDENTITY(1,1) NOT NULL, [who] [nvarchar](9) NULL, [pic] [varbinary](max) NULL, [at] [datetimeoffset](7) NULL,
 CONSTRAINT [PK_t] PRIMARY KEY CLUSTERED ([id] ASC) WITH (PAD_INDEX = OFF) ON [PRIMARY]) ON [PRIMARY] TEXTIMAGE_ON [PRIMARY]
END
GO
ALTER TABLE [dbo].[t] ADD  CONSTRAINT [DF]  DEFAULT (N'x') FOR [who]
GO
SET IDENTITY_INSERT [dbo].[t] ON
INSERT [dbo].[t] ([id], [who], [pic], [at]) VALUES (1, N'José', 0xFF, CAST(N'2024-03-01T10:00:00.0000000+01:00' AS DateTimeOffset))
SET IDENTITY_INSERT [dbo].[t] OFF
INSERT t (who, id) VALUES (N'é\', 2)
INSERT t (id) VALUES (3)
GO
CREATE PROCEDURE p AS
UPDATE t SET who = 'y';
INSERT t (id) VALUES (7)
GO`.replaceAll("\n", "\r\n"),
    "utf-16le",
    { addBOM: true },
  ),
  oracle: `REM it's a remark
SET DEFINE OFF;
SET TERM OFF
CREATE SEQUENCE "HR"."S" START WITH 1;
CREATE TABLE "HR"."T" ("id" NUMBER(6,0), "who" VARCHAR2(9 BYTE) DEFAULT 'x', "pic" BLOB, "at" TIMESTAMP (6) WITH TIME ZONE) SEGMENT CREATION IMMEDIATE PCTFREE 10 TABLESPACE "USERS";
CREATE OR REPLACE TRIGGER x BEFORE INSERT ON t BEGIN UPDATE u SET a = 1; END;
/
Insert into HR.T values (s.NEXTVAL, 'José', 'FF', TIMESTAMP '2024-03-01 10:00:00 +01:00');
Insert into t (id, who) values (s.nextval, 'é\\')
/
Insert into t (id) values (3);
ALTER TABLE "HR"."T" ADD CONSTRAINT "PK" PRIMARY KEY ("id") USING INDEX PCTFREE 10 TABLESPACE "USERS" ENABLE;
ALTER TABLE "HR"."T" MODIFY ("who" CONSTRAINT "NN" NOT NULL ENABLE);`,
};
const ROWS = [
  ["1", "José", "\\xff", "2024-03-01T09:00:00Z"],
  ["2", "é\\", null, null],
  ["3", "x", null, null],
];

describe.each(Object.keys(SCRIPTS))("a script for %s", (dialect) => {
  test("is recognised, also on standard input, and gives its rows and its key", async () => {
    const db = await sqlite.create();
    const { status, stdout, stderr } = await rowhaul(["import", "-", db.url, "--json", "--names", "lower"], {
      input: gzipSync(SCRIPTS[dialect]),
    });
    expect(status, stderr).toBe(0);
    expect(JSON.parse(stdout).notCarried.filter(({ kind }) => !/trigger|procedure|sequence/.test(kind))).toEqual([]);
    expect(await csvOf(db.url, "t")).toBe(`id,who,pic,at\n${ROWS.join("\n")}\n`);
    await expect(db.run("insert into t (id) values (1)")).rejects.toThrow(/unique/i);
    if (dialect === "oracle") return;
    expect(await db.rows("insert into t default values returning id")).toEqual([[dialect === "sqlserver" ? "4" : "9"]]);
  });

  test("gives the same rows wherever its chunks end", async () => {
    for (const refillBytes of [1, 2, 3, 7, 64])
      expect(await rowsIn(SCRIPTS[dialect], dialect, refillBytes)).toEqual(ROWS);
  });

  test("gives a result or a RowhaulError after any mutation", () => {
    const seed = Buffer.concat([
      dialect === "sqlserver" ? Buffer.from(iconv.decode(SCRIPTS[dialect], "utf-16")) : Buffer.from(SCRIPTS[dialect]),
      ...VALUES[dialect].map(([type, value], index) =>
        Buffer.from(`\n${scriptFor(type, value).replaceAll(" t ", ` t${index} `)}`),
      ),
    ]);
    const insertion = fc.constantFrom("", ..."'\"`\\(),;$[]\n\0 .-", "/*", "--", " NULL ", "0x", "E'", " END ", " AS ");
    return fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.nat(seed.length), fc.nat(12), insertion), { minLength: 1, maxLength: 3 }),
        async (edits) => {
          const script = edits.reduce(
            (bytes, [at, length, text]) =>
              Buffer.concat([bytes.subarray(0, at), Buffer.from(text), bytes.subarray(at + length)]),
            seed,
          );
          const outcome = (size) =>
            rowsIn(script, dialect, size).catch((error) =>
              error instanceof RowhaulError ? "refused" : Promise.reject(error),
            );
          expect(await outcome(5)).toEqual(await outcome(1 << 20));
        },
      ),
      { numRuns: IS_LONG ? 300 : 40, endOnFailure: true },
    );
  });
});
