import { mkdir, rm } from 'node:fs/promises';
import { IngestError } from '../api/errors.ts';
import { count, shown } from '../api/wording.ts';
import type { Engine } from '../engine/engine.ts';
import { identifier } from '../engine/sql.ts';
import { engineType, type StructType } from '../schema/types.ts';
import type { Store, StoredFile } from '../storage/store.ts';
import { type AddAction, decodePath } from './actions.ts';
import { type Layout, type Partition, writeArranged } from './arrange.ts';
import { physicalName, physicalType } from './column-mapping.ts';
import { brokenConstraint, type Constraint, unlessBroken } from './constraints.ts';
import { fieldIdOptions, fileColumn, toPhysical } from './file-columns.ts';
import { metNegativeZero, unlessNegativeZero } from './negative-zero.ts';
import {
  copyToParquet,
  dictionaryFor,
  IN_FILES_OF_TARGET_SIZE,
  inAnyOrder,
  limitsOf,
  total,
} from './parquet-writer.ts';
import { assertPartitionable, type PartitionValues, partitionFolder, partitionValue } from './partitions.ts';
import { rebuilt } from './rebuild.ts';
import { leavesOf, statisticsJson } from './statistics.ts';
import { mendStringBounds } from './string-bounds.ts';
import { requiredColumn } from './table-schema.ts';
import { discardFiles, Uploads } from './uploads.ts';

export interface WriteRequest {
  engine: Engine;
  store: Store;
  /** A SELECT with the schema's columns, by name, in their engine types. A -0.0 or lack of memory has it evaluated again. */
  sql: string;
  /** About what one of its rows takes. A partitioned write is quicker for knowing that they are narrow. */
  rowBytes?: number | undefined;
  schema: StructType;
  partitionColumns: readonly string[];
  sortBy?: readonly string[] | undefined;
  /** A row that breaks one is a `BadRow`. */
  constraints?: readonly Constraint[] | undefined;
}

export interface Written {
  adds: AddAction[];
  rows: number;
  warnings: string[];
}

