import { closedError, RowhaulError } from "../../base/error.js";
import type { TypeKind } from "../../table/column-type.js";
import type { Dialect } from "../dialect.js";
import type { Cell, Connection, NativeStatement, Parameter } from "../driver.js";
import { intoColumn, kindOfToken, toCell } from "./arguments.js";
import { draft, render } from "./render.js";
import type { Result } from "./result.js";
import type { SharedConnection } from "./shared-connection.js";
import { findTargets, type Targets } from "./targets.js";
import { checkArgumentCount, nativeSql, parseTemplate, type Template } from "./template.js";
import type { Argument } from "./tokens.js";

/** SQL that can be run many times. It outlives a reconnect. */
export interface Statement<Args extends unknown[] = Argument[]> extends AsyncDisposable {
  readonly parameterCount: number;
  /** Sets the argument at a position, from 0, for every later run that is given no arguments. */
  bind(position: number, value: Args[number]): this;
  /** Resolves to the rows that were inserted, updated or deleted. */
  execute(...values: Args | []): Promise<number>;
  query(...values: Args | []): Promise<Result>;
  /** Frees the statement and its unfinished results. */
  close(): Promise<void>;
}

/** A statement whose arguments are escaped into its SQL before the server sees it. */
export interface ClientStatement<Args extends unknown[] = Argument[]> extends Statement<Args> {
  /** The finished SQL, which is not run. */
  toSql(...values: Args | []): string;
}

abstract class BaseStatement implements Statement<unknown[]> {
  readonly parameterCount: number;
  protected isClosed = false;
  private readonly bound = new Map<number, unknown>();
  private readonly mayAlterTables: boolean;

  constructor(
    protected readonly link: SharedConnection,
    protected template: Template,
  ) {
    this.parameterCount = template.slots.length;
    const verb = template.lexemes.find(({ kind }) => kind !== "space")?.text ?? "";
    this.mayAlterTables = !/^(SELECT|INSERT|UPDATE|DELETE|REPLACE|WITH)$/i.test(verb);
  }

  bind(position: number, value: unknown): this {
    this.checkOpen();
    if (this.template.slots[position] === undefined) {
      throw new RowhaulError(
        "VALUE_RANGE",
        `the statement has no parameter ${position}`,
        `It has ${this.parameterCount}, counted from 0.`,
      );
    }
    this.checkValue(value, position);
    this.bound.set(position, value);
    return this;
  }

  execute(...values: unknown[]): Promise<number> {
    return this.executeWith(values);
  }

  query(...values: unknown[]): Promise<Result> {
    return this.queryWith(values);
  }

  // These take arrays, because spreading tens of thousands of arguments again would overflow the stack.
  abstract executeWith(values: unknown[]): Promise<number>;
  abstract queryWith(values: unknown[]): Promise<Result>;
  protected abstract checkValue(value: unknown, position: number): void;

  async close(): Promise<void> {
    this.isClosed = true;
    await this.link.closeResultsOf(this);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  protected checkOpen(): void {
    if (this.isClosed || this.link.isClosed) throw closedError(this.link.isClosed ? "database" : "statement");
  }

  protected argumentsOf(given: unknown[]): unknown[] {
    this.checkOpen();
    if (given.length > 0 || this.bound.size === 0) return given;
    return this.template.slots.map((_, position) => {
      if (this.bound.has(position)) return this.bound.get(position);
      throw new RowhaulError(
        "USAGE",
        `parameter ${position} is not bound`,
        "Bind every parameter, or pass all as arguments.",
      );
    });
  }

  protected run<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.link.use((connection) => {
      if (this.mayAlterTables) this.link.forgetTables();
      return work(connection);
    });
  }
}

export class ServerStatement extends BaseStatement {
  private readonly targets: Targets | undefined;
  private prepared: { readonly connection: Connection; readonly native: NativeStatement } | undefined;

  /** With `once`, the engine's statement is freed after one run. */
  constructor(
    link: SharedConnection,
    sql: string,
    private readonly once = false,
  ) {
    super(link, parseTemplate(sql, link.dialect, "server"));
    this.targets = findTargets(this.template.lexemes, link.dialect);
  }

  async prepare(): Promise<this> {
    await this.run(async (connection) => {
      const { slots } = this.template;
      const columns = await this.link.columnsOf(connection, slots, this.targets);
      await this.nativeOn(
        connection,
        slots.map(({ letter }, index) => (columns[index] ? undefined : kindOfToken(letter))),
      );
    });
    return this;
  }

