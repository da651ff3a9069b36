import { readFileSync } from "node:fs";
import { inspect } from "rowhaul";
import { describe, expect, test } from "vitest";
import { archiveOf, lines } from "../support/files.js";
import { listening } from "../support/http.js";

describe("a download", () => {
  const CSV = Buffer.from(`a,b\n${lines(100_000, (n) => `${n},text`)}`);
  async function download(handle, name = "t.csv") {
    let count = 0;
    const server = await listening((incoming, answer) => handle(incoming, answer, ++count));
    const result = await inspect(`${server.url.replace("//", "//me:secret@")}/${name}?token=secret`).catch(
      (error) => error,
    );
    server.close();
    return { result, count };
  }
  const breakOff = (answer, headers) =>
    answer
      .writeHead(200, { "content-length": CSV.length, ...headers })
      .write(CSV.subarray(0, 400_000), () => answer.destroy());

  test("is tried again, and goes on where it broke off", async () => {
    const { result } = await download(({ headers }, answer, count) => {
      if (count === 1) return answer.writeHead(503).end();
      if (count === 2) return breakOff(answer, { etag: '"1"' });
      const from = Number(/\d+/.exec(headers.range)[0]);
      answer
        .writeHead(206, { etag: '"1"', "content-range": `bytes ${from}-${CSV.length - 1}/${CSV.length}` })
        .end(CSV.subarray(from));
    });
    expect(result.tables).toMatchObject([{ name: "t", rows: 100_000 }]);
  });

  test("may be a zip, behind a login", async () => {
    const zip = readFileSync(archiveOf("a.zip", { "t.csv": CSV }));
    const { result } = await download(
      ({ headers }, answer) =>
        answer.writeHead(headers.authorization === `Basic ${btoa("me:secret")}` ? 200 : 401).end(zip),
      "a.zip",
    );
    expect(result.tables).toMatchObject([{ rows: 100_000 }]);
  });

  test.each([
    ["is missing", (_, answer) => answer.writeHead(404).end(), 1, /404/],
    ["keeps failing", (_, answer) => answer.writeHead(500).end(), 4, /500/],
    ["breaks off and has no version", (_, answer) => breakOff(answer), 1, /download failed/],
    ["changes in between", (_, answer, count) => breakOff(answer, { etag: `"${count}"` }), 2, /changed/],
  ])("that %s is an error that shows no secret", async (_, handle, tries, words) => {
    const { result, count } = await download(handle);
    expect([result.message, count, result.message.includes("secret")]).toEqual([
      expect.stringMatching(words),
      tries,
      false,
    ]);
  });
});
