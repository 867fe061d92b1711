import { randomUUID } from 'node:crypto';
import { IngestError } from '../api/errors.ts';
import type { Engine } from '../engine/engine.ts';
import { identifier } from '../engine/sql.ts';
import { mapSettled } from '../storage/parallel.ts';
import { type FileColumn, fieldIdOptions } from './file-columns.ts';
import { canKeepOpen, type FileRange, overload, rowsPerFile, split, stagesAtOnce } from './file-plan.ts';
import {
  copyToParquet,
  dictionaryFor,
  type LocalFile,
  relationOf,
  removeFiles,
  type Workspace,
} from './parquet-writer.ts';
import { ROW_ID, type Size, type Stage, stage, stageInLots } from './staging.ts';
import { leavesOf } from './statistics.ts';

// Partitioned or sorted data files. The engine's own PARTITION_BY keeps no order, has no file size, makes several
// files for a partition and runs out of memory on wide rows. So rows are staged in a few lots, each row is given the
// number of its data file, and a lot is written in as few statements as memory allows. Staged columns are named by
// position: `c0` for data, `p0` for partitions.

export interface Layout {
  /** The columns that data files hold. */
  stored: FileColumn[];
  partitionBy: FileColumn[];
  sortBy: FileColumn[];
}

export interface Partition {
  /** The engine's text for each value of `partitionBy`. */
  texts: (string | null)[];
  rows: number;
  files: LocalFile[];
}

type OnFile = (file: LocalFile, texts: Partition['texts']) => void;

interface Job extends Layout, Workspace {
  dictionary: string;
  /** Is told of data files as soon as they are written, each with its number as `key`. */
  deliver(files: readonly LocalFile[]): void;
}

/** Enough of a string to choose its file by. The whole of it might not fit a sort. */
const RANKED_CHARACTERS = 64;
/** Each lot has buffers for each column. */
const MOST_COLUMNS_FOR_LOTS = 100;

export async function writeArranged(
  workspace: Workspace,
  sql: string,
  layout: Layout,
  onFile: OnFile,
): Promise<Partition[]> {
  const stages = await stagesOf(workspace, sql, layout);
  const atOnce = stagesAtOnce(stages, workspace.limits);
  const write = async (engine: Engine, staged: Stage): Promise<Partition[]> => {
    const partitions = await writeStage({ ...workspace, engine }, staged, layout, onFile);
    await removeFiles(staged.files);
    return partitions;
  };
  const { engine } = workspace;
  const written = await mapSettled(
    stages,
    (staged) => (atOnce > 1 ? engine.withSibling((sibling) => write(sibling, staged)) : write(engine, staged)),
    atOnce,
  );
  return written.flat();
}

/** No partition is in two of them. Several small ones are quicker to write than one that needs a sort. */
async function stagesOf(workspace: Workspace, sql: string, layout: Layout): Promise<Stage[]> {
  const [query, keys] = [stagingSql(sql, layout), partitionKeys(layout)];
  const inLots = keys.length > 0 && leavesOf(layout.stored).length <= MOST_COLUMNS_FOR_LOTS;
  const lots = inLots ? await stageInLots(workspace, query, keys).catch(unlessOutOfMemory) : undefined;
  if (lots) return lots;
  const whole = await stage(workspace, query);
  return whole ? [whole] : [];
}

async function writeStage(workspace: Workspace, staged: Stage, layout: Layout, onFile: OnFile): Promise<Partition[]> {
  const { engine, limits } = workspace;
  try {
    const planned = await planPartitions(engine, layout, staged, rowsPerFile(staged, layout.sortBy.length > 0, limits));
    const range = { first: 0, end: planned.at(-1)?.end ?? 0 };
    const partitions = planned.map(({ texts, rows }) => ({ texts, rows, files: [] as LocalFile[] }));
    const owners = planned.flatMap(({ first, end }, index) => Array<number>(end - first).fill(index));
    const ownerOf = (file: LocalFile): Partition | undefined => partitions[owners[Number(file.key)] ?? -1];
    const deliver = (files: readonly LocalFile[]): void => {
      for (const file of files) onFile(file, ownerOf(file)?.texts ?? []);
    };
    const job = { ...layout, ...workspace, dictionary: dictionaryFor(staged.rows / range.end), deliver };
    const rows = await numberRows(job, staged, range.end > planned.length);
    for (const file of await writeRange(job, rows, staged, range)) ownerOf(file)?.files.push(file);
    return partitions;
  } finally {
    await engine.run('DROP TABLE IF EXISTS delta_partitions; DROP TABLE IF EXISTS delta_placement');
  }
}

