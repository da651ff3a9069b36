import { tar } from "../../formats/tar/format.js";
import { zip } from "../../formats/zip/format.js";
import type { ArchiveFormat } from "../files/archive-format.js";

export const ARCHIVE_FORMATS: readonly ArchiveFormat[] = [zip, tar];
export const TAR = tar;
export const ZIP = zip;
