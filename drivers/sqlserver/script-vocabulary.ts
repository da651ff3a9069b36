import { CHARACTERS } from "../../src/database/script/literals.js";
import { type CounterValue, integerIn, type ScriptStatement } from "../../src/database/script/script-session.js";
import { anyOf, type EngineVocabulary } from "../../src/database/script/vocabulary.js";

export const vocabulary: EngineVocabulary = {
  idleStatement: /^(PRINT|DECLARE @)/i,
  listedVerb: anyOf("DENY DBCC RAISERROR RETURN"),
  idleCommand: /^:(setvar|on)/i,
  quitCommand: /^:(EXIT|QUIT)\b/i,
  createModifier: /^\w*CLUSTERED$/i,
  pureFunction: anyOf(String.raw`TOP RAISERROR PRINT GETDATE (DB|OBJECT|SCHEMA)_(ID|NAME) \w+PROPERTY`),
  harmlessProcedure: anyOf(String.raw`
    sp_(add|update|drop)extendedproperty sp_fulltext_\w+ sp_db_vardecimal_storage_format sp_db(option|cmptlevel)
    sp_(add|drop)(srv)?rolemember sp_add(user|login|role) sp_grant(dbaccess|login) sp_changedbowner sp_configure
    sp_(table|index)option sp_settriggerorder sp_refreshview sp_updatestats sp_recompile sp_help\w*`),
  dynamicProcedure: anyOf("sp_executesql sp_msforeachtable"),
  now: /^(GET(UTC)?DATE|SYSDATETIME|SYSUTCDATE(TIME)?)$/,
  serverKinds: ["LOGIN"],
  objectKinds: [["PROC", "procedure"]],
  counters: [[/^DBCC\b/i, reseeded]],
  functions: [[/^NCHAR$/, CHARACTERS]],
};

function reseeded(statement: ScriptStatement): CounterValue | undefined {
  const reader = statement.reader();
  const [table = [], , seed] = (reader.takes("DBCC", "CHECKIDENT") && reader.list()) || [];
  if (!seed) return undefined;
  const name = statement.nameAt(reader.within(table));
  // A table that has had no row gives the seed itself.
  return { name, isOfTable: true, value: integerIn(reader.textOf(seed)), isUsed: statement.hasRows(name) };
}
