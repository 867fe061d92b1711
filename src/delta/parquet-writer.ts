import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Engine } from '../engine/engine.ts';
import { literal, literalList } from '../engine/sql.ts';

export const TARGET_FILE_BYTES = 128 * 2 ** 20;
export const IN_FILES_OF_TARGET_SIZE = `FILE_SIZE_BYTES ${TARGET_FILE_BYTES}`;

const LARGEST_ROW_GROUP_BYTES = 64 * 2 ** 20;
/** Writing a row group holds several copies of it: the rows, the pages, and the pages compressed. */
const ROW_GROUP_SHARE_OF_THREAD = 1 / 12;
const DICTIONARY = 'DICTIONARY_SIZE_LIMIT';
const MOST_DICTIONARY_ENTRIES = 8192;
const LEAST_ROWS_PER_DICTIONARY_ENTRY = 4;

export interface Limits {
  memoryBytes: number;
  threads: number;
}

/** Where files are written, and with what. */
export interface Workspace {
  engine: Engine;
  limits: Limits;
  /** In the scratch folder. */
  folder: string;
  /** Whether `dictionaryFor` must be overruled. */
  noDictionaries?: boolean;
  rowBytes?: number | undefined;
}

/** What the engine tells of a column: `min`, `max`, `null_count`, `has_nan`. Any of them may be absent. */
export type ColumnFacts = Record<string, string | undefined>;

/** A Parquet file in the scratch folder. */
export interface LocalFile {
  path: string;
  rows: number;
  bytes: number;
  /** By quoted path, such as `"address"."city"`. */
  columns: Map<string, ColumnFacts>;
  /** Its value of the column in PARTITION_BY. */
  key: string | undefined;
}

type EngineMap<Value> = { key: string; value: Value }[];

interface Report {
  filename: string;
  count: bigint;
  file_size_bytes: bigint;
  column_statistics: EngineMap<EngineMap<string>>;
  partition_keys: EngineMap<string> | null;
}

export async function limitsOf(engine: Engine): Promise<Limits> {
  const [limits] = await engine.rows<Limits>(`
    SELECT CAST(parse_formatted_bytes(current_setting('memory_limit')) AS DOUBLE) AS "memoryBytes",
      CAST(current_setting('threads') AS INTEGER) AS threads`);
  return limits as Limits;
}

/** A small dictionary serves the columns that gain from one, and is given up early on the rest. */
export function dictionaryFor(rowsPerFile: number): string {
  const entries = Math.min(Math.ceil(rowsPerFile / LEAST_ROWS_PER_DICTIONARY_ENTRY), MOST_DICTIONARY_ENTRIES);
  return `${DICTIONARY} ${entries}`;
}

/** The engine ends row groups by size only if it may reorder rows. Input small enough for one thread keeps its order. */
export async function inAnyOrder<Result>(engine: Engine, work: () => Promise<Result>): Promise<Result> {
  await engine.run('SET preserve_insertion_order = false');
  try {
    return await work();
  } finally {
    await engine.run('SET preserve_insertion_order = true');
  }
}

/** Runs a query into Parquet, and gives the files that have rows, in the order they were begun. */
export async function copyToParquet(
  { engine, limits, folder, noDictionaries }: Workspace,
  query: string,
  options: readonly string[],
): Promise<LocalFile[]> {
  // A row group ends at a size as well as at a count, so wide rows take no more memory than narrow ones.
  const groupBytes = Math.min(
    (limits.memoryBytes / limits.threads) * ROW_GROUP_SHARE_OF_THREAD,
    LARGEST_ROW_GROUP_BYTES,
  );
  const chosen = options.map((option) => (noDictionaries && option.startsWith(DICTIONARY) ? dictionaryFor(0) : option));
  const reports = await engine.rows<Report>(`
    COPY (${query}) TO ${literal(join(folder, randomUUID()))} (
      FORMAT parquet, COMPRESSION snappy, ROW_GROUP_SIZE_BYTES ${Math.floor(groupBytes)}, WRITE_BLOOM_FILTER false,
      RETURN_STATS, ${chosen.join(', ')}
    )`);
  return reports
    .filter(({ count }) => count > 0)
    .map((report) => ({
      path: report.filename,
      rows: Number(report.count),
      bytes: Number(report.file_size_bytes),
      columns: new Map(
        report.column_statistics.map(({ key, value }) => [
          key,
          Object.fromEntries(value.map((fact) => [fact.key, fact.value])),
        ]),
      ),
      key: report.partition_keys?.[0]?.value,
    }))
    .sort((a, b) => a.path.length - b.path.length || (a.path < b.path ? -1 : 1));
}

export function pathList(files: readonly LocalFile[]): string {
  return literalList(files.map(({ path }) => path));
}

/** The files' rows, for a FROM clause. */
export function relationOf(files: readonly LocalFile[], ...options: string[]): string {
  return `read_parquet(${[pathList(files), 'hive_partitioning = false', ...options].join(', ')})`;
}

export async function removeFiles(files: readonly LocalFile[]): Promise<void> {
  for (const { path } of files) await rm(path);
}

export function total<Item>(items: readonly Item[], amountOf: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + amountOf(item), 0);
}
