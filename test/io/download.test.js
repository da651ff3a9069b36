import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { chunksOf, collected } from "../../src/base/chunks.js";
import { importData } from "../../src/index.js";
import { compress } from "../../src/io/compression/codecs.js";
import { lines, newPath } from "../support/files.js";

const ROWS = 3000;
const CSV = Buffer.from(`id,note\n${lines(ROWS, (n) => `${n},note ${(n * 7919) % 10007}`)}`);
/** At the end of a line. */
const HALF = CSV.indexOf("\n", CSV.length >> 1) + 1;

/** An answer byte for byte, so that it can be as wrong as a test needs. Without a length it ends with its connection. */
function answer(body, headers = {}, status = "200 OK") {
  const head = Object.entries({ ...headers, connection: "close" }).map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.concat([Buffer.from(`HTTP/1.1 ${status}\r\n${head.join("")}\r\n`), Buffer.from(body)]);
}
const sized = (body, headers, status) =>
  answer(body, { "content-length": Buffer.byteLength(body), ...headers }, status);
const range = (start, end, headers, total = CSV.length) =>
  sized(CSV.subarray(start, end), { "content-range": `bytes ${start}-${end - 1}/${total}`, ...headers }, "206 Part");

/** Imports from a server that gives these answers in turn, and the last one from then on. */
async function load(answers, name = "t.csv") {
  const requests = [];
  const server = createServer((socket) =>
    socket
      .on("error", () => {})
      .once("data", (request) => socket.end(answers[Math.min(requests.push(String(request)), answers.length) - 1])),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  const [url, target] = [`http://me:pw@127.0.0.1:${server.address().port}/${name}`, newPath("a.db")];
  const result = await importData(url, target).catch((error) => error);
  server.close();
  if (result instanceof Error)
    expect([existsSync(target), result.place.path[0]]).toEqual([false, url.replace("me:pw@", "")]);
  return { rows: result.tables?.[0].rows, problem: result.problem, warnings: result.warnings, requests };
}

test.each([
  ["gzip", gzipSync],
  ["X-Gzip", gzipSync],
  ["deflate", deflateSync],
  ["deflate", deflateRawSync],
  ["br", brotliCompressSync],
  ["zstd", (bytes) => collected(compress("zstd", chunksOf(bytes)))],
  ["gzip, br", (bytes) => brotliCompressSync(gzipSync(bytes))],
])("the encoding %s loads whole, and fails when it is cut", async (coding, encode) => {
  const [body, headers] = [await encode(CSV), { "content-encoding": coding }];
  expect(await load([answer(body, headers)])).toMatchObject({ rows: ROWS, warnings: [] });
  expect(await load([sized(body, headers)])).toMatchObject({ rows: ROWS, requests: { length: 1 } });
  for (const length of [0, body.length >> 1, body.length - 1])
    for (const frame of [answer, sized])
      expect((await load([frame(body.subarray(0, length), headers)])).problem).toMatch(/cut short/);
});

describe("a download", () => {
  const [TAG, DATE] = [{ etag: '"1"' }, { "last-modified": "Mon, 01 Jan 2024 00:00:00 GMT" }];
  const broken = (headers) => answer(CSV.subarray(0, HALF), { "content-length": CSV.length, ...headers });
  const chunk = Buffer.concat([Buffer.from(`${HALF.toString(16)}\r\n`), CSV.subarray(0, HALF), Buffer.from("\r\n")]);
  const html = { "content-type": "text/html; charset=utf-8" };
  const json = { "content-type": "application/json" };
  const [SETTLED, FRESH] = [9, 0].map((second) => ({ ...DATE, date: `Mon, 01 Jan 2024 00:00:0${second} GMT` }));
  const [start, rest] = [CSV.subarray(0, HALF), CSV.subarray(HALF)];
  const [member, gzip] = [gzipSync(start), { "content-encoding": "gzip" }];
  const packedLater = Buffer.concat([member, gzipSync(rest)]).fill(1, 4, 8);
  const [md5, sha] = ["md5", "sha256"].map((name) => createHash(name).update(CSV).digest("base64"));
  const stored = (length, coding) => ({
    "x-goog-stored-content-length": length,
    "x-goog-stored-content-encoding": coding,
  });

  test.each([
    ["in an unknown encoding", [sized(CSV, { "content-encoding": "compress" })], /encoding "compress"/],
    ["shorter than its length", [broken()], /download failed/],
    ["without its last chunk", [answer(chunk, { "transfer-encoding": "chunked" })], /download failed/],
    ["of a start that nobody asked for", [range(0, HALF)], /only a part/],
    ["of an end that nobody asked for", [range(HALF, CSV.length, TAG)], /only a part/],
    ["of a part of unknown size", [range(0, HALF, {}, "*")], /only a part/],
    ["whose range stays short", [broken(TAG), range(HALF, HALF + 900, TAG)], /only a part/],
    ["whose range leaves a gap", [broken(TAG), range(HALF + 1, CSV.length, TAG)], /only a part/],
    ["that grows under one date", [broken(DATE), range(HALF, CSV.length, DATE, CSV.length + 5)], /changed/],
    ["that changes under one date", [broken(DATE), sized(String(CSV).replace("1,", "2,"), DATE)], /changed/],
    ["resumed unasked, under a date of this second", [broken(FRESH), range(HALF, CSV.length, FRESH)], /only a part/],
    [
      "whose weak tag changes",
      [broken({ ...SETTLED, etag: 'W/"a"' }), range(HALF, CSV.length, { ...SETTLED, etag: 'W/"b"' })],
      /changed/,
    ],
    ["cut between members", [answer(member), answer(packedLater)], /another length/],
    ["cut between encoded members", [answer(member, gzip), answer(packedLater, gzip)], /another length/],
    ["against its MD5", [sized(start, { "content-md5": md5 })], /checksum/],
    ["against its digest", [sized(start, { "repr-digest": `sha-256=:${sha}:` })], /checksum/],
    ["shorter than it is stored", [sized(start, stored(CSV.length, "identity"))], /only a part/],
    ["longer than its length", [answer(CSV, { "content-length": CSV.length - 2 })], /more than the length/],
    ["that ends in a page", [sized(`${start}17,no<html>\n<p>Oops</p>\n</html>\n`)], /file's end/],
    ["that ends in a page of one line", [sized(`${start}<html><p>Oops</p></html>`)], /file's end/],
    [
      "whose script dies",
      [sized(`${start}\nFatal error: Uncaught E\n#0 {main}\n  thrown in /a.php on line 7\n`)],
      /file's end/,
    ],
    ["of a page after a notice", [sized("Notice: no user in /a.php on line 2\n<p>\n", html)], /Notice/],
    ["of a list of errors", [sized('[{"errorCode":"LIMIT","message":"later"}]', json)], /JSON message/],
    ["of guarded JSON", [sized('while(1);{"a":1}')], /JSON message/],
    ["of a status in place of JSON Lines", [sized('{"success":false,"code":7}', json)], /JSON message/, "t.jsonl"],
    ["of two sentences", [sized("Sorry, your link has expired.\nAsk for a new one.\n")], /Sorry/],
    ["of a pointer", [sized("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n")], /Git LFS/],
    ["with 204", [answer("", {}, "204 No Content")], /204.*without the file/],
    ["with 202", [sized("state\nqueued\n", {}, "202 Accepted")], /202/],
    ["cut in a line, with no length", [answer(CSV.subarray(0, HALF + 8))], /middle of a line/],
    ["cut at a line, with no length", [answer(CSV.subarray(0, HALF)), answer(CSV)], /another length/],
    ["whose length only a range tells", [answer(CSV.subarray(0, HALF)), range(HALF - 1, CSV.length)], /another length/],
    ["of a page with the type of CSV", [sized("\ufeff\n<HTML>\n<p>a,b\n", { "content-type": "text/csv" })], /web page/],
    ["of a packed page", [sized(gzipSync("<!doctype html>\n<p>\n"), { "content-encoding": "gzip" })], /web page/],
    ["of a piece of a page", [sized("<p>Hello, you</p>\n<p>Sign in, please</p>\n", html)], /web page/],
    ["of a script's error", [sized("Fatal error: no table<br>\nin line 3\n", html)], /web page/],
    ["of an error in XML", [sized('<?xml version="1.0"?>\n<Error/>\n')], /web page/],
    ["of an error in JSON", [sized('{"message":"sign in","code":1}', json)], /JSON message/],
    ["of one sentence", [sized("Session expired\n", { "content-type": "text/plain" })], /Session expired/],
    ["led to a sign-in", [sized("", { location: "/in?key=k" }, "302 Found"), answer("<form>", html)], /from ".*\/in"/],
  ])("%s fails and changes nothing", async (_, answers, problem, name) =>
    expect((await load(answers, name)).problem).toMatch(problem),
  );

  test.each([
    ["of CSV with the type of a page", [sized(CSV, html)], ROWS],
    ["of CSV with markup in it", [sized("a,b\n<html>,<br>\n", html)], 1],
    ["of one column with markup in it", [sized("a\n<b>x</b>\n", html)], 1],
    ["of names in brackets", [sized("<TITLE>,<DATE>\nx,2024-01-01\n", html)], 1],
    ["of a header alone", [sized("id\n")], 0],
    ["of one JSON line", [sized('{"message":"hi"}\n', json)], 1, "t.jsonl"],
    ["of one failed job", [sized('{"job":4,"status":"error","error":null}\n', json)], 1, "t.jsonl"],
    ["of a column of errors", [sized("Error\nDenied.\n", { "content-type": "text/plain" })], 1],
    ["of pages in cells", [sized('a,b\n1,<html></html>\n2,"<html>\n</html>"\n')], 2],
    ["of a column of pages", [sized("page\n<html>a</html>\n<html>b</html>\n")], 2],
    ["of a log of PHP", [sized("at,text\nnoon,Fatal error: x in /a.php on line 7\n")], 1],
    ["with its checksum", [answer(CSV, { "x-goog-hash": `crc32c=AAAAAA==, md5=${md5}` })], ROWS],
    ["that the store unpacks", [sized(CSV, { ...stored(9, "gzip"), "content-md5": `${"A".repeat(22)}==` })], ROWS],
    ["with a page behind its length", [answer(`${CSV}\n <html>`, { "content-length": CSV.length })], ROWS],
    ["resumed under a settled date", [broken(SETTLED), range(HALF, CSV.length, SETTLED)], ROWS],
    ["of a part that is all", [range(0, CSV.length)], ROWS],
    ["in short ranges", [broken(TAG), range(HALF, HALF + 900, TAG), range(HALF + 900, CSV.length, TAG)], ROWS],
    ["that starts again", [broken(DATE), sized(CSV, DATE)], ROWS],
    ["whose end a range confirms", [answer(CSV), range(CSV.length - 1, CSV.length)], ROWS],
    ["of an archive without a length", [answer(gzipSync(CSV))], ROWS],
  ])("%s loads", async (_, answers, rows, name) =>
    expect(await load(answers, name)).toMatchObject({ rows, warnings: [] }),
  );

  test("whose end nothing confirms loads with a warning", async () =>
    expect(await load([answer(CSV)])).toMatchObject({ rows: ROWS, warnings: [expect.stringContaining("no length")] }));

  test("gives its login to no other server", async () => {
    let heard = "";
    const other = createServer((socket) =>
      socket.once("data", (data) => socket.end(sized(CSV), () => (heard = String(data)))),
    );
    await once(other.listen(0, "127.0.0.1"), "listening");
    const moved = (location) => sized("", { location }, "307 Moved");
    const { rows, requests } = await load([moved("/b"), moved(`http://127.0.0.1:${other.address().port}/c`)]);
    other.close();
    expect([rows, ...[...requests, heard].map((text) => /^GET.*authorization/is.test(text))]).toEqual([
      ROWS,
      true,
      true,
      false,
    ]);
  });
});
