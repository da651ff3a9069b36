import { standardScript } from "../../src/database/script/standard-script.js";
import { DIALECT_NAMES, type DialectName, loadDialect } from "../../src/registry/script-dialects.js";
import type { TextContext } from "../../src/sources/files/text-tables.js";
import type { TableName } from "../../src/table/catalog.js";
import { Report } from "../../src/table/report.js";
import { detectDialect, type ScriptFile } from "./script-file.js";
import { ScriptSet } from "./script-set.js";
import { ScriptTables } from "./script-tables.js";

export interface SqlScriptsOptions extends TextContext {
  readonly dialect: DialectName | undefined;
  readonly signal: AbortSignal | undefined;
  files(): AsyncIterable<ScriptFile>;
  includes(table: TableName): boolean;
}

/** The scripts among the files of a run. It keeps what it has learnt of them from one attempt to the next. */
export class SqlScripts {
  private readonly report = new Report();
  private scripts: ScriptSet | undefined;
  private reading: ScriptTables | undefined;

  constructor(private readonly options: SqlScriptsOptions) {}

  async read(needsCertainty: boolean): Promise<ScriptTables> {
    this.scripts ??= await this.scan();
    if (this.reading?.wantsSurvey || (needsCertainty && !this.scripts.isSurveyed)) await this.scripts.survey();
    this.reading = new ScriptTables(this.scripts, this.options.reject);
    this.tell();
    return this.reading;
  }

  /** Passes on what there is to say of the scripts. */
  tell(): void {
    for (const warning of this.report.warnings) this.options.report.warn(warning);
    for (const { kind, name, reason } of this.report.notCarried) this.options.report.addNotCarried(kind, name, reason);
  }

  private async scan(): Promise<ScriptSet> {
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
    return ScriptSet.scan({
      ...this.options,
      report: this.report,
      dialect: dialect ?? standardScript,
      encoding: settings.encoding,
      zone: settings.values.zone,
    });
  }
}
