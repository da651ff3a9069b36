// The entry point of the thread that reads files.
import { serveRequests } from "../sources/thread/reader.js";
import { type FileOptions, openFiles } from "./file-ends.js";

serveRequests((paths, options, report) => openFiles(paths, options as FileOptions, report));
