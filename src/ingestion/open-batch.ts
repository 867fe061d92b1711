import { IngestError } from '../api/errors.ts';
import type { SourceSpec } from '../api/source.ts';
import { listed } from '../api/wording.ts';
import { type Engine, withEngine } from '../engine/engine.ts';
import type { ReadContext } from '../formats/format.ts';
import { byName, nameKey } from '../schema/names.ts';
import { addedColumns } from '../schema/settings.ts';
import { field } from '../schema/types.ts';
import { assertRoomFor } from '../storage/copies.ts';
import { nameOf } from '../targets/ledger.ts';
import type { Batch } from './batch.ts';
import type { CheckedSpec, RowRules } from './check.ts';
import { type Expectation, expectationOf, replacesColumns } from './columns.ts';
import type { Findings } from './findings.ts';
import type { Job } from './job.ts';
import type { RunStamp } from './lineage.ts';
import { type Part, PartReader } from './parts.ts';
import { openReplay } from './replay.ts';
import { mergeKeysOf } from './row-checks.ts';
import { type BatchFile, stamped, stamper } from './source-file.ts';
import type { RunHooks, Survey } from './survey.ts';

const PROGRESS_INTERVAL_MS = 100;
/** Below this, threads gain nothing, and people compare the table with the file by eye. */
const SMALL_BATCH_BYTES = 2 ** 20;

/** Starts the engine, opens the pending files or the quarantined rows, and keeps both while `work` runs. */
export async function withBatch<Result>(
  before: Survey,
  run: RunStamp,
  findings: Findings,
  { onProgress }: RunHooks,
  work: (batch: Batch) => Promise<Result>,
): Promise<Result> {
  const { spec, settings, identities, target, pending, replay } = before;
  const wanted = stamped(pending.wanted, before, run.startedAt).map(
    ({ file, ...rest }): BatchFile => ({ ...file, ...rest }),
  );
  assertReplaceable(wanted);
  const localPaths = identities.store.inPlace(wanted.map(({ path }) => path));
  // Other modes may have much of the table to rewrite.
  const onlyAdds = ['append', 'overwrite'].includes(spec.target.mode) && !wanted.some(({ replaces }) => replaces);
  const batchBytes = wanted.reduce((sum, { size }) => sum + size, 0);
  const isSmall = onlyAdds && batchBytes < SMALL_BATCH_BYTES;
  const options = { folders: target.folders, mostThreads: isSmall ? 1 : Infinity, timeZone: settings.time.timeZone };

  return withEngine({ ...options, files: localPaths }, async (engine) => {
    await assertRoomFor(identities.store, wanted, engine.scratch);
    const { context, reader, jobFor } = beginBatch(engine, before, spec.source, run, batchBytes);
    const onFile = (done: number): void => onProgress?.({ phase: 'Opening files', fraction: done / wanted.length });
    const { files, parts } = replay
      ? await openReplay(before, context, reader, stamper(before, run.startedAt), findings)
      : {
          files: wanted,
          parts: await reader.open(identities, wanted, onFile, (file, error) => findings.reject(file, error)),
        };

    const job = jobFor(parts);
    const ticker =
      onProgress &&
      setInterval(() => onProgress({ phase: 'Loading', fraction: engine.progress ?? 0 }), PROGRESS_INTERVAL_MS);
    try {
      return await work({ job, reader, files, parts, findings });
    } finally {
      clearInterval(ticker);
    }
  });
}

type Terms = CheckedSpec &
  Pick<Survey, 'target' | 'replay' | 'fingerprints'> & { spec: Pick<RowRules, 'target' | 'onError'> };

/** What a batch is read with, and the job that its parts then make. */
export function beginBatch(
  engine: Engine,
  { spec, settings, derived, validation, fingerprints, target, replay }: Terms,
  source: SourceSpec,
  run: RunStamp,
  batchBytes = 0,
): { context: ReadContext; reader: PartReader; jobFor(parts: readonly Part[]): Job } {
  const mode = replay && spec.target.mode !== 'merge' ? 'append' : spec.target.mode;
  const onError = replay && spec.onError !== 'log' ? 'skip' : spec.onError;
  const replacing = replacesColumns(mode, target);
  const expect = (afresh: boolean): Expectation =>
    withDateColumn(
      expectationOf(settings, target, { replacing, afresh }),
      source.dates?.column && settings.naming(source.dates.column),
    );
  const expected = expect(replacing && (target.ledger.reading ?? fingerprints.reading) !== fingerprints.reading);
  const context = {
    engine,
    source,
    declaredNames: settings.complete ? settings.declared.map(({ name }) => name) : [],
    knownNames: expected.known.map(({ name }) => name),
    knownFields: expected.known,
    tolerant: onError !== 'fail',
    batchBytes,
  };
  const computed = new Set([...byName(derived).keys(), ...addedColumns(settings)]);
  const demanded = Object.entries({
    'validation.requiredColumns': validation.requiredColumns,
    'validation.uniqueKeys': validation.uniqueKeys,
    'target.mergeKeys': mergeKeysOf({ spec: spec.target, settings }),
    'target.sequenceBy': spec.target.sequenceBy ? [spec.target.sequenceBy] : [],
  }).flatMap(([where, names = []]) => names.map((name) => ({ name, where })));
  const jobFor = (parts: readonly Part[]): Job => ({
    // Files without rows have no columns to put in place of the table's.
    ...(parts.some(({ reading }) => reading.scan) ? expected : expect(false)),
    ...{ engine, settings, derived, target, run, onError },
    validation: replay ? { ...validation, maxErrors: undefined } : validation,
    spec: { ...spec.target, mode },
    demanded: demanded.filter(({ name }) => !computed.has(nameKey(name))),
    mayDelete: validation.deleteWhen !== undefined,
  });
  return { context, reader: new PartReader(context, settings), jobFor };
}

function withDateColumn({ existing, known }: Expectation, name: string | undefined): Expectation {
  const isNew = name !== undefined && !byName(known).has(nameKey(name));
  return { existing, known: isNew ? [...known, field(name, 'date')] : known };
}

function assertReplaceable(files: readonly BatchFile[]): void {
  const untraced = files.filter(
    ({ replaces, earlier }) =>
      replaces && !earlier?.empty && (earlier?.stamps?.some(({ untraced }) => untraced) ?? true),
  );
  if (untraced.length === 0) return;
  throw new IngestError(
    'InvalidSpec',
    `The earlier rows of ${listed(untraced.map(nameOf))} cannot be found to replace them: they were loaded without _source_file and _ingested_at in schema.lineage. Add both, and rebuild the table once with target.mode: overwrite.`,
  );
}