/** Puts the rows in the table's folder as data files, which no reader sees before a commit. A failure leaves none. */
export async function writeDataFiles(request: WriteRequest): Promise<Written> {
  const { engine, store } = request;
  const layout = layoutOf(request);
  const folder = engine.scratch.newPath();
  await mkdir(folder);
  const uploads = new Uploads(store, engine.scratch);
  try {
    const partitions = await writeLocally(request, layout, folder, uploads);
    const files = partitions.flatMap((partition) => partition.files);
    assertComplete(partitions, layout);
    await mendStringBounds(engine, files, leavesOf(layout.stored));
    const adds = await upload(uploads, partitions, layout);
    return { adds, rows: total(files, (file) => file.rows), warnings: emptyStringWarnings(partitions, layout) };
  } catch (error) {
    await uploads.discard();
    throw error;
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Only for files that no commit can refer to. One that cannot be removed is left: it costs space and nothing else. */
export async function discardDataFiles(store: Store, adds: readonly Pick<AddAction, 'path'>[]): Promise<void> {
  await discardFiles(
    store,
    adds.map(({ path }) => decodePath(path)),
  );
}

function layoutOf({ schema, partitionColumns, sortBy = [] }: WriteRequest): Layout {
  const partitionBy = partitionColumns.map((name) => requiredColumn(schema, name, 'partitionBy'));
  assertPartitionable(partitionBy, schema.fields.length);
  const stored = schema.fields.filter((column) => !partitionBy.includes(column));
  const sorted = sortBy
    .map((name) => requiredColumn(schema, name, 'sortBy'))
    .filter((column) => stored.includes(column));
  const inFiles = stored.map(fileColumn);
  return {
    stored: inFiles,
    partitionBy: partitionBy.map(fileColumn),
    sortBy: [...new Set(sorted)].flatMap((column) => inFiles.filter(({ logical }) => logical === column)),
  };
}

async function writeLocally(
  { engine, store, sql, rowBytes, schema, constraints = [] }: WriteRequest,
  layout: Layout,
  folder: string,
  uploads: Uploads,
): Promise<Partition[]> {
  const limits = await limitsOf(engine);
  const write = async (noDictionaries: boolean): Promise<Partition[]> => {
    // A file whose types differ from the schema's would break the table for every reader.
    const columns = schema.fields.map((column, position) => {
      const { name, type } = column;
      const cast = rebuilt(`CAST(given.${identifier(name)} AS ${engineType(type)})`, toPhysical(type));
      const value = noDictionaries ? cast : unlessNegativeZero(cast, physicalType(type));
      return `${position === 0 ? unlessBroken(value, 'given', constraints) : value} AS ${identifier(physicalName(column))}`;
    });
    const typed = `SELECT ${columns.join(', ')} FROM (${sql}\n) given`;
    const workspace = { engine, folder, limits, noDictionaries, rowBytes };
    if (layout.partitionBy.length + layout.sortBy.length > 0) {
      return writeArranged(workspace, typed, layout, ({ path }, texts) =>
        uploads.sendAhead(path, placeOf(texts, layout).folder),
      );
    }
    const options = [dictionaryFor(Infinity), IN_FILES_OF_TARGET_SIZE, ...fieldIdOptions(layout.stored)];
    const files = await uploads.watching(folder, copyToParquet(workspace, typed, options));
    return [{ texts: [], rows: total(files, (file) => file.rows), files }];
  };
  return inAnyOrder(engine, async () => {
    try {
      return await write(false);
    } catch (error) {
      if (!metNegativeZero(error)) throw error;
      return write(true);
    }
  }).catch((error: unknown) => {
    throw brokenConstraint(error, constraints, store.location) ?? error;
  });
}

function assertComplete(partitions: readonly Partition[], { stored }: Layout): void {
  for (const { rows, files } of partitions) {
    const written = total(files, (file) => file.rows);
    if (written !== rows) {
      throw new IngestError(
        'InternalError',
        `A partition has ${count(rows, 'row')}, but its data files hold ${written}.`,
      );
    }
    for (const { name, nullable, logical } of stored) {
      if (nullable || !files.some((file) => Number(file.columns.get(identifier(name))?.null_count) > 0)) continue;
      throw new IngestError(
        'BadRow',
        `Column ${shown(logical.name)} is NOT NULL, but a row has a null. Give it a value.`,
      );
    }
  }
}

function placeOf(
  texts: Partition['texts'],
  { partitionBy }: Layout,
): { partitionValues: PartitionValues; folder: string } {
  const partitionValues = Object.fromEntries(
    partitionBy.map((column, position) => [column.name, partitionValue(column.logical, texts[position] ?? null)]),
  );
  return { partitionValues, folder: partitionFolder(partitionBy, partitionValues) };
}

async function upload(uploads: Uploads, partitions: readonly Partition[], layout: Layout): Promise<AddAction[]> {
  const leaves = leavesOf(layout.stored);
  const planned = partitions.flatMap(({ texts, files }) => {
    const place = placeOf(texts, layout);
    return files.map((file) => ({ ...file, ...place, stats: statisticsJson(file, leaves) }));
  });
  const stored = await uploads.finish(planned);
  return planned.map(({ partitionValues, stats }, index) => {
    const { path, size, modifiedMs } = stored[index] as StoredFile;
    return { path, partitionValues, size, modificationTime: Math.floor(modifiedMs), dataChange: true, stats };
  });
}

function emptyStringWarnings(partitions: readonly Partition[], { partitionBy }: Layout): string[] {
  return partitionBy.flatMap(({ logical: { name } }, position) => {
    const rows = total(partitions, (partition) => (partition.texts[position] === '' ? partition.rows : 0));
    if (rows === 0) return [];
    return `Partition column ${shown(name)} is an empty string in ${count(rows, 'row')}, which Delta stores as null.`;
  });
}
