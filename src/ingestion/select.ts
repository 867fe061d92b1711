import type { LineageColumn } from '../api/schema.ts';
import { attempted, fails, identifier, literal, unionAll } from '../engine/sql.ts';
import { type Check, type Conversion, firstProblem } from '../schema/conversion.ts';
import { nameKey } from '../schema/names.ts';
import { RESCUED_DATA } from '../schema/settings.ts';
import { type Field, nullOf } from '../schema/types.ts';
import type { RowRule } from '../validation/rules.ts';
import { LINEAGE, type RunStamp } from './lineage.ts';
import { groupBy, type Part, perPart, scanOf } from './parts.ts';

// No column's name has a "=", so these cannot clash with one.
export const PART = identifier('=part');
export const PROBLEMS = identifier('=problems');
export const DELETES = identifier('=deletes');
export const RESULT = identifier('=result');
export const FAILED = identifier('=failed');

/** The text of the error with which a strict SELECT stops. */
export const BAD_ROW = 'ingest-operator: bad row';
const STOP = `error(${literal(BAD_ROW)})`;
const NO_PROBLEMS = 'NULL::STRUCT("check" INTEGER, value VARCHAR)[]';

/** Other spellings of columns that expressions use: `"Order Date"` for `Order_Date`. */
export type Aliases = [alias: string, name: string][];

/** How some files' columns become the batch's. */
export interface Projection {
  parts: Part[];
  /** One for each of the pipeline's inputs. */
  conversions: Conversion[];
  rescued?: string;
  /** Further columns of the scan that the conversions refer to. */
  shared: string[];
  /** Further columns, as `value AS name`, that rules refer to. */
  views: string[];
}

export interface Derivation {
  name: string;
  /** Whether it takes the place of an earlier column. */
  replaces: boolean;
  aliases: Aliases;
  expression: string;
  /** From `RESULT`, the expression's value. */
  conversion: Conversion;
  /** The problem to report where `RESULT` could not be computed; it tests `FAILED`. */
  failure: string;
}

/** Columns whose values, together, may occur once in a file. */
export interface UniqueKey {
  columns: string[];
  check: Extract<Check, { kind: 'duplicate' }>;
}

/** What is asked of a row once all its columns are there. */
export interface RowChecks {
  rules: RowRule[];
  keys: UniqueKey[];
  aliases: Aliases;
  merge?: { keys: string[]; sequenceBy?: string };
  /** A row that deletes need be right only in the columns with these name keys. */
  deletion?: { sql: string; keys: string[] };
  /** Whether the table has constraints of its own. */
  constrained?: boolean;
  /** Columns that rules name and rows lack. */
  unknown: string[];
}

/** From files to a table's rows. */
export interface Pipeline {
  /** All parts, in order. `PART` is a position in it. */
  parts: readonly Part[];
  inputs: Field[];
  projections: Projection[];
  lineage: LineageColumn[];
  run: RunStamp;
  derivations: Derivation[];
  checks: RowChecks;
  /** By their number in a problem. The rules' are the last but those of the keys. */
  register: Check[];
  /** The table's columns. `from` names what provides one, if anything above does. */
  outputs: { field: Field; from?: string }[];
}

/** The table's rows. The statement fails with `BAD_ROW` at the first bad one. */
export function loadSql(pipeline: Pipeline): string {
  const { rules } = pipeline.checks;
  // On a column and not in a WHERE, which the engine would push down and so cast every value twice.
  const guard = rules.length > 0 ? rules.map(({ violated }) => `(${violated})`).join(' OR ') : undefined;
  return `SELECT ${outputList(pipeline, guard)} FROM (${rowsSql(pipeline, 'strict')})`;
}

/** The good rows, as far as that shows without comparing keys. */
export function goodRowsSql(pipeline: Pipeline): string {
  return `SELECT ${outputList(pipeline)} FROM (${rowsSql(pipeline, 'lenient')}) WHERE ${PROBLEMS} IS NULL`;
}

