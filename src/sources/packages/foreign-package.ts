import { posix } from "node:path";
import { quoted, RowhaulError } from "../../base/error.js";
import { encodingNamed } from "../../io/text-encoding.js";
import type { NotCarried, Table } from "../../table/catalog.js";
import type { Json } from "../../table/manifest/json-shape.js";
import type { Declaration, TextSettings } from "../../table/text-settings.js";
import { textSettings } from "../files/text-options.js";
import { declaredField } from "./foreign-field.js";

/** What a Data Package of another tool says of one of its files. */
export interface ForeignResource {
  readonly name: string;
  /** The format that it states, as an extension. */
  readonly format: string;
  readonly settings: TextSettings;
  readonly declaration: Declaration | undefined;
  readonly notCarried: readonly NotCarried[];
}

export interface ForeignPackage {
  /** By the path of each file from the package's folder. */
  readonly resources: ReadonlyMap<string, ForeignResource>;
  readonly notCarried: readonly NotCarried[];
}

export async function readForeignPackage(manifest: Json): Promise<ForeignPackage> {
  const resources = new Map<string, ForeignResource>();
  const notCarried: NotCarried[] = [];
  for (const resource of manifest.optional("resources")?.items() ?? []) {
    const paths = resource.optional("path")?.strings() ?? [];
    const [path = ""] = paths;
    const format = (
      resource.optional("format")?.string() || posix.extname(path.replace(/\.(gz|bz2|xz|zst)$/, "")).slice(1)
    ).toLowerCase();
    const name = resource.optional("name")?.string() ?? posix.parse(path).name;
    if (!/^(csv|tsv|tab|jsonl|ndjson)$/.test(format) && !(resource.optional("schema") && /^(txt|dat|)$/.test(format)))
      continue;
    if (paths.length === 1 && !/^(\/|\.\.\/|\w+:)/.test(posix.normalize(path)))
      resources.set(posix.normalize(path), await readResource(resource, name, format));
    else
      notCarried.push({
        kind: "resource",
        name,
        reason: "only a resource that is one file inside the package is read as it says",
      });
  }
  return { resources, notCarried };
}

async function readResource(resource: Json, name: string, format: string): Promise<ForeignResource> {
  const notCarried: NotCarried[] = [];
  const [schema, dialect] = ["schema", "dialect"].map((key) => {
    const part = resource.optional(key);
    if (!part?.isString) return part;
    notCarried.push({ kind: key, name, reason: `it is in a file of its own, so the ${key} is guessed` });
    return undefined;
  });
  const csv = dialect?.optional("csv") ?? dialect;
  const encoding = resource.optional("encoding")?.string().replace(/-sig$/i, "");
  const headerRow = dialect?.optional("headerRows")?.items()[0]?.count();
  if ((dialect?.optional("headerRows")?.items().length ?? 0) > 1 || dialect?.optional("commentRows")?.items().length)
    throw new RowhaulError(
      "UNSUPPORTED",
      `${quoted(name)} has several header rows or numbered comment rows`,
      "Remove them.",
    );
  if (dialect?.optional("commentChar"))
    notCarried.push({ kind: "dialect", name, reason: "only comments above the header are skipped" });
  const settings = await textSettings({
    delimiter: csv?.optional("delimiter")?.string(),
    quote: csv?.optional("quoteChar")?.string(),
    escape: csv?.optional("escapeChar")?.string(),
    header: dialect?.optional("header")?.boolean() ?? (headerRow === undefined ? undefined : true),
    skip: headerRow && headerRow - 1,
    null: csv?.optional("nullSequence")?.strings(),
  });
  const fields = schema?.optional("fields")?.items() ?? [];
  const declaration =
    schema && fields.length > 0
      ? { fields: fields.map((field) => declaredField(field, schema)), table: keysOf(schema, name) }
      : undefined;
  for (const key of schema?.optional("foreignKeys")?.items() ?? [])
    notCarried.push({
      kind: "foreign key",
      name: `${name}.(${key.get("fields").strings().join(", ")})`,
      reason: "those of another tool's package are not made",
    });
  return {
    name,
    format,
    settings: {
      ...settings,
      encoding: encoding && (await encodingNamed(encoding)),
      header: settings.header ?? (declaration && true),
      skipsSpaces: csv?.optional("skipInitialSpace")?.boolean(),
      // The fields turn their own spellings and markers into plain ones.
      values: declaration ? { nullMarkers: settings.values.nullMarkers ?? [], mark: "." } : settings.values,
    },
    declaration,
    notCarried,
  };
}

function keysOf(schema: Json, name: string): Omit<Table, "columns"> {
  const primaryKey = schema.optional("primaryKey")?.strings();
  const unique = schema
    .get("fields")
    .items()
    .filter((field) => field.get("constraints").optional("unique")?.boolean());
  const keys = [
    ...unique.map((field) => [field.get("name").string()]),
    ...(schema
      .optional("uniqueKeys")
      ?.items()
      .map((key) => key.strings()) ?? []),
  ];
  const others = keys.filter((key) => String(key) !== String(primaryKey));
  const indexes = others.map((key) => ({ unique: true, isConstraint: true, parts: key.map((column) => ({ column })) }));
  return { name, primaryKey: primaryKey?.length ? primaryKey : undefined, indexes };
}
