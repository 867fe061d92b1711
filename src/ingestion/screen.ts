import type { Engine } from '../engine/engine.ts';
import { byFileIndex, identifier, literalList } from '../engine/sql.ts';
import { type Check, isFatal } from '../schema/conversion.ts';
import { jsonString } from '../schema/json-text.ts';
import { RESCUED_DATA } from '../schema/settings.ts';
import { nullOf } from '../schema/types.ts';
import { MERGE_COLUMNS, ROW_COLUMN } from '../targets/layout.ts';
import { Miscount, type Part, perPart } from './parts.ts';
import type { Plan } from './plan.ts';
import { DELETES, isAnyOf, PART, PROBLEMS, rowsSql, textOfAll, withProblems } from './select.ts';

const PAGE_ROWS = 10_000;
/** More rows than a file can have. */
export const ROWS_PER_PART = 2 ** 40;

export interface BadRow {
  /** In its part's scan, from 0. */
  row: number;
  problems: { check: Check; value: string | null }[];
  /** Whether it can be in the table at all. */
  storable: boolean;
}

/**
 * A batch with the problems of every row, held by the engine, which spills it if need be. It is slower than a load that
 * stops at the first bad row, so it is for batches that have one, or that have keys to compare.
 */
export class Screen {
  /** By part, in order: the numbers of its bad rows. */
  readonly badRows = new Map<Part, number[]>();
  /** How many rows failed each check. */
  readonly failures = new Map<Check, number>();
  /** The checks that were failed by a value with a digit in it. */
  readonly #failedByDigits = new Set<Check>();
  readonly #engine: Engine;
  readonly #plan: Plan;
  /** The plan's checks, and after them those of the target. */
  readonly #checks: Check[];

  private constructor(engine: Engine, plan: Plan) {
    this.#engine = engine;
    this.#plan = plan;
    this.#checks = [...plan.pipeline.register];
  }

  /** Takes the place of the engine's earlier one. Without `withValues`, it has no rows to load. */
  static async of(engine: Engine, plan: Plan, withValues: boolean): Promise<Screen> {
    const screen = new Screen(engine, plan);
    await screen.#fill(withValues);
    await screen.#markDuplicates();
    await screen.#gatherBadRows();
    return screen;
  }

  /**
   * Makes bad rows of those in `refusals`, a SELECT from `Target.vet`. With `wholeFiles`, a clash counts only in the
   * first file with a refusal: in later ones it may be with a row that will not load.
   */
  async refuse(refusals: string, wholeFiles: boolean): Promise<void> {
    const engine = this.#engine;
    await engine.run(`CREATE OR REPLACE TABLE refusals AS
      SELECT id, rule, reason FROM (${refusals}) JOIN (SELECT rowid AS id, file_index FROM checked) USING (id)
      QUALIFY NOT (${wholeFiles} AND is_clash) OR file_index = min(file_index) OVER ()`);
    const found = await engine.rows<{ rule: string }>('SELECT DISTINCT rule FROM refusals ORDER BY rule');
    if (found.length === 0) return;
    const rules = found.map(({ rule }) => rule);
    const number = `(${this.#checks.length - 1} + list_position(${literalList(rules)}, rule))::INTEGER`;
    this.#checks.push(...rules.map((name): Check => ({ kind: 'refused', name, fatal: true })));
    await engine.run(`UPDATE checked SET is_refused = true WHERE rowid IN (SELECT id FROM refusals);
      INSERT INTO refused SELECT id, list({"check": ${number}, value: reason} ORDER BY rule) FROM refusals GROUP BY id`);
    await this.#gatherBadRows();
  }

