import { z } from 'zod';
import { IngestError, toIngestError } from '../api/errors.ts';
import type { TargetSpec } from '../api/target.ts';
import type { Change } from '../delta/change.ts';
import { newFiles, removedFiles } from '../delta/change.ts';
import { commit } from '../delta/commit.ts';
import { constraintsOf } from '../delta/constraints.ts';
import { recordedRows } from '../delta/data-files.ts';
import { schemaAfter } from '../delta/definition.ts';
import { assertCanHold, assertWritable } from '../delta/features.ts';
import { readCommit } from '../delta/log.ts';
import { assertPartitionable } from '../delta/partitions.ts';
import { scanSql } from '../delta/scan.ts';
import { type AddAction, loadSnapshot, type Snapshot } from '../delta/snapshot.ts';
import { columnNamed } from '../delta/table-schema.ts';
import { discardDataFiles } from '../delta/write.ts';
import { type Engine, EngineError } from '../engine/engine.ts';
import { withLocalFile } from '../storage/local-file.ts';
import type { Store } from '../storage/store.ts';
import { type ChangeRequest, stageChange } from './delta-write.ts';
import { type FollowUp, followUp } from './follow-up.ts';
import type { Layout } from './layout.ts';
import type { Stamp } from './ledger.ts';
import { asItEnded } from './log-entry.ts';
import { assertMergeable } from './merge/merge.ts';
import { assertIsQuarantine, isConflict, stampedWith, updateQuarantine } from './quarantine.ts';
import {
  APP_ID,
  findHead,
  pointTo,
  readChain,
  readStored,
  recordPath,
  storedText,
  versioned,
  writeRecord,
} from './records.ts';
import { appendRunLog } from './run-log.ts';
import { sharingOf } from './shares.ts';
import type { Publication, Published, Staged, Target } from './target.ts';

/** `after`: the table's version when the run looked at it. */
const todo = followUp.extend({ ...versioned, after: z.int() });

export function tableFolder({ schema, table }: Pick<TargetSpec, 'schema' | 'table'>): string {
  return `${schema}/${table}`;
}

export function quarantineFolder(spec: Pick<TargetSpec, 'schema' | 'table'>): string {
  return `${tableFolder(spec)}_quarantine`;
}

