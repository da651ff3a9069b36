// The entry point of the thread that reads files.
import { serveRequests } from "../sources/thread/reader.js";
import type { FileOptions } from "./file-ends.js";
import { openFiles } from "./file-ends.js";

serveRequests((paths, options, report) => openFiles(paths, options as FileOptions, report));