function stagingSql(sql: string, { stored, partitionBy }: Layout): string {
  const data = stored.map(({ name }, position) => `${identifier(name)} AS c${position}`);
  const keys = partitionBy.map(({ name, type }, position) => {
    // As numbers, 0.0 and -0.0 would fall into one partition.
    const key = type === 'float' || type === 'double' ? `CAST(${identifier(name)} AS VARCHAR)` : identifier(name);
    return `${key} AS p${position}`;
  });
  return `SELECT ${[...data, ...keys].join(', ')} FROM (${sql})`;
}

function partitionKeys({ partitionBy }: Layout): string[] {
  return partitionBy.map((_, position) => `p${position}`);
}

function sortKeys({ stored, sortBy }: Layout): string[] {
  return sortBy.map((column) => `c${stored.indexOf(column)}`);
}

/** Fills `delta_partitions`, which gives each partition a range of file numbers. */
async function planPartitions(
  engine: Engine,
  layout: Layout,
  staged: Stage,
  most: number,
): Promise<(Omit<Partition, 'files'> & FileRange)[]> {
  const keys = partitionKeys(layout);
  await engine.run(`
    CREATE TEMP TABLE delta_partitions AS
    SELECT *, (row_count + ${most - 1}) // ${most} AS file_count,
      CAST(sum(file_count) OVER (${keys.length > 0 ? `ORDER BY ${keys.join(', ')}` : ''}) - file_count AS INTEGER) AS first_file
    FROM (SELECT ${[...keys, 'count(*) AS row_count'].join(', ')} FROM ${relationOf(staged.files)} GROUP BY ALL)`);
  // The dot keeps a U+FEFF at the start of a value, which the engine's client would drop.
  const texts = keys.map((key, position) =>
    layout.partitionBy[position]?.type === 'timestamp'
      ? `'.' || timezone('UTC', ${key}) || CASE WHEN isfinite(${key}) THEN '+00' ELSE '' END`
      : `'.' || CAST(${key} AS VARCHAR)`,
  );
  const planned = await engine.rows<{ texts: (string | null)[]; rows: bigint; first: number; files: bigint }>(`
    SELECT [${texts.join(', ')}] AS texts,
      row_count AS "rows", first_file AS "first", file_count AS files
    FROM delta_partitions ORDER BY first_file`);
  return planned.map(({ texts, rows, first, files }) => ({
    texts: texts.map((text) => text?.slice(1) ?? null),
    rows: Number(rows),
    first,
    end: first + Number(files),
  }));
}

/** A query for the staged data columns, with each row's `row_id` and `file_number`. */
async function numberRows(job: Job, staged: Stage, somePartitionIsSplit: boolean): Promise<string> {
  const data = job.stored.map((_, position) => `c${position}`).join(', ');
  const rows = `(SELECT *, ${ROW_ID} AS row_id FROM ${relationOf(staged.files)}) staged`;
  const isSame = partitionKeys(job).map((key) => `staged.${key} IS NOT DISTINCT FROM delta_partitions.${key}`);
  const withPartition = `${rows} LEFT JOIN delta_partitions ON ${isSame.join(' AND ') || 'true'}`;
  if (!somePartitionIsSplit) return `SELECT ${data}, row_id, first_file AS file_number FROM ${withPartition}`;
  // Only the keys are sorted here. A partition's files get equal shares, and do not overlap in the sort order.
  const keys = sortKeys(job).map((key, position) =>
    job.sortBy[position]?.type === 'string' ? `left(${key}, ${RANKED_CHARACTERS}) AS ${key}` : key,
  );
  const rank = `row_number() OVER (PARTITION BY first_file ORDER BY ${[...sortKeys(job), 'row_id'].join(', ')}) - 1`;
  await job.engine.run(`
    CREATE TEMP TABLE delta_placement AS
    SELECT row_id, CAST(first_file + (${rank}) * file_count // row_count AS INTEGER) AS file_number
    FROM (SELECT ${[...keys, 'row_id, first_file, file_count, row_count'].join(', ')} FROM ${withPartition})`);
  return `SELECT ${data}, row_id, file_number FROM ${rows} JOIN delta_placement USING (row_id)`;
}

