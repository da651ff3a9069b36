import type { ArchiveLimits } from "../base/archive-limits.js";
import { codeOf } from "../base/error.js";
import type { FileSys } from "../files/file-sys.js";
import { forOutput } from "./output.js";

/** Opens an archive and writes what `print` makes of it. A reader that leaves early, as `head` does, is no failure. */
export async function printFrom(
  archive: string,
  limits: ArchiveLimits,
  print: (files: FileSys) => AsyncIterable<string | Uint8Array>,
): Promise<void> {
  const [{ openFileSys }, { stdout }] = await Promise.all([
    import("../jobs/open-file-sys.js"),
    import("../files/open-file.js"),
  ]);
  const files = await openFileSys(archive, limits);
  try {
    for await (const piece of print(files)) await stdout.write(typeof piece === "string" ? forOutput(piece) : piece);
  } catch (error) {
    if (!(error instanceof Error && codeOf(error.cause) === "EPIPE")) throw error;
  } finally {
    await files.discard();
  }
}
