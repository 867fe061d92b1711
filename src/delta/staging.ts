import { ROWS_HELD_BY_PARTITIONED_WRITE } from '../engine/engine.ts';
import {
  copyToParquet,
  dictionaryFor,
  IN_FILES_OF_TARGET_SIZE,
  type LocalFile,
  pathList,
  total,
  type Workspace,
} from './parquet-writer.ts';

/** What the engine spends on one value beside its content, null or not. */
const BYTES_PER_VALUE = 12;
/** Without a dictionary, the uncompressed size tells how much memory the rows will take. */
const PLAIN = dictionaryFor(0);
const LOTS = 8;
/** Fewer are sorted in less time than the statements for each lot take. */
const LEAST_ROWS_FOR_LOTS = 100_000;
/** Each thread holds this many rows before it sorts them into lots. More are quicker, but only narrow ones fit. */
const ROWS_HELD_FOR_LOTS = { narrow: 16_384, other: 2048 };
const MOST_BYTES_OF_NARROW_ROW = 512;

/** Tells the rows of a stage apart, in a SELECT from its files. */
export const ROW_ID = '(CAST(file_index AS BIGINT) << 40) + file_row_number';

export interface Size {
  rows: number;
  /** Columns, counting each leaf of a nested one. */
  leaves: number;
  bytesOnDisk: number;
  bytesInMemory: number;
}

/** Rows set down in the scratch folder, where they can be measured and read again. */
export interface Stage extends Size {
  files: LocalFile[];
}

/** Undefined if the query has no rows. */
export async function stage(workspace: Workspace, query: string): Promise<Stage | undefined> {
  const files = await copyToParquet(workspace, query, [PLAIN, IN_FILES_OF_TARGET_SIZE]);
  return files.length > 0 ? measured(workspace, files) : undefined;
}

/** Stages that each hold all rows of some values of `keys`. */
export async function stageInLots(workspace: Workspace, query: string, keys: readonly string[]): Promise<Stage[]> {
  const withLot = `SELECT *, hash(${keys.join(', ')}) % ${LOTS} AS lot FROM (${query})`;
  const hold = (rows: number): Promise<void> => workspace.engine.run(`SET partitioned_write_flush_threshold = ${rows}`);
  const { rowBytes = Infinity } = workspace;
  await hold(ROWS_HELD_FOR_LOTS[rowBytes <= MOST_BYTES_OF_NARROW_ROW ? 'narrow' : 'other']);
  const files = await copyToParquet(workspace, withLot, [PLAIN, 'PARTITION_BY (lot)']).finally(() =>
    hold(ROWS_HELD_BY_PARTITIONED_WRITE),
  );
  const areFew = total(files, (file) => file.rows) < LEAST_ROWS_FOR_LOTS;
  const lotOf = ({ key }: LocalFile): string | undefined => (areFew ? 'all' : key);
  const lots: Stage[] = [];
  for (const lot of new Set(files.map(lotOf))) {
    const own = files.filter((file) => lotOf(file) === lot);
    lots.push(await measured(workspace, own));
  }
  return lots;
}

async function measured({ engine }: Workspace, files: LocalFile[]): Promise<Stage> {
  const [size] = await engine.rows<{ bytes: number }>(`
    SELECT CAST(sum(total_uncompressed_size + num_values * ${BYTES_PER_VALUE}) AS DOUBLE) AS bytes
    FROM parquet_metadata(${pathList(files)})`);
  return {
    files,
    rows: total(files, (file) => file.rows),
    leaves: files[0]?.columns.size ?? 0,
    bytesOnDisk: total(files, (file) => file.bytes),
    bytesInMemory: size?.bytes ?? 0,
  };
}