/** Writes the data files of a range, each with its number as `key`. `size` describes `rows`. */
async function writeRange(job: Job, rows: string, size: Size, range: FileRange): Promise<LocalFile[]> {
  if (range.end - range.first === 1) return writeOne(job, rows, range.first);
  const timesTooLarge = overload(size, range.end - range.first, job.limits);
  const allOpen = canKeepOpen(size, range.end - range.first, job.limits);
  const atOnce = timesTooLarge <= 1 ? await writeAtOnce(job, rows, allOpen).catch(unlessOutOfMemory) : undefined;
  if (atOnce) {
    job.deliver(atOnce);
    return atOnce;
  }
  let files: LocalFile[] = [];
  for (const group of split(range, timesTooLarge)) {
    const members = `SELECT * FROM (${rows}) WHERE file_number >= ${group.first} AND file_number < ${group.end}`;
    if (group.end - group.first === 1) {
      files = files.concat(await writeOne(job, members, group.first));
      continue;
    }
    const part = await stage(job, members);
    if (!part) continue;
    files = files.concat(await writeRange(job, `SELECT * FROM ${relationOf(part.files)}`, part, group));
    await removeFiles(part.files);
  }
  return files;
}

async function writeOne(job: Job, rows: string, fileNumber: number): Promise<LocalFile[]> {
  const ordered = job.sortBy.length > 0 ? inOrder(rows, [...sortKeys(job), 'row_id']) : rows;
  const query = `SELECT ${tableColumns(job)} FROM (${ordered})`;
  const files = await copyToParquet(job, query, [job.dictionary, ...fieldIdOptions(job.stored)]);
  const numbered = files.map((file) => ({ ...file, key: String(fileNumber) }));
  job.deliver(numbered);
  return numbered;
}

async function writeAtOnce(job: Job, rows: string, allOpen: boolean): Promise<LocalFile[]> {
  // Rows that arrive file by file leave the writer few files open, so none is closed early and begun again.
  const ordered = allOpen ? rows : inOrder(rows, ['file_number', 'row_id']);
  if (job.sortBy.length === 0) {
    const key = identifier(randomUUID());
    const query = `SELECT ${tableColumns(job)}, file_number AS ${key} FROM (${ordered})`;
    return copyToParquet(job, query, [job.dictionary, ...fieldIdOptions(job.stored), `PARTITION_BY (${key})`]);
  }
  // PARTITION_BY reorders some rows even on one thread, so each file is sorted afterwards.
  const files: LocalFile[] = [];
  for (const unsorted of await copyToParquet(job, ordered, [dictionaryFor(0), 'PARTITION_BY (file_number)'])) {
    files.push(...(await writeOne(job, `SELECT * FROM ${relationOf([unsorted])}`, Number(unsorted.key))));
    await removeFiles([unsorted]);
  }
  return files;
}

/** Memory is planned by the average row, so it may run out where some are far wider. Smaller groups then fit. */
function unlessOutOfMemory(error: unknown): undefined {
  if (error instanceof IngestError && error.reason === 'OutOfMemory') return undefined;
  throw error;
}

function tableColumns({ stored }: Layout): string {
  return stored.map(({ name }, position) => `c${position} AS ${identifier(name)}`).join(', ');
}

/** The sort uses every thread. Numbering its rows leaves one thread to write them, which is what keeps their order. */
function inOrder(rows: string, keys: readonly string[]): string {
  return `SELECT * FROM (SELECT * FROM (${rows}) ORDER BY ${keys.join(', ')}) QUALIFY row_number() OVER () > 0`;
}
