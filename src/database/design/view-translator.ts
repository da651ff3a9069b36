import { type Expression, ExpressionParser, NotPortable, readerFor } from "../../sql/expression-parser.js";
import { ExpressionWriter, type Typed } from "../../sql/expression-writer.js";
import type { Grammar } from "../../sql/grammar.js";
import type { Column, Table, TableName } from "../../table/catalog.js";
import { TEXT } from "../../table/column-type.js";
import { type Dialect, quoteTable } from "../dialect.js";

const JOINS = ["JOIN", "INNER JOIN", "LEFT JOIN", "LEFT OUTER JOIN", "CROSS JOIN", ","] as const;
const NOT_AN_ALIAS =
  /^(FROM|WHERE|GROUP|HAVING|ORDER|LIMIT|OFFSET|FETCH|UNION|EXCEPT|INTERSECT|JOIN|INNER|LEFT|RIGHT|FULL|CROSS|NATURAL|ON|USING|WINDOW|WITH|COLLATE|OVER|FILTER|LIKE|IS|ISNULL|NOTNULL)$/i;

/** Finds a column by the name that the source's SQL has for it. */
export function columnNamed({ columns }: Table, name: string): Column | undefined {
  const names = columns.map((column) => column.sourceName ?? column.name);
  return columns[
    names.includes(name) ? names.indexOf(name) : names.findIndex((other) => other.toLowerCase() === name.toLowerCase())
  ];
}

/** Rewrites one SELECT of tables and joins, with its filters, groups and order, for another engine. */
export class ViewTranslator {
  private readonly parser: ExpressionParser;
  private readonly writer: ExpressionWriter;
  private readonly sources: { readonly alias: string; readonly table: Table }[] = [];

  constructor(
    query: string,
    from: Grammar,
    private readonly to: Dialect,
    /** Finds a table or an earlier view by its name in the source. */
    private readonly findTable: (name: TableName) => Table | undefined,
  ) {
    this.parser = new ExpressionParser(readerFor(query.replace(/;\s*$/, ""), from), from);
    this.writer = new ExpressionWriter(from, to, (path) => this.findColumn(path));
  }

  /** The query, and the view's columns under `names` or their own. */
  translate(names?: readonly string[]): { sql: string; columns: Column[] } {
    const { parser, writer } = this;
    const { reader } = parser;
    parser.expect("SELECT");
    const distinct = reader.takes("DISTINCT") ? "DISTINCT " : "";
    const items: { expression: Expression; alias?: string }[] = [];
    do items.push({ expression: parser.expression(), alias: this.alias() });
    while (reader.takes(","));
    const clauses = reader.takes("FROM") ? [`FROM ${this.joins()}`] : [];

    const results = items.flatMap(({ expression, alias }) =>
      expression.kind === "star" ? this.allColumns() : { ...writer.write(expression), alias },
    );
    const columns = results.map(({ type = TEXT, column, alias }, index): Column => {
      return {
        ...column,
        name: names?.[index] ?? alias ?? column?.sourceName ?? column?.name ?? `column${index + 1}`,
        type,
        sourceName: undefined,
      };
    });
    const term = (expression: Expression): string => {
      const byAlias =
        expression.kind === "column" && expression.path.length === 1
          ? results.find(({ alias }) => alias === expression.path[0])
          : undefined;
      return (
        (expression.kind === "number" ? results[Number(expression.text) - 1] : byAlias)?.sql ??
        writer.write(expression).sql
      );
    };
    if (reader.takes("WHERE")) clauses.push(`WHERE ${writer.condition(parser.expression())}`);
    const groups = reader.takes("GROUP", "BY") ? parser.list().map(term) : [];
    if (groups.length > 0) clauses.push(`GROUP BY ${groups.join(", ")}`);
    if (reader.takes("HAVING")) clauses.push(`HAVING ${writer.condition(parser.expression())}`);
    const orders: string[] = [];
    for (let more = reader.takes("ORDER", "BY"); more; more = reader.takes(","))
      orders.push(`${term(parser.expression())} ${reader.takesOneOf(["ASC", "DESC"]) ?? "ASC"}`);
    if (orders.length > 0) clauses.push(`ORDER BY ${orders.join(", ")}`);
    if (!reader.atEnd) parser.refuse();
    const list = results.map(({ sql }, index) => `${sql} AS ${this.to.quoteName(columns[index].name)}`);
    return { sql: [`SELECT ${distinct}${list.join(", ")}`, ...clauses].join(" "), columns };
  }

  private alias(): string | undefined {
    const { reader } = this.parser;
    return reader.takes("AS") || !NOT_AN_ALIAS.test(reader.peek()?.text ?? "") ? reader.name() : undefined;
  }

  private joins(): string {
    const { reader } = this.parser;
    let sql = this.source();
    for (let join = reader.takesOneOf(JOINS); join; join = reader.takesOneOf(JOINS)) {
      if (reader.sees("(")) this.parser.refuse();
      const right = this.source();
      const condition = reader.takes("ON") ? this.writer.condition(this.parser.expression()) : undefined;
      sql += condition
        ? ` ${join.startsWith("LEFT") ? "LEFT " : ""}JOIN ${right} ON ${condition}`
        : ` CROSS JOIN ${right}`;
      if (!condition && join.startsWith("LEFT")) this.parser.refuse();
    }
    return sql;
  }

  private source(): string {
    const { reader } = this.parser;
    if (reader.takes("(")) {
      const inner = reader.sees("SELECT") ? this.parser.refuse() : this.joins();
      this.parser.expect(")");
      return inner;
    }
    const [name, schema] = reader.dottedName().reverse();
    const table = name === undefined ? this.parser.refuse() : this.findTable({ name, schema });
    if (!table) throw new NotPortable(`it reads ${name}, which is not carried as it is`);
    const alias = this.alias() ?? name;
    this.sources.push({ alias, table });
    return `${quoteTable(this.to, table)} AS ${this.to.quoteName(alias)}`;
  }

  private allColumns(): (Typed & { alias?: string })[] {
    return this.sources.flatMap(({ alias, table }) =>
      table.columns.map((column) => this.findColumn([alias, column.sourceName ?? column.name])),
    );
  }

  private findColumn(path: readonly string[]): Typed {
    const [name, qualifier] = path.toReversed();
    for (const { alias, table } of this.sources) {
      const column =
        qualifier === undefined || alias.toLowerCase() === qualifier.toLowerCase()
          ? columnNamed(table, name)
          : undefined;
      if (column)
        return { sql: `${this.to.quoteName(alias)}.${this.to.quoteName(column.name)}`, type: column.type, column };
    }
    throw new NotPortable(`it uses ${name}`);
  }
}
