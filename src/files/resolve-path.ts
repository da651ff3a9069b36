import { sep } from "node:path";
import { quoted, RowhaulError } from "../base/error.js";
import { fileError } from "../io/io-error.js";
import { joinPath, type Node, normalPath, parentOf, partsOf, type Tree } from "./tree.js";

/** As in Linux. */
const MOST_LINKS = 40;

export interface Resolved {
  /** Without links. */
  readonly path: string;
  /** Undefined if nothing has that name. */
  readonly node: Node | undefined;
}

/** Follows the links in a path, the last only if asked to. No path or link leads out of the tree. */
export async function resolvePath(tree: Tree, given: string, followLast: boolean): Promise<Resolved> {
  const place = [tree.name, String(given)];
  let pending = partsOf(await checkedPath(tree, given)).map((name) => ({ name, inLink: false }));
  let path = "";
  let node = await tree.lookup(path);
  for (let links = 0, part = pending.shift(); part; part = pending.shift()) {
    if (node && node.type !== "directory") throw fileError("ENOTDIR", place);
    if (part.name === ".." && part.inLink) {
      if (path === "") throw fileError("OUTSIDE", place);
      path = path === "/" ? path : parentOf(path);
    } else {
      path = joinPath(path, part.name);
    }
    node = await tree.lookup(path);
    if (node?.type !== "link" || (pending.length === 0 && !followLast)) continue;
    if (++links > MOST_LINKS) throw fileError("ELOOP", place);
    const target = (node.linkTarget ?? "").split(sep).join("/");
    const isAbsolute = /^(\/|[A-Z]:\/)/i.test(target);
    const next = isAbsolute ? tree.resolveAbsolute(target) : normalPath(target);
    if (next === undefined) throw fileError("OUTSIDE", place);
    pending = [...partsOf(next).map((name) => ({ name, inLink: true })), ...pending];
    path = isAbsolute ? "" : parentOf(path);
    node = await tree.lookup(path);
  }
  return { path, node };
}

/** `..` is a name only where an archive already has it. */
async function checkedPath(tree: Tree, given: string): Promise<string> {
  if (
    typeof given === "string" &&
    !given.includes("\0") &&
    given.isWellFormed() &&
    (sep === "/" || tree.hasOddNames || !/[\\:]/.test(given))
  ) {
    const path = normalPath(given);
    if (
      partsOf(path).includes("..")
        ? tree.hasOddNames && (await tree.lookup(path))
        : tree.hasOddNames || !path.startsWith("/")
    )
      return path;
  }
  throw new RowhaulError(
    "VALUE_RANGE",
    `${quoted(String(given))} is not a path inside ${tree.name}`,
    "Give names with / between them, and no ..",
  );
}
