import { codeOf, messageOf, RowhaulError } from "./error.js";

/** Loads a package that the basic install leaves out. */
export async function optionalPackage<T>(name: string, purpose: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    if (cause instanceof RowhaulError) throw cause;
    const isMissing = /MODULE_NOT_FOUND$/.test(codeOf(cause) ?? "") && messageOf(cause).includes(`'${name}'`);
    const state = isMissing ? "is not installed" : `cannot be loaded (${messageOf(cause).split("\n")[0]})`;
    throw new RowhaulError(
      "UNSUPPORTED",
      `${purpose} needs the package ${name}, which ${state}`,
      `Run npm install ${name}, with -g if rowhaul is installed so.`,
      { cause },
    );
  }
}
