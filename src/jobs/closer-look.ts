import { NeedsCloserLook } from "../table/source.js";

/** Runs a job that has undone its work, again and with a look at every text, if the source asks for that. */
export function withCloserLook<T>(job: (looksClosely: boolean) => Promise<T>): Promise<T> {
  return job(false).catch((error: unknown) => (error instanceof NeedsCloserLook ? job(true) : Promise.reject(error)));
}
