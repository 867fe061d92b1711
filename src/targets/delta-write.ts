import { IngestError } from '../api/errors.ts';
import type { AddAction } from '../delta/actions.ts';
import type { Change } from '../delta/change.ts';
import { hasChangeFeed, writeChangeFiles } from '../delta/change-feed.ts';
import { assertAllowed } from '../delta/commit.ts';
import { constraintsOf } from '../delta/constraints.ts';
import { totalRows } from '../delta/data-files.ts';
import { schemaAfter } from '../delta/definition.ts';
import { total } from '../delta/parquet-writer.ts';
import { partitionKey } from '../delta/partition-values.ts';
import { placesWhere, type TableFiles } from '../delta/places.ts';
import { rowsAt, rowsOf, withoutRows, writeCounted } from '../delta/rewrite.ts';
import type { Snapshot } from '../delta/state.ts';
import { requiredColumn } from '../delta/table-schema.ts';
import { withWorkTables } from '../delta/work-tables.ts';
import { discardDataFiles, type WriteRequest, type Written, writeDataFiles } from '../delta/write.ts';
import type { Engine } from '../engine/engine.ts';
import type { Store } from '../storage/store.ts';
import type { Layout, RowCounts } from './layout.ts';
import { stageMerge } from './merge/merge.ts';

export interface ChangeRequest {
  /** It must be allowed to read the table's folder. */
  engine: Engine;
  /** The table's. */
  store: Store;
  snapshot: Snapshot | undefined;
  layout: Layout;
  /** The source: the layout's fields by name, and for a merge its `MERGE_COLUMNS`. Undefined: no rows. */
  sql: string | undefined;
  rowBytes?: WriteRequest['rowBytes'];
  /** In place of `sql`, and not for a merge: data files that are in the table's folder already. */
  adopted?: Written;
}

export interface StagedChange {
  /** Ready for `commit`. */
  change: Change;
  counts: RowCounts;
  /** For `overwritePartitions`: the data files of those partitions. */
  replaced?: readonly AddAction[];
  warnings: string[];
}

const NO_FILES: Written = { adds: [], rows: 0, warnings: [] };

/** Writes the data files of a load, and commits nothing. A failure leaves no file behind but those that were adopted. */
export async function stageChange(request: ChangeRequest): Promise<StagedChange> {
  const { store, layout, sql, rowBytes, adopted } = request;
  const table = tableFor(request);
  const blank = blankChange(layout, table.schema);
  if (layout.mode === 'merge') return stageMerge(request, table, blank);

  const written =
    sql === undefined
      ? (adopted ?? NO_FILES)
      : await writeDataFiles({ ...table, sql, rowBytes, sortBy: layout.sortBy });
  try {
    return await replaceRows(request, table, { ...blank, adds: written.adds }, written);
  } catch (error) {
    if (written !== adopted) await discardDataFiles(store, written.adds);
    throw error;
  }
}

/** The table as a load in this layout writes it. Throws if it may not. */
export function tableFor({ engine, store, snapshot, layout }: Omit<ChangeRequest, 'sql'>): TableFiles {
  const { mode, fields, partitionColumns } = layout;
  const columnMapping = snapshot?.columnMapping ?? (layout.mapsColumns ? 'name' : 'none');
  const schema = schemaAfter(snapshot, fields, columnMapping !== 'none');
  if (snapshot) assertAllowed(snapshot, blankChange(layout, schema));
  if (mode === 'overwritePartitions' && partitionColumns.length === 0) {
    throw new IngestError(
      'InvalidSpec',
      `target.mode is overwritePartitions, but the table at ${store.location} has no partition columns. Set target.partitionBy for a new table, or use the mode overwrite.`,
    );
  }
  const constraints = snapshot ? constraintsOf(snapshot, { schema, partitionColumns }) : [];
  return { engine, store, schema, partitionColumns, columnMapping, constraints, files: snapshot?.files ?? [] };
}

function blankChange({ mode, partitionColumns }: Layout, schema: Change['schema']): Change {
  return { mode: mode === 'overwrite' ? mode : 'append', schema, partitionColumns, adds: [] };
}

/** Adds to a change, which has the source's files, the removal of the rows that they replace. */
async function replaceRows(
  { snapshot, layout }: ChangeRequest,
  table: TableFiles,
  change: Change,
  { rows, warnings }: Written,
): Promise<StagedChange> {
  const isReplaced = layout.mode === 'overwritePartitions' ? inPartitionsOf(table, change.adds) : undefined;
  const whole = layout.mode === 'overwrite' ? table.files : table.files.filter((file) => isReplaced?.(file));
  // The commit warns of files that cannot be counted.
  const { rows: deleted } = await totalRows(table.store, whole);
  const counts = { rows, inserted: rows, updated: 0, deleted, superseded: 0, unchanged: 0, deleting: 0 };
  const condition = layout.mode === 'overwrite' ? undefined : layout.replaceWhere;
  if (!snapshot || !(isReplaced || condition)) return { change, counts, warnings };

  const others = { ...table, files: table.files.filter((file) => !isReplaced?.(file)) };
  return withWorkTables(table.engine, async ({ keep }) => {
    const dropped = condition && (await keep(await placesWhere(others, condition)));
    const rewrite = dropped ? await withoutRows(others, dropped) : undefined;
    counts.deleted += rewrite?.droppedRows ?? 0;
    const removes = [...whole, ...(rewrite?.removes ?? [])];
    assertAllowed(snapshot, { ...change, removes });
    const changeFiles =
      dropped && rewrite?.kept.rows && hasChangeFeed(snapshot)
        ? await writeChangeFiles(table, [
            ['delete', await rowsOf(table, whole)],
            ['delete', await rowsAt(others, dropped)],
            ['insert', await rowsOf(table, change.adds)],
          ])
        : [];
    const copied = await writeCounted(others, rewrite ? [rewrite.kept] : [], layout.sortBy).catch(async (error) => {
      await discardDataFiles(table.store, changeFiles);
      throw error;
    });
    const adds = [...change.adds, ...copied.adds];
    const operation = {
      name: 'WRITE',
      parameters: { mode: 'Overwrite', partitionBy: JSON.stringify(table.partitionColumns) },
      metrics: {
        numFiles: adds.length,
        numOutputRows: rows + copied.rows,
        numOutputBytes: total(adds, (file) => file.size),
        numRemovedFiles: removes.length,
        numDeletedRows: counts.deleted,
        numCopiedRows: copied.rows,
      },
    };
    const dependsOn = condition ? () => true : isReplaced;
    return {
      change: { ...change, adds, removes, changeFiles, dependsOn, operation },
      counts,
      warnings,
      replaced: isReplaced && whole,
    };
  });
}

function inPartitionsOf(
  { schema, partitionColumns }: TableFiles,
  files: readonly AddAction[],
): (file: AddAction) => boolean {
  const columns = partitionColumns.map((name) => requiredColumn(schema, name, 'partitionBy'));
  const keys = new Set(files.map((file) => partitionKey(file, columns)));
  return (file) => keys.has(partitionKey(file, columns));
}
