const NAME = '"(?:[^"]|"")*"';
const ADDITION = new RegExp(
  `^(ALTER TABLE ${NAME} ADD) (?:CONSTRAINT (${NAME}) )?((?:PRIMARY KEY|UNIQUE|FOREIGN KEY|CHECK) \\(.*)$`,
  "s",
);

/** Informix wants the word CONSTRAINT before every constraint that is added, and its name after it. */
export function respell(sql: string): string {
  const [, head, name, definition] = ADDITION.exec(sql) ?? [];
  if (head === undefined) return sql;
  return `${head} CONSTRAINT ${definition}${name === undefined ? "" : ` CONSTRAINT ${name}`}`;
}