function outputList({ outputs }: Pipeline, stopIf?: string): string {
  const columns = outputs.map(({ field: { name, type }, from }, index) => {
    const value = from ? identifier(from) : nullOf(type);
    return `${stopIf && index === 0 ? `CASE WHEN ${stopIf} THEN ${STOP} ELSE ${value} END` : value} AS ${identifier(name)}`;
  });
  return columns.join(', ');
}

/**
 * Every column by name, and `PART`. `lenient` does not stop at a bad value but adds `PROBLEMS`, which is null for a
 * good row, and `DELETES`.
 */
export function rowsSql(pipeline: Pipeline, mode: 'strict' | 'lenient'): string {
  const valueName = (index: number): string => identifier(`=value${index}`);
  const positions = new Map(pipeline.parts.map((part, index) => [part, String(index)]));
  const lists = pipeline.projections.map(({ parts, conversions, rescued, shared, views }) => {
    const columns = conversions.map(
      (one, index) =>
        `${mode === 'strict' ? guarded(one) : valueName(index)} AS ${identifier(pipeline.inputs[index]?.name ?? '')}`,
    );
    columns.push(...views);
    if (rescued) columns.push(`${rescued} AS ${RESCUED_DATA}`);
    if (mode === 'strict') return { parts, columns, shared, values: [] };
    // Each value is cast once, and again only to describe what is wrong with a bad row.
    const values = conversions.map(({ value }, index) => `${value} AS ${valueName(index)}`);
    const signs = conversions.flatMap(({ problem, nullIsProblem }, index) => {
      if (nullIsProblem) return `WHEN (CASE WHEN ${valueName(index)} IS NULL THEN ${nullIsProblem} END) THEN true`;
      return problem ? `WHEN ${problem} IS NOT NULL THEN true` : [];
    });
    const problems = listed(
      NO_PROBLEMS,
      conversions.flatMap(({ problem, nullIsProblem }, index) =>
        nullIsProblem ? `CASE WHEN ${valueName(index)} IS NULL THEN ${problem} END` : (problem ?? []),
      ),
    );
    const ifBad = signs.length > 0 ? `CASE WHEN (CASE ${signs.join(' ')} END) THEN ${problems} END` : NO_PROBLEMS;
    return { parts, columns: [...columns, `${ifBad} AS ${PROBLEMS}`], shared, values };
  });

  const selects = groupBy(lists, ({ parts, columns, shared, values }) =>
    [parts[0]?.key, ...shared, ...values, ...columns].join(),
  ).map((same) => {
    const parts = same
      .flatMap((list) => list.parts)
      .sort((a, b) => Number(positions.get(a)) - Number(positions.get(b)));
    const columns = [
      ...same[0].columns,
      ...pipeline.lineage.map(
        (name) => `${perPart(parts, ({ file }) => LINEAGE[name].sql(file, pipeline.run))} AS ${name}`,
      ),
      `${perPart(parts, (part) => `${positions.get(part)}`)} AS ${PART}`,
    ];
    const widened = (rows: string, more: string[]): string => `SELECT ${['*', ...more].join(', ')} FROM (${rows})`;
    return `SELECT ${columns.join(', ')} FROM (${[same[0].shared, same[0].values].reduce(widened, scanOf(parts, true))})`;
  });
  const derived = pipeline.derivations.reduce((rows, one) => derive(rows, one, mode), unionAll(selects));
  const { aliases } = pipeline.checks;
  const rows = aliases.length > 0 ? withAliases(derived, aliases) : derived;
  return mode === 'strict' ? rows : withRules(rows, pipeline);
}

