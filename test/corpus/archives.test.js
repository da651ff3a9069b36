import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { openFileSys } from "rowhaul";
import { expect, test } from "vitest";

const corpus = process.env.ROWHAUL_CORPUS;
const SETS = corpus ? ["commons-compress", "tar-go", "zip-go", "zip-zipdetails"] : [];
const ARCHIVES = SETS.flatMap((set) => {
  const expected = JSON.parse(readFileSync(join(corpus, "archives", set, "expected.json"), "utf8"));
  return Object.entries(expected).map(([name, entries]) => [`${set}/${name}`, entries]);
});
/** Python takes the stored size of these sparse files for the real one. GNU tar and bsdtar agree on these hashes. */
const AS_TAR_READS = {
  "tar-go/pax-nil-sparse-data.tar": "ab6c5f3237f551d208fc2ca5225a4cca20b3fd638794a804f0ed5549d5041734",
  "tar-go/pax-nil-sparse-hole.tar": "541b3e9daa09b20bf85fa273e5cbd3e80185aa4ec298e765db87742b70138a53",
};
const REFUSED_METHODS = { 6: /implode/, 98: /PPMd/, 99: /encrypted/ };

async function hashOf(entry) {
  const hash = createHash("sha256");
  for await (const chunk of entry.type === "link" ? [entry.linkTarget] : entry.read()) hash.update(chunk);
  return hash.digest("hex");
}

test.skipIf(!corpus).each(corpus ? ARCHIVES : [["the public archives"]])(
  "%s has its expected entries",
  async (name, expected) => {
    const opening = openFileSys(join(corpus, "archives", name));
    if (/\.(Z|lz4)$/.test(name))
      return expect(opening).rejects.toMatchObject({
        code: "UNSUPPORTED",
        message: expect.stringMatching(/\(\.Z\)|lz4 format/),
      });
    const files = await opening;
    const waiting = expected.filter((entry) => entry.name !== ".");
    for await (const entry of files.entries()) {
      const { name: path, sha256, method } = waiting.shift();
      // Python misreads names that are not ASCII, and takes GNU's times for a folder.
      if (/^[ -~]+$/.test(path))
        expect(path.replaceAll("\\", "/").replace(/^(\.|[\d ]{11,})\/|\/+$/g, "")).toBe(entry.path);
      if (REFUSED_METHODS[method]) await expect(hashOf(entry)).rejects.toThrow(REFUSED_METHODS[method]);
      else if (sha256) expect(await hashOf(entry)).toBe(AS_TAR_READS[name] ?? sha256);
    }
    expect(waiting).toEqual([]);
    await files.close();
  },
);

test.skipIf(!corpus).each([
  ["commons-compress/utf8-winzip-test.zip", "€_for_Dollar.txt"],
  ["commons-compress/utf8-7zip-test.zip", "Ölfässer.txt"],
  ["zip-go/utf8-osx.zip", "世界"],
  ["zip-zipdetails/winzip-yu.zip", "Café.txt"],
])("%s has the name %s", async (archive, name) => {
  const files = await openFileSys(join(corpus, "archives", archive));
  expect(await files.readDir()).toContain(name);
  await files.close();
});
