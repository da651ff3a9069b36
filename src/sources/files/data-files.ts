import { posix } from "node:path";
import { withoutCompressionExtension } from "../../io/compression/extensions.js";
import { composed } from "../../table/names.js";

/** What archivers and file managers add by themselves. */
export function isClutter(path: string): boolean {
  return /(^|\/)(__MACOSX(\/|$)|\.rowhaul-[^/]*\.partial(\/|$)|\._[^/]*$|(\.DS_Store|Thumbs\.db|desktop\.ini)$)/.test(
    path,
  );
}

/** In lower case, without the dot and a compression's. */
export function extensionOf(path: string): string {
  return posix.extname(withoutCompressionExtension(path)).slice(1).toLowerCase();
}

export function tableNameOf(path: string): string {
  const file = composed(posix.basename(path));
  return (
    withoutCompressionExtension(file)
      .replace(/\.[a-z]\w{0,5}$/i, "")
      .trim() || file
  );
}