export async function openLakehouseTable(datastore: Store, spec: TargetSpec): Promise<Target> {
  const store = datastore.within(tableFolder(spec));
  const quarantine = datastore.within(quarantineFolder(spec));
  const snapshot = await loadSnapshot(store);
  if (snapshot) assertLoadable(snapshot, spec);
  const head = await findHead(store, snapshot);
  // Before the chain: once this file has gone, the chain is sure to show how the moves ended.
  const left = head.record === undefined ? undefined : await readStored(store, recordPath(head.record, 'todo'), todo);
  const chain = await readChain(store, head.record, left !== undefined);

  function published(record: number, work: FollowUp, version: number | undefined, warnings: string[]): Published {
    const once = { appId: `${APP_ID}/${chain.id}`, version: record };
    const rows = recordPath(record, 'rows');
    const withRows = async (use: (localPath: string) => Promise<void>): Promise<void> => {
      const file = await store.stat(rows);
      if (!file) throw new IngestError('StorageError', `${store.location}/${rows}, which holds bad rows, is missing.`);
      return withLocalFile(store, file, use);
    };
    return {
      version,
      warnings,
      followUp: work,
      updateQuarantine: () => updateQuarantine(quarantine, work.quarantine, withRows, once),
      async close(stayed) {
        await appendRunLog(datastore, asItEnded(work.log, version, new Set(stayed)), once);
        if (stayed.length > 0) await store.create(recordPath(record, 'stayed'), storedText({ paths: stayed }));
        if (work.quarantine.added) await store.remove(rows);
        await store.remove(recordPath(record, 'todo'));
      },
    };
  }

  /** Without a change, there is no table to commit to. */
  async function publish(
    change: Change | undefined,
    publication: Publication,
    discard?: () => Promise<void>,
  ): Promise<Published> {
    const { entry, followUp: work, quarantineRows } = publication;
    if (quarantineRows) assertIsQuarantine(await loadSnapshot(quarantine));
    const record = await writeRecord(store, chain, entry);
    if (quarantineRows) await store.upload(quarantineRows, recordPath(record, 'rows'));
    await store.create(recordPath(record, 'todo'), storedText({ ...work, after: snapshot?.version ?? -1 }));
    try {
      // A commit knows nothing of pointers, nor a pointer of commits.
      if (snapshot?.transactions.get(APP_ID) === undefined && (await isStale())) throw cameSecond(store);
      if (!change) {
        if (!(await pointTo(store, head, record))) throw cameSecond(store);
        return published(record, work, undefined, []);
      }
      const started = performance.now();
      const transaction = { appId: APP_ID, version: record };
      const { version, warnings } = await commit(store, snapshot, { ...change, transaction });
      const phases = { ...work.log.phases, commit: (performance.now() - started) / 1000 };
      return published(record, { ...work, log: { ...work.log, phases } }, version, warnings);
    } catch (error) {
      // After any other failure the commit may have landed, and would need its files.
      if (!isConflict(error)) throw error;
      await discard?.();
      for (const file of ['todo', 'rows', 'json'] as const) await store.remove(recordPath(record, file));
      throw error;
    }
  }

  async function stage(
    engine: Engine,
    given: Layout,
    rows: Pick<ChangeRequest, 'sql' | 'rowBytes' | 'adopted'>,
    stamps: readonly Stamp[],
  ): Promise<Staged> {
    const layout = stamps.length > 0 ? { ...given, replaceWhere: stampedWith(stamps) } : given;
    const { change, counts, warnings, replaced } = await stageChange({ engine, store, snapshot, layout, ...rows });
    const removed = new Set(removedFiles(snapshot, change).map(({ path }) => path));
    const adopted = new Set(rows.adopted?.adds);
    const discard = (): Promise<void> =>
      discardDataFiles(
        store,
        newFiles(change).filter((file) => !adopted.has(file)),
      );
    return {
      counts,
      warnings,
      displaced: snapshot && replaced && (await stampsIn(engine, store, { ...snapshot, files: [...replaced] })),
      tableRows: rowsIn([...(snapshot?.files ?? []).filter(({ path }) => !removed.has(path)), ...change.adds]),
      discard,
      publish: (publication) => publish(change, publication, discard),
    };
  }

  async function isStale(): Promise<boolean> {
    return (await findHead(store, await loadSnapshot(store))).record !== head.record;
  }

  return {
    name: `${spec.schema}.${spec.table}`,
    table: snapshot && {
      version: snapshot.version,
      fields: snapshot.schema.fields,
      partitionColumns: snapshot.partitionColumns,
      rows: rowsIn(snapshot.files),
    },
    ledger: chain.ledger,
    unfinished:
      left && head.record !== undefined
        ? published(head.record, left, await versionOf(store, snapshot, head.record, left.after), [])
        : undefined,
    folders: [...store.inPlace(['.']), ...quarantine.inPlace(['.'])],
    isStale,
    assertAccepts({ fields, partitionColumns, merge }) {
      if (snapshot) assertCanHold(snapshot, { type: 'struct', fields });
      if (snapshot && merge) assertMergeable(snapshot, merge);
      assertPartitionable(
        fields.filter(({ name }) => partitionColumns.includes(name)),
        fields.length,
      );
    },
    constraints({ fields, partitionColumns }) {
      return snapshot
        ? constraintsOf(snapshot, { schema: schemaAfter(snapshot, fields, false), partitionColumns })
        : [];
    },
    stage: (engine, layout, sql, stamps = [], rowBytes) => stage(engine, layout, { sql, rowBytes }, stamps),
    sharing: sharingOf(store, snapshot, spec, stage),
    note(publication) {
      if (!snapshot) return publish(undefined, publication);
      const { schema, partitionColumns } = snapshot;
      return publish({ mode: 'append', schema, partitionColumns, adds: [] }, publication);
    },
    async quarantined(engine) {
      const rows = await loadSnapshot(quarantine);
      assertIsQuarantine(rows);
      return rows && scanSql(engine, quarantine, rows);
    },
  };
}

function assertLoadable(snapshot: Snapshot, spec: TargetSpec): void {
  assertWritable(snapshot, { removesData: spec.mode !== 'append' });
  // An overwrite may change the columns that they read.
  if (spec.mode !== 'overwrite') constraintsOf(snapshot);
  if (spec.columnMapping !== 'name' || snapshot.columnMapping !== 'none') return;
  throw new IngestError(
    'InvalidSpec',
    `target.columnMapping is name, but the table at ${snapshot.location} was made without it. Leave that out, use a new table, or set the table's property delta.columnMapping.mode to name in Spark.`,
  );
}

function rowsIn(files: readonly AddAction[]): number | undefined {
  const rows = files.reduce((sum, file) => sum + (recordedRows(file) ?? Number.NaN), 0);
  return Number.isNaN(rows) ? undefined : rows;
}

/** Undefined where the rows do not tell. A damaged file must not stop the load that replaces it. */
async function stampsIn(engine: Engine, store: Store, rows: Snapshot): Promise<Stamp[] | undefined> {
  if (!columnNamed(rows.schema, '_source_file') || !columnNamed(rows.schema, '_ingested_at')) return undefined;
  try {
    return await engine.rows<Stamp>(
      `SELECT DISTINCT _source_file AS path, epoch_us(_ingested_at)::DOUBLE AS atUs FROM (${await scanSql(engine, store, rows)})`,
    );
  } catch (error) {
    if (error instanceof EngineError || toIngestError(error).reason === 'CorruptTable') return undefined;
    throw error;
  }
}

/** The version that committed a record. */
async function versionOf(
  store: Store,
  snapshot: Snapshot | undefined,
  record: number,
  after: number,
): Promise<number | undefined> {
  for (let version = after + 1; snapshot && version < snapshot.version; version++) {
    const actions = await readCommit(store, version);
    if (actions?.some(({ txn }) => txn?.appId === APP_ID && txn.version === record)) return version;
  }
  return snapshot?.version;
}

function cameSecond({ location }: Store): IngestError {
  return new IngestError('CommitConflict', `Another run has recorded files for ${location} meanwhile. Run again.`);
}
