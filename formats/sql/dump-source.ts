import { standardScript } from "../../src/database/script/standard-script.js";
import { DIALECT_NAMES, type DialectName, loadDialect } from "../../src/registry/dump-dialects.js";
import type { TextContext } from "../../src/sources/files/text-tables.js";
import type { TableName } from "../../src/table/catalog.js";
import { Report } from "../../src/table/report.js";
import { Dump } from "./dump.js";
import { DumpTables } from "./dump-tables.js";
import { detectDialect, type ScriptFile } from "./script-file.js";

export interface DumpSourceOptions extends TextContext {
  readonly dialect: DialectName | undefined;
  readonly signal: AbortSignal | undefined;
  files(): AsyncIterable<ScriptFile>;
  includes(table: TableName): boolean;
}

/** The scripts among the files of a run. It keeps what it has learnt of them from one attempt to the next. */
export class DumpSource {
  private readonly report = new Report();
  private dump: Dump | undefined;
  private reading: DumpTables | undefined;

  constructor(private readonly options: DumpSourceOptions) {}

  async read(needsCertainty: boolean): Promise<DumpTables> {
    this.dump ??= await this.scan();
    if (this.reading?.wantsSurvey || (needsCertainty && !this.dump.isSurveyed)) await this.dump.survey();
    this.reading = new DumpTables(this.dump, this.options.reject);
    this.tell();
    return this.reading;
  }

  /** Passes on what there is to say of the scripts. */
  tell(): void {
    for (const warning of this.report.warnings) this.options.report.warn(warning);
    for (const { kind, name, reason } of this.report.notCarried) this.options.report.omit(kind, name, reason);
  }

  private async scan(): Promise<Dump> {
    const { dialect: stated, settings, files } = this.options;
    const candidates = await Promise.all((stated ? [stated] : DIALECT_NAMES).map(loadDialect));
    const dialect = stated
      ? candidates[0].script
      : await detectDialect(
          files(),
          candidates.map(({ script }) => script),
        );
    if (!dialect)
      this.report.warn(
        "the script shows no dialect, so it is read as standard SQL, where a backslash is no escape; see --dialect",
      );
    return Dump.scan({
      ...this.options,
      report: this.report,
      dialect: dialect ?? standardScript,
      encoding: settings.encoding,
      zone: settings.values.zone,
    });
  }
}