  /**
   * The paths of misfits that a look at their whole column could explain: by a wider type, if that is being inferred, or
   * by another way of writing numbers or dates, which makes no difference to a word such as `n/a`.
   */
  explicablePaths(): string[] {
    const { inferred } = this.#plan.evolution;
    return [...this.failures.keys()].flatMap((check) =>
      check.kind === 'type' && (inferred.has(check.path) || this.#failedByDigits.has(check)) ? [check.path] : [],
    );
  }

  /** The bad rows of a part. */
  async *details(part: Part): AsyncGenerator<BadRow> {
    let start = 0;
    for (const [earlier, rows] of this.badRows) {
      if (earlier === part) break;
      start += rows.length;
    }
    const end = start + (this.badRows.get(part)?.length ?? 0);
    for (; start < end; start += PAGE_ROWS) {
      type Found = Omit<BadRow, 'problems'> & { problems: { check: number; value: string | null }[] };
      const page = await this.#engine.rows<Found>(`SELECT row, problems, storable FROM bad
        WHERE rowid >= ${start} AND rowid < ${Math.min(start + PAGE_ROWS, end)} ORDER BY row`);
      for (const found of page) {
        yield { ...found, problems: found.problems.map(({ check, value }) => ({ check: this.#check(check), value })) };
      }
    }
  }

  /** The rows to load: the good ones, and with `flagged` all that can be stored. `numbered` adds `ROW_COLUMN`. */
  rowsSql(flagged: boolean, numbered = false): string {
    const { pipeline, layout, absent } = this.#plan;
    const columns = pipeline.outputs.map(({ field: { name, type }, from }, index) => {
      const value = from ? `o${index}` : nullOf(type);
      return `${flagged && name === RESCUED_DATA ? this.#withMisfits(value) : value} AS ${identifier(name)}`;
    });
    const add = (name: string, sql: string): number => columns.push(`${sql} AS ${identifier(name)}`);
    if (numbered) add(ROW_COLUMN, 'rowid');
    if ((layout.merge?.sometimesAbsent ?? layout.omitted?.sometimes)?.length) {
      add(
        MERGE_COLUMNS.absent,
        perPart(pipeline.parts, (part) => `${literalList(absent.columns.get(part) ?? [])}::VARCHAR[]`),
      );
    }
    if (layout.merge) {
      add(MERGE_COLUMNS.order, `file_index::BIGINT * ${ROWS_PER_PART} + rowid`);
      add(MERGE_COLUMNS.delete, 'deletes');
      if (layout.merge.guardColumn) {
        add(
          MERGE_COLUMNS.asOf,
          perPart(pipeline.parts, ({ file }) => `make_timestamptz(${(file.replayOf ?? file.stamp).atUs})`),
        );
      }
    }
    const isGood = 'problems IS NULL AND duplicates = 0 AND NOT is_refused';
    return `SELECT ${columns.join(', ')} FROM checked WHERE (${isGood})${flagged ? ` OR (${this.#storable()})` : ''}`;
  }

  /** Columns go by position here, so that none of a file's can hide `rowid`. */
  async #fill(withValues: boolean): Promise<void> {
    const { pipeline } = this.#plan;
    const provided = pipeline.outputs.flatMap(({ field, from }, index) =>
      from ? [{ sql: identifier(from), index, nullable: field.nullable }] : [],
    );
    const gaps = provided.filter(({ nullable }) => !nullable).map(({ sql }) => `${sql} IS NULL`);
    const columns = [
      ...(withValues ? provided.map(({ sql, index }) => `${sql} AS o${index}`) : []),
      ...pipeline.checks.keys.flatMap(({ columns }, key) =>
        columns.map((name, n) => `${identifier(name)} AS k${key}_${n}`),
      ),
      `${PART} AS file_index`,
      `${PROBLEMS} AS problems`,
      `${DELETES} AS deletes`,
      `${withValues && gaps.length > 0 ? `NOT ${DELETES} AND (${gaps.join(' OR ')})` : 'false'} AS has_gap`,
      '0 AS duplicates',
      'false AS is_refused',
    ];
    await this.#engine.run(`DROP TABLE IF EXISTS checked;
      CREATE OR REPLACE TABLE refused (id BIGINT, reasons STRUCT("check" INTEGER, value VARCHAR)[]);
      CREATE TABLE checked AS SELECT ${columns.join(', ')} FROM (${rowsSql(pipeline, 'lenient')})`);
  }

  #keyColumns(key: number): string[] {
    return this.#plan.pipeline.checks.keys[key]?.columns.map((_, n) => `k${key}_${n}`) ?? [];
  }

  /** A bit for each key, since updating a list would give the row another `rowid`. A null equals nothing. */
  async #markDuplicates(): Promise<void> {
    for (const key of this.#plan.pipeline.checks.keys.keys()) {
      const columns = ['file_index', ...this.#keyColumns(key)];
      await this.#engine.run(`UPDATE checked SET duplicates = duplicates | ${2 ** key}
        FROM (SELECT ${columns.join(', ')} FROM checked GROUP BY ALL HAVING count(*) > 1) AS repeated
        WHERE ${columns.map((column) => `checked.${column} = repeated.${column}`).join(' AND ')}`);
    }
  }

  async #gatherBadRows(): Promise<void> {
    const { pipeline } = this.#plan;
    const engine = this.#engine;
    type Span = { part: number; first: number; last: number; rows: number };
    const spans = await engine.rows<Span>(`SELECT file_index::INTEGER AS part, min(rowid)::DOUBLE AS first,
      max(rowid)::DOUBLE AS last, count(*)::DOUBLE AS rows FROM checked GROUP BY ALL`);
    const byPart = new Map(spans.map((span) => [span.part, span]));
    const firsts = pipeline.parts.map(({ label, reading }, part) => {
      const { first = 0, last = -1, rows = 0 } = byPart.get(part) ?? {};
      if (rows === reading.rows && last - first + 1 === rows) return first;
      throw new Miscount(`${label} has ${reading.rows} rows, but ${rows} were read, or not in order.`);
    });
    const repeats = pipeline.checks.keys.map(({ check }, key) => {
      const problem = `{"check": ${pipeline.register.indexOf(check)}, value: ${textOfAll(this.#keyColumns(key))}}`;
      return `CASE WHEN duplicates & ${2 ** key} > 0 THEN ${problem} END`;
    });
    const problems = withProblems('checked.problems', repeats);
    await engine.run(`CREATE OR REPLACE TABLE bad AS
      SELECT file_index::INTEGER AS part, (checked.rowid - ${byFileIndex(firsts)})::DOUBLE AS row,
        list_concat(reasons, ${problems}) AS problems, ${this.#storable()} AS storable
      FROM checked LEFT JOIN refused ON id = checked.rowid
      WHERE checked.problems IS NOT NULL OR duplicates <> 0 OR is_refused ORDER BY part, row`);

    const lists = await engine.rows<{ part: number; rows: number[] }>(
      'SELECT part, list_sort(list(row)) AS rows FROM bad GROUP BY part ORDER BY part',
    );
    this.badRows.clear();
    for (const { part: position, rows } of lists) {
      const part = pipeline.parts[position];
      if (part) this.badRows.set(part, rows);
    }
    const counts = await engine.rows<{ number: number; rows: bigint; hasDigits: boolean }>(`
      SELECT problem."check" AS number, count(*) AS rows,
        bool_or(coalesce(regexp_matches(problem.value, '\\d'), true)) AS "hasDigits"
      FROM (SELECT unnest(problems) AS problem FROM bad) GROUP BY 1 ORDER BY 1`);
    for (const { number, rows, hasDigits } of counts) {
      this.failures.set(this.#check(number), Number(rows));
      if (hasDigits) this.#failedByDigits.add(this.#check(number));
    }
  }

  #check(number: number): Check {
    const check = this.#checks[number];
    if (!check) throw new Error(`There is no check ${number}.`);
    return check;
  }

  #storable(): string {
    const { pipeline } = this.#plan;
    const fatalKeys = pipeline.checks.keys.reduce((bits, { check }, key) => bits + (check.fatal ? 2 ** key : 0), 0);
    const hasNone = (test: (check: Check) => boolean): string =>
      `coalesce(len(list_filter(checked.problems, lambda problem: ${isAnyOf('problem', pipeline.register, test)})), 0) = 0`;
    // The null that a misfit leaves is no ground for deleting a row.
    const isSure = `(NOT deletes OR ${hasNone(({ kind }) => kind !== 'rule')})`;
    return `NOT has_gap AND NOT is_refused AND duplicates & ${fatalKeys} = 0 AND ${hasNone(isFatal)} AND ${isSure}`;
  }

  /** Adds the values that did not fit their column to a JSON object. */
  #withMisfits(rescued: string): string {
    const checks = this.#plan.pipeline.register;
    const names = literalList(checks.map(({ column }) => `${JSON.stringify(column ?? '')}:`));
    const isMisfit = isAnyOf('problem', checks, ({ kind }) => kind === 'type' || kind === 'besideText');
    const misfits = `list_filter(problems, lambda problem: ${isMisfit})`;
    const member = `${names}[problem."check" + 1] || coalesce(${jsonString('problem.value')}, 'null')`;
    const members = `list_aggr(list_transform(${misfits}, lambda problem: ${member}), 'string_agg', ',')`;
    return `CASE WHEN len(${misfits}) > 0 THEN '{' || concat_ws(',', ${rescued}[2:-2], ${members}) || '}' ELSE ${rescued} END`;
  }
}
