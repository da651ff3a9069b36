import type { Column } from "../../table/catalog.js";
import { type ColumnType, INT64, isNumeric, TEXT } from "../../table/column-type.js";
import { parseDateFormat } from "../../table/infer/date-format.js";
import type { Json } from "../../table/manifest/json-shape.js";
import type { DeclaredField } from "../../table/text-settings.js";

const TYPES = new Map<string, (guessed: ColumnType) => ColumnType>([
  [
    "integer",
    (guessed) =>
      guessed.kind === "decimal" && guessed.precision === undefined
        ? { kind: "decimal", precision: 65, scale: 0 }
        : INT64,
  ],
  ["year", () => INT64],
  [
    "number",
    (guessed) =>
      isNumeric(guessed) && guessed.kind !== "integer"
        ? guessed
        : guessed.kind === "integer"
          ? INT64
          : { kind: "decimal" },
  ],
  ["boolean", () => ({ kind: "boolean" })],
  ["date", () => ({ kind: "date" })],
  ["time", () => ({ kind: "time" })],
  ["datetime", ({ kind }) => ({ kind: kind === "timestamptz" ? kind : "timestamp" })],
  ["duration", () => ({ kind: "duration" })],
  ...["object", "array", "geojson"].map((name) => [name, (): ColumnType => ({ kind: "json" })] as const),
  ["any", (guessed) => guessed],
]);

/** A field of a Table Schema. */
export function declaredField(field: Json, schema: Json): DeclaredField {
  const name = field.get("name").string();
  const typeName = field.optional("type")?.string() ?? "string";
  const format = field.optional("format")?.string();
  const isRequired = field.get("constraints").optional("required")?.boolean();
  const listed = (field.optional("missingValues") ?? schema.optional("missingValues"))?.items();
  const missing = listed?.map((item) => (item.optional("value") ?? item).string()) ?? [""];
  const plain = plainSpelling(field, typeName, format);
  return {
    name,
    column(guessed: Column): Column {
      const type = TYPES.get(typeName)?.(guessed.type) ?? (format === "uuid" ? { kind: "uuid" } : TEXT);
      const timeSpelling = type.kind === guessed.type.kind ? guessed.timeSpelling : undefined;
      return { name: guessed.name, type, timeSpelling, notNull: isRequired || undefined };
    },
    respell: (text) => (missing.includes(text) ? null : (plain?.(text) ?? text)),
  };
}

function plainSpelling(
  field: Json,
  typeName: string,
  format = "default",
): ((text: string) => string | undefined) | undefined {
  if (typeName === "boolean") {
    const [yes, no] = ["trueValues", "falseValues"].map((key) => field.optional(key)?.strings() ?? []);
    return (text) => (yes.includes(text) ? "true" : no.includes(text) ? "false" : undefined);
  }
  if (typeName === "number" || typeName === "integer") {
    const [mark = ".", group = ""] = ["decimalChar", "groupChar"].map((key) => field.optional(key)?.string());
    const isBare = field.optional("bareNumber")?.boolean() ?? true;
    return (text) => {
      const plain = (group === "" ? text : text.replaceAll(group, "")).replace(mark, ".");
      const [, minus = "", digits = plain] = isBare
        ? []
        : (/^[^\d.(\u2212-]*(-?)[^\d.(-]*([\d.]+(?:e[+-]?\d+)?)[^\d-]*$/i.exec(plain.slice(0, 2000)) ?? []);
      return minus + digits;
    };
  }
  if (!["date", "time", "datetime"].includes(typeName) || format === "default" || format === "any") return undefined;
  const { read } = parseDateFormat(format.replace(/^fmt:/, ""));
  return (text) => read?.(text)?.ymd;
}
