import { type ArchiveLimits, limitsOf } from "../base/archive-limits.js";
import { RowhaulError } from "../base/error.js";
import type { ArchiveFormat } from "../files/archive-format.js";
import { ArchiveTree } from "../files/archive-tree.js";
import { FileSys } from "../files/file-sys.js";
import { type Location, openTree } from "../files/open-tree.js";
import { FORMATS, tar, zip } from "../registry/formats.js";

/** How a folder or an archive is opened. */
export interface FileSysOptions extends ArchiveLimits {
  /** Makes the archive or folder if the path is free. The name says which, and how a tar is compressed. */
  readonly create?: boolean;
}

/** Opens a folder, a tar, a zip or a compressed file, by its content. A File stays open when the FileSys closes. */
export function openFileSys(location: Location, options: FileSysOptions = {}): Promise<FileSys> {
  return open(location, options);
}

/** Like `openFileSys`, but only for a tar, whatever its name. */
export function openTar(location: Location, options: FileSysOptions = {}): Promise<FileSys> {
  return open(location, options, tar);
}

/** Like `openFileSys`, but only for a zip, whatever its name. */
export function openZip(location: Location, options: FileSysOptions = {}): Promise<FileSys> {
  return open(location, options, zip);
}

/** An empty file system in memory. */
export async function openMemory(): Promise<FileSys> {
  return new FileSys(new ArchiveTree({}, { name: "memory", inMemory: true }));
}

async function open(location: Location, options: FileSysOptions, wanted?: ArchiveFormat): Promise<FileSys> {
  const { tree, kind } = await openTree(location, {
    limits: limitsOf(options),
    create: options.create,
    archives: FORMATS.archives,
    format: wanted,
    purpose: "browse",
  });
  if (wanted ? kind === wanted.name : kind !== "plain") return new FileSys(tree);
  await tree.close(false);
  throw new RowhaulError("UNSUPPORTED", `this is not a ${wanted?.name ?? "folder, tar or zip"}`, "Check the file.", {
    place: { path: [tree.name] },
  });
}