  async executeWith(values: unknown[]): Promise<number> {
    const cells = this.cellsOf(values);
    return this.run(async (connection) => {
      // Some statements cannot be prepared at all.
      if (this.once && cells.length === 0) return connection.execute(nativeSql(this.template, connection.dialect));
      const [native, parameters] = await this.ready(connection, cells);
      return native.execute(parameters).finally(() => this.once && native.close());
    });
  }

  async queryWith(values: unknown[]): Promise<Result> {
    const cells = this.cellsOf(values);
    return this.run(async (connection) => {
      const [native, parameters] = await this.ready(connection, cells);
      return queryResult(this.link, this, native, parameters, this.once);
    });
  }

  override async close(): Promise<void> {
    await super.close();
    const free = async (connection: Connection): Promise<void> => {
      if (this.prepared?.connection === connection) await this.prepared.native.close();
      this.prepared = undefined;
    };
    // Without a connection there is nothing left to free.
    await this.link.use(free).catch(() => {});
  }

  protected checkValue(value: unknown, position: number): void {
    toCell(value, this.template.slots[position].letter, position);
  }

  /** Taken at once, so that the caller may change a buffer while the statement waits its turn. */
  private cellsOf(given: unknown[]): Cell[] {
    const values = this.argumentsOf(given);
    checkArgumentCount(this.template, values.length);
    return this.template.slots.map(({ letter }, position) => toCell(values[position], letter, position));
  }

  private async ready(connection: Connection, cells: readonly Cell[]): Promise<[NativeStatement, Parameter[]]> {
    const { slots } = this.template;
    const columns = await this.link.columnsOf(connection, slots, this.targets);
    const parameters = cells.map((cell, index) => intoColumn(cell, columns[index], connection.dialect));
    const kinds = cells.map((cell, index) =>
      columns[index] ? undefined : (cell?.kind ?? kindOfToken(slots[index].letter)),
    );
    return [await this.nativeOn(connection, kinds), parameters];
  }

  private async nativeOn(connection: Connection, parameterKinds: (TypeKind | undefined)[]): Promise<NativeStatement> {
    if (this.prepared?.connection !== connection) {
      this.prepared = {
        connection,
        native: await connection.prepare(nativeSql(this.template, connection.dialect), { parameterKinds }),
      };
    }
    return this.prepared.native;
  }
}

export class EscapedStatement extends BaseStatement implements ClientStatement<unknown[]> {
  private dialect: Dialect;

  constructor(
    link: SharedConnection,
    private readonly sql: string,
  ) {
    super(link, parseTemplate(sql, link.dialect, "client"));
    this.dialect = link.dialect;
    this.checkOpen();
  }

  toSql(...values: unknown[]): string {
    const drafted = draft(this.currentTemplate(), this.argumentsOf(values), this.dialect);
    return render(drafted, drafted.cells, this.dialect);
  }

  async executeWith(given: unknown[]): Promise<number> {
    const values = this.argumentsOf(given);
    return this.run(async (connection) => connection.execute(await this.checkedSql(connection, values)));
  }

  async queryWith(given: unknown[]): Promise<Result> {
    const values = this.argumentsOf(given);
    return this.run(async (connection) => {
      return queryResult(
        this.link,
        this,
        await connection.prepare(await this.checkedSql(connection, values)),
        [],
        true,
      );
    });
  }

  protected checkValue(value: unknown, position: number): void {
    const slot = this.template.slots[position];
    draft({ lexemes: [slot], slots: [slot] }, [value], this.dialect);
  }

  /** A session can change how strings are escaped, and with that its dialect. */
  private currentTemplate(): Template {
    if (this.dialect !== this.link.dialect) this.template = parseTemplate(this.sql, this.link.dialect, "client");
    this.dialect = this.link.dialect;
    return this.template;
  }

  private async checkedSql(connection: Connection, values: readonly unknown[]): Promise<string> {
    const drafted = draft(this.currentTemplate(), values, this.dialect);
    const columns = await this.link.columnsOf(connection, drafted.slots, findTargets(drafted.lexemes, this.dialect));
    return render(
      drafted,
      drafted.cells.map((cell, index) => intoColumn(cell, columns[index], this.dialect)),
      this.dialect,
    );
  }
}

async function queryResult(
  link: SharedConnection,
  owner: object,
  native: NativeStatement,
  parameters: readonly Parameter[],
  once: boolean,
): Promise<Result> {
  const release = once ? () => native.close() : undefined;
  const cursor = await native.query(parameters).catch(async (error: unknown) => {
    await release?.();
    throw error;
  });
  return link.resultOf(cursor, owner, release);
}
