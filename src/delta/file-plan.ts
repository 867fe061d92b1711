import { ROWS_HELD_BY_PARTITIONED_WRITE } from '../engine/engine.ts';
import { type Limits, TARGET_FILE_BYTES } from './parquet-writer.ts';
import type { Size } from './staging.ts';

// The engine spills a sort or a partitioned write only in part: each holds a fixed count of rows in memory, however
// wide they are. These are its counts.
const ROWS_HELD_BY_SORT_THREAD = 122_880;
const MOST_OPEN_FILES = 100;
const BYTES_PER_COLUMN_OF_OPEN_FILE = 32 * 1024;

/** A sort holds its rows twice, and the reader and the writer need room beside it. */
const SHARE_FOR_ROWS = 0.25;
const SHARE_FOR_STAGES_AT_ONCE = 0.4;
/** A running statement takes one of the four threads that Node has for files. */
const MOST_STAGES_AT_ONCE = 3;
const MOST_GROUPS = 8;

/** Data files are numbered; this is from `first` up to but not including `end`. */
export interface FileRange {
  first: number;
  end: number;
}

/** The most rows for one data file: it is near the target size and, if it is to be sorted, can be. */
export function rowsPerFile(size: Size, isSorted: boolean, { memoryBytes, threads }: Limits): number {
  const ofTargetSize = (size.rows * TARGET_FILE_BYTES) / size.bytesOnDisk;
  const inMemory = (size.rows * memoryBytes * SHARE_FOR_ROWS) / size.bytesInMemory;
  const isBoundByMemory = isSorted && inMemory < ROWS_HELD_BY_SORT_THREAD * threads;
  return Math.ceil(isBoundByMemory ? Math.min(inMemory, ofTargetSize) : ofTargetSize);
}

/** How many times over one statement that wrote all these files would use the memory that it may. */
export function overload(size: Size, files: number, { memoryBytes, threads }: Limits): number {
  const rowsHeld = Math.min(size.rows, Math.max(ROWS_HELD_BY_PARTITIONED_WRITE, ROWS_HELD_BY_SORT_THREAD * threads));
  const forRows = (rowsHeld * size.bytesInMemory) / size.rows;
  const forFiles = Math.min(files, MOST_OPEN_FILES) * size.leaves * BYTES_PER_COLUMN_OF_OPEN_FILE;
  return Math.max(forRows, forFiles) / (memoryBytes * SHARE_FOR_ROWS);
}

/** Whether rows may reach these files in any order: each then stays open, and holds its rows until the end. */
export function canKeepOpen(size: Size, files: number, { memoryBytes }: Limits): boolean {
  return files <= MOST_OPEN_FILES && size.bytesInMemory <= memoryBytes * SHARE_FOR_ROWS;
}

/** A partitioned write leaves threads idle while it ends its files, and another stage can use them. */
export function stagesAtOnce(stages: readonly Size[], { memoryBytes, threads }: Limits): number {
  const largest = Math.max(...stages.map(({ bytesInMemory }) => bytesInMemory));
  const fitting = Math.floor((memoryBytes * SHARE_FOR_STAGES_AT_ONCE) / largest);
  return Math.max(1, Math.min(fitting, threads, stages.length, MOST_STAGES_AT_ONCE));
}

/** Each group costs one read of all the rows, so there are few, and those that are still too large are split again. */
export function split({ first, end }: FileRange, timesTooLarge: number): FileRange[] {
  const groups = Math.min(Math.max(Math.ceil(timesTooLarge * 1.2), 2), MOST_GROUPS, end - first);
  const edge = (group: number): number => first + Math.floor(((end - first) * group) / groups);
  return Array.from({ length: groups }, (_, group) => ({ first: edge(group), end: edge(group + 1) }));
}
