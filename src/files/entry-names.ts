import { isUtf8 } from "node:buffer";

/** As many as a guess looks at. */
export const MOST_SAMPLED_NAMES = 1000;

/** Reads the names of one archive that does not say what they are in. */
export interface NameReader {
  read(bytes: Buffer): string;
  /** What a user should know of the guess. */
  readonly remark: string;
}

/**
 * Guesses one code page from `samples`, the names that are not UTF-8. `system` is where the archive was made, and gives
 * the page for a name that does not fit the guess. That page has every byte, so that no two names become one.
 */
export async function nameReader(samples: readonly Buffer[], system: "dos" | "unix"): Promise<NameReader> {
  const [{ guessCodePage, isWidePage }, { default: iconv }] = await Promise.all([
    import("../io/code-pages.js"),
    import("iconv-lite"),
  ]);
  const sample = Buffer.concat(samples.slice(0, MOST_SAMPLED_NAMES).flatMap((name) => [name, Buffer.from("\n")]));
  const page = guessCodePage(sample, system === "dos");
  return {
    remark: `its names are not UTF-8 and are read as ${page}; if a table's name looks wrong, pass --rename`,
    read(bytes) {
      const text = iconv.decode(bytes, page);
      const fits = !text.includes("\ufffd");
      // Some pairs of a wide page, such as GBK's 目录, happen to be UTF-8 for letters that no word would mix.
      if (isUtf8(bytes) && !(fits && isWidePage(page) && isJumble(String(bytes)))) return String(bytes);
      return fits ? text : iconv.decode(bytes, system === "dos" ? "cp437" : "latin1");
    },
  };
}

function isJumble(text: string): boolean {
  return !/[\u0800-\uffff]|[a-z](\p{M}|[\xc0-\u017f])|[\xc0-\u017f][a-z]|\p{sc=Greek}{3}|[\u0400-\u045f]{3}/iu.test(
    text,
  );
}