function withRules(rows: string, { checks: { rules, keys, deletion }, register }: Pipeline): string {
  const firstRule = register.length - keys.length - rules.length;
  const broken = rules.map(({ violated, value, aboutNull, column }, index) => {
    const isOwn = isAnyOf('problem', register, (check) => check.kind !== 'rule' && check.column === column);
    // A value that did not fit is null too, and has its reason already.
    const unexplained = ` AND coalesce(len(list_filter(${PROBLEMS}, lambda problem: ${isOwn})), 0) = 0`;
    const problem = `{"check": ${firstRule + index}, value: CAST(${value} AS VARCHAR)}`;
    return `CASE WHEN (${violated})${aboutNull ? unexplained : ''} THEN ${problem} END`;
  });
  const checked = `SELECT * EXCLUDE (${PROBLEMS}), ${withProblems(PROBLEMS, broken)} AS ${PROBLEMS},
    ${deletion?.sql ?? 'false'} AS ${DELETES} FROM (${rows})`;
  if (!deletion) return checked;
  const matters = isAnyOf('problem', register, ({ column = '' }) =>
    deletion.keys.some((key) => `${nameKey(column)}.`.startsWith(`${key}.`)),
  );
  return `SELECT * EXCLUDE (${PROBLEMS}),
    CASE WHEN ${DELETES} THEN nullif(list_filter(${PROBLEMS}, lambda problem: ${matters}), []) ELSE ${PROBLEMS} END AS ${PROBLEMS}
    FROM (${checked})`;
}

/** The list `earlier` with those of `problems` that are not null. Null if that makes none. */
export function withProblems(earlier: string, problems: readonly (string | undefined)[]): string {
  const possible = problems.filter((problem) => problem !== undefined);
  if (possible.length === 0) return earlier;
  return `CASE WHEN ${firstProblem(possible)} IS NULL THEN ${earlier} ELSE ${listed(earlier, possible)} END`;
}

function listed(earlier: string, problems: readonly string[]): string {
  return `list_concat(${earlier}, list_filter([${problems.join(', ')}], lambda found: found IS NOT NULL))`;
}

/** Whether `problem` is the failure of a check that passes `test`. */
export function isAnyOf(problem: string, register: readonly Check[], test: (check: Check) => boolean): string {
  const numbers = register.flatMap((check, number) => (test(check) ? [number] : []));
  return `list_contains([${numbers.join(', ')}]::INTEGER[], ${problem}."check")`;
}

export function textOfAll(values: readonly string[]): string {
  return `concat_ws(', ', ${values.map((value) => `coalesce(CAST(${value} AS VARCHAR), 'null')`).join(', ')})`;
}

function derive(rows: string, derivation: Derivation, mode: 'strict' | 'lenient'): string {
  const { name, replaces, aliases, expression, conversion, failure } = derivation;
  const temporary = [RESULT, ...aliases.map(([alias]) => identifier(alias)), ...(replaces ? [identifier(name)] : [])];
  const scope = withAliases(rows, aliases);
  if (mode === 'strict') {
    return `SELECT * EXCLUDE (${temporary.join(', ')}), ${guarded(conversion)} AS ${identifier(name)}
      FROM (SELECT *, ${expression} AS ${RESULT} FROM (${scope}))`;
  }
  return `SELECT * EXCLUDE (${[...temporary, FAILED, PROBLEMS].join(', ')}), ${conversion.value} AS ${identifier(name)},
      ${withProblems(PROBLEMS, [firstProblem([failure, conversion.problem])])} AS ${PROBLEMS}
    FROM (SELECT *, ${attempted(expression)} AS ${RESULT}, ${fails(expression)} AS ${FAILED} FROM (${scope}))`;
}

export function withAliases(rows: string, aliases: Aliases): string {
  return `SELECT *${aliases.map(([alias, name]) => `, ${identifier(name)} AS ${identifier(alias)}`).join('')} FROM (${rows})`;
}

function guarded({ value, problem, nullIsProblem }: Conversion): string {
  if (nullIsProblem) return `coalesce(${value}, CASE WHEN ${nullIsProblem} THEN ${STOP} END)`;
  return problem ? `CASE WHEN ${problem} IS NULL THEN ${value} ELSE ${STOP} END` : value;
}
