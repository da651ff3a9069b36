import { standardScript } from "../../src/database/script/standard-script.js";
import { Report } from "../../src/table/report.js";
import type { CatalogFiles, CatalogFilesOptions } from "../../src/table/table-format.js";
import type { ScriptDialects } from "./script-dialects.js";
import { detectDialect } from "./script-file.js";
import { ScriptSet } from "./script-set.js";
import { ScriptTables } from "./script-tables.js";

/** The scripts among the files of a run. */
export class SqlScripts implements CatalogFiles {
  private readonly report = new Report();
  private scripts: ScriptSet | undefined;
  private reading: ScriptTables | undefined;

  constructor(
    private readonly dialects: ScriptDialects,
    private readonly options: CatalogFilesOptions,
  ) {}

  async read(needsCertainty: boolean): Promise<ScriptTables> {
    this.scripts ??= await this.scan();
    if (this.reading?.wantsSurvey || (needsCertainty && !this.scripts.isSurveyed)) await this.scripts.survey();
    this.reading = new ScriptTables(this.scripts, this.options.reject);
    this.tell();
    return this.reading;
  }

  tell(): void {
    for (const warning of this.report.warnings) this.options.report.warn(warning);
    for (const { kind, name, reason } of this.report.notCarried) this.options.report.addNotCarried(kind, name, reason);
  }

  private async scan(): Promise<ScriptSet> {
    const { dialect: stated, settings, files } = this.options;
    const candidates = await Promise.all((stated ? [stated] : this.dialects.names).map(this.dialects.load));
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
      dialect: dialect ?? { ...standardScript, vocabulary: candidates[0].script.vocabulary },
      encoding: settings.encoding,
      zone: settings.values.zone,
    });
  }
}
