import { setTimeout as sleep } from 'node:timers/promises';
import { durationMs } from '../api/common.ts';
import { IngestError } from '../api/errors.ts';
import { shown } from '../api/wording.ts';
import type { AddAction } from '../delta/actions.ts';
import { commit } from '../delta/commit.ts';
import { constraintsOf } from '../delta/constraints.ts';
import { openOrCreate } from '../delta/create.ts';
import { schemaAfter } from '../delta/definition.ts';
import { assertWritable } from '../delta/features.ts';
import { LAST_CHECKPOINT_PATH } from '../delta/log.ts';
import { property } from '../delta/properties.ts';
import type { Snapshot } from '../delta/snapshot.ts';
import { columnNamed } from '../delta/table-schema.ts';
import { discardDataFiles, writeDataFiles } from '../delta/write.ts';
import { Engine } from '../engine/engine.ts';
import { engineType, type StructType } from '../schema/types.ts';
import type { Store } from '../storage/store.ts';
import type { LogEntry } from './log-entry.ts';
import { isConflict } from './quarantine.ts';
import { EXPORTS, FILES, type LogTable, RUNS, WATERMARKS } from './run-log-columns.ts';
import { rowsSql } from './run-log-rows.ts';

const FORMAT_VERSION = 1;
const FORMAT_PROPERTY = 'ingest.runLog.formatVersion';
/** Old versions tell nothing that the rows do not, and every append would pay for listing them. */
const PROPERTIES = {
  [FORMAT_PROPERTY]: String(FORMAT_VERSION),
  'delta.logRetentionDuration': 'interval 10 minutes',
  'delta.deletedFileRetentionDuration': 'interval 1 hours',
};
const VERSIONS_PER_UPKEEP = 50;
const MOST_ATTEMPTS = 20;
const BACKOFF_STEP_MS = 25;

interface Once {
  appId: string;
  version: number;
}

/**
 * Adds a run to `ingest/runs`, its files to `ingest/files`, and an export to its two tables as well. With `once`, a
 * table that has this version of the appId or a later one takes nothing, so the call may be repeated or raced.
 */
export async function appendRunLog(lake: Store, entry: LogEntry, once?: Once): Promise<void> {
  // It starts on another thread while the tables' logs are read. Whoever needs it hears of a failure.
  const opening = Engine.open({ mostThreads: 1 });
  const opened = opening.catch(() => undefined);
  const versions = new Map<LogTable, number | undefined>();
  try {
    // The run goes last: one that can be seen has all else.
    for (const table of [FILES, ...(entry.export ? [WATERMARKS, EXPORTS] : []), RUNS]) {
      const [row] = table.rowsOf(entry);
      if (row) versions.set(table, await append(lake, table, entry, once, opening));
      // Queries may name the tables from the first run on. A checkpoint shows cheaply that this one is there.
      else if (!(await lake.within(table.folder).stat(LAST_CHECKPOINT_PATH))) await open(lake, table);
    }
  } finally {
    await (await opened)?.close();
  }
  // Going by the version gives the job to one of the writers.
  for (const [table, version] of versions) if (version && version % VERSIONS_PER_UPKEEP === 0) await tidy(lake, table);
}

/** A failure is passed over: the rows are in, and a later append or `ingest maintain` does the work or tells why not. */
async function tidy(lake: Store, { folder }: LogTable): Promise<void> {
  const { maintainTable } = await import('./maintenance-table.ts');
  const due = { minSmallFiles: 10, vacuumIntervalMs: durationMs('10m') };
  await maintainTable(lake, folder, { compact: true, vacuum: true, sortBy: [], due });
}

function open(lake: Store, { folder, fields }: LogTable): Promise<Snapshot> {
  return openOrCreate(lake.within(folder), { type: 'struct', fields }, PROPERTIES);
}

/** Gives the version that it committed, if the table did not have the entry. */
async function append(
  lake: Store,
  table: LogTable,
  entry: LogEntry,
  transaction: Once | undefined,
  opening: Promise<Engine>,
): Promise<number | undefined> {
  const store = lake.within(table.folder);
  const { key } = table;
  for (let attempt = 1; ; attempt++) {
    const snapshot = await open(lake, table);
    const logged = transaction && snapshot.transactions.get(transaction.appId);
    if (logged && logged.version >= transaction.version) return undefined;
    const layout = { schema: schemaFor(table, snapshot), partitionColumns: key ? [key] : snapshot.partitionColumns };
    const engine = await opening;
    const sql = await rowsSql(engine, table, entry, layout.schema);
    const constraints = constraintsOf(snapshot, layout);
    const { adds } = await writeDataFiles({ ...layout, engine, store, sql, constraints });
    const dependsOn = key
      ? (file: AddAction) => file.partitionValues[key] === adds[0]?.partitionValues[key]
      : undefined;
    const replacing = dependsOn && { dependsOn, removes: snapshot.files.filter(dependsOn) };
    try {
      return (await commit(store, snapshot, { ...layout, ...replacing, mode: 'append', adds, transaction })).version;
    } catch (error) {
      // After any other failure the commit may have landed, and would need its files.
      if (!isConflict(error)) throw error;
      await discardDataFiles(store, adds);
      if (attempt === MOST_ATTEMPTS) throw error;
      await sleep(Math.random() * attempt * BACKOFF_STEP_MS);
    }
  }
}

/** The table's columns, and after them those of ours that it lacks. Throws if it cannot take our rows. */
function schemaFor({ fields }: LogTable, snapshot: Snapshot): StructType {
  const { schema, location, metadata } = snapshot;
  const refuse = (problem: string): never => {
    throw new IngestError('UnsupportedTable', `The run log at ${location} ${problem}.`);
  };
  assertWritable(snapshot, { removesData: false });
  if (Number(property(metadata, FORMAT_PROPERTY)) > FORMAT_VERSION) {
    refuse('was made by a newer ingest-operator. Upgrade this one');
  }
  for (const { name, type, nullable } of schema.fields) {
    const ours = columnNamed({ type: 'struct', fields }, name);
    const advice = 'Move that table away, and the next run makes a new one';
    if (!ours && !nullable) refuse(`has the NOT NULL column ${shown(name)}, which ingest cannot fill. ${advice}`);
    if (ours && engineType(ours.type) !== engineType(type)) {
      refuse(`has column ${shown(name)} as ${engineType(type)}, not ${engineType(ours.type)}. ${advice}`);
    }
  }
  const lacking = fields.filter(({ name }) => !columnNamed(schema, name));
  return schemaAfter(snapshot, [...schema.fields, ...lacking], snapshot.columnMapping !== 'none');
}
