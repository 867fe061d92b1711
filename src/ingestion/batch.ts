import { IngestError } from '../api/errors.ts';
import { count, grouped } from '../api/wording.ts';
import { EngineError } from '../engine/engine.ts';
import { byName } from '../schema/names.ts';
import type { Stamp } from '../targets/ledger.ts';
import { RowsRefused, type Staged } from '../targets/target.ts';
import { exceeds } from '../validation/settings.ts';
import { headerMismatch } from './columns.ts';
import { BadRowsError, type Findings, sentence } from './findings.ts';
import { impliedKinds } from './implied.ts';
import type { Job } from './job.ts';
import { MalformedRows } from './malformed.ts';
import { isFaultOfFile, Miscount, type Part, type PartReader, rowBytesIn, rowsIn, scanOf } from './parts.ts';
import { type Plan, planLoad } from './plan.ts';
import { Profiler } from './profiler.ts';
import { Screen } from './screen.ts';
import { BAD_ROW, loadSql } from './select.ts';
import { assertManifestFits } from './slips.ts';
import type { BatchFile } from './source-file.ts';
import { unmarkedPaths } from './warnings.ts';

/** `refused`: the table has not taken the rows as they are. */
type Screened = { plan: Plan; screen: Screen; refused?: RowsRefused };
type Tried<Result> = { plan: Plan; result: Result } | Screened;

export interface Consumer<Result> {
  /** Takes a batch's rows. `sql` is absent when no file has any. */
  take(plan: Plan, sql: string | undefined): Promise<Result>;
  rowsOf(result: Result): number;
  discard?(result: Result): Promise<void>;
}

/** Has the target write the rows, and publish none. */
export function stager({ target, engine }: Job, replaced?: () => Stamp[]): Consumer<Staged> {
  return {
    take: ({ layout, pipeline }, sql) => target.stage(engine, layout, sql, replaced?.(), rowBytesIn(pipeline.parts)),
    rowsOf: ({ counts }) => counts.rows,
    discard: (staged) => staged.discard(),
  };
}

export interface Batch {
  job: Job;
  reader: PartReader;
  files: BatchFile[];
  /** Of rejected files too, as far as they could be opened. */
  parts: Part[];
  findings: Findings;
  /** The consumer does not offer the rows to the table. */
  isRehearsal?: boolean;
}

/** `refusal`: bad rows fail the run. With neither that nor a `result`, the table is left as it is. */
export type Consumed<Result> = { plan: Plan; result: Result } | { plan?: Plan; refusal?: IngestError };

/**
 * Hands a batch's rows to `consumer`, in one pass if all goes well. Otherwise it learns from the failure and starts
 * again: a file that the engine refused goes through its exact reader, a value beyond the sample widens its column or
 * settles its notation, and bad rows and files go where `onError` says. It keeps `batch.parts` up to date.
 */
export async function consumeBatch<Result>(batch: Batch, consumer: Consumer<Result>): Promise<Consumed<Result>> {
  const { job, findings } = batch;
  const reread = new Set<number>();
  if (hasNothingToPlanFrom(batch)) return setAllAside(batch);
  assertManifestFits(job, batch.parts);
  for (;;) {
    const refusal = await rejectUnfitFiles(batch);
    if (refusal) return { refusal };
    const accepted = acceptedParts(batch);
    if (!isWorthLoading(batch, accepted)) return {};
    try {
      const parts = accepted.filter(({ reading }) => reading.scan);
      const clean = await tryClean(batch, accepted, consumer);
      const tried = 'screen' in clean ? await askTable(batch, clean, consumer) : clean;
      if (!('screen' in tried)) return tried;
      const { plan, screen } = tried;
      const bad = findings.count(accepted, screen);
      const refusal = await refusalOf(batch, bad, screen);
      if (refusal) return { plan, refusal };
      if (bad.length === 0 || !(job.onError === 'rejectFile' || wouldEmptyTable(job, parts, screen))) {
        return { plan, result: await consumer.take(plan, await withoutBadRows(batch, plan, screen, bad)) };
      }
      // The rest is planned anew, so that a rejected file has no say in the table's columns.
      for (const part of bad) await rejectWithRows(findings, part, screen);
    } catch (error) {
      if (!(error instanceof EngineError)) throw error;
      if (await mendScans(batch, reread)) continue;
      if (error instanceof Miscount) throw new IngestError('InternalError', `${error.message} Nothing was committed.`);
      if (job.derived.length === 0) throw error;
      throw new IngestError('BadRow', `schema.derived fails on a row: ${error.summary}`, { cause: error });
    }
  }
}

/** A stream's first messages may all be malformed, and then tell nothing of its columns. */
function hasNothingToPlanFrom({ job, parts }: Batch): boolean {
  const hasColumns = job.target.table !== undefined || job.settings.complete;
  return job.isStream === true && !hasColumns && parts.every(({ reading }) => reading.rows === 0 && reading.broken);
}

async function setAllAside(batch: Batch): Promise<{ refusal?: IngestError }> {
  const bad = batch.findings.count(batch.parts, undefined);
  const refusal = await refusalOf(batch, bad, undefined);
  if (!refusal) for (const part of bad) await batch.findings.setAside(part, undefined, () => 'skipped');
  return { refusal };
}

export function acceptedParts({ parts, findings }: Batch): Part[] {
  return parts.filter(({ file }) => !findings.isRejected(file));
}

/** The readings whose rows give way to the batch's. */
export function replacedStamps({ files, findings }: Pick<Batch, 'files' | 'findings'>): Stamp[] {
  const replaced = files.filter((file) => file.replaces && !findings.isRejected(file));
  return replaced.flatMap(({ earlier }) => (earlier?.empty ? [] : (earlier?.stamps ?? [])));
}

/**
 * Files without rows are often better left for later. With no declaration they would make a table of text columns for
 * good, and a file of no bytes is more likely a failed upload than a wish to empty the table.
 */
function isWorthLoading({ job, files, findings }: Batch, accepted: readonly Part[]): boolean {
  if (accepted.some(({ reading }) => reading.scan)) return true;
  const rejected = files.filter((file) => findings.isRejected(file)).length;
  if (rejected === files.length) return false;
  if (!job.target.table) return job.settings.complete;
  return job.spec.mode !== 'overwrite' || (rejected === 0 && files.some(({ size }) => size > 0));
}

/** Loads the rows if none is bad and no keys need comparing. Otherwise it screens them. */
async function tryClean<Result>(
  { job, isRehearsal }: Batch,
  accepted: readonly Part[],
  consumer: Consumer<Result>,
): Promise<Tried<Result>> {
  const { engine, settings, target, known, validation } = job;
  const parts = accepted.filter(({ reading }) => reading.scan);
  const profiler = new Profiler(engine, settings, parts);
  await profiler.sample(byName([...known, ...validation.types.filter(({ type }) => type !== 'string')]));
  let screened: { sql: string; screen: Screen } | undefined;
  for (;;) {
    if (await profiler.narrow(await impliedKinds(job, profiler.sources()))) continue;
    const plan = await planLoad(job, parts, profiler.sources());
    if (await profiler.complete([...plan.evolution.doubts.values()].flatMap(({ paths }) => paths))) continue;
    if (await profiler.complete(unmarkedPaths(job, plan))) continue;
    target.assertAccepts(plan.layout);
    if (parts.length === 0) return { plan, result: await consumer.take(plan, undefined) };
    const sql = loadSql(plan.pipeline);
    if (sql === screened?.sql) return { plan, screen: screened.screen };

    const { keys, merge } = plan.pipeline.checks;
    const isForTarget = Boolean(plan.layout.omitted?.sometimes.length || (isRehearsal && target.vet));
    const mustScreen =
      keys.length > 0 || merge !== undefined || isForTarget || accepted.some(({ reading }) => reading.broken);
    let failure: EngineError | undefined;
    try {
      if (!mustScreen) return { plan, result: await takeAll(consumer, plan, sql) };
    } catch (error) {
      if (error instanceof RowsRefused) return { plan, screen: await Screen.of(engine, plan, true), refused: error };
      if (error instanceof Miscount) throw error;
      if (!(error instanceof EngineError && (error.message.includes(BAD_ROW) || job.derived.length > 0))) throw error;
      failure = error;
    }
    const screen = await Screen.of(engine, plan, mustScreen || job.onError === 'skip' || job.onError === 'log');
    if (failure && screen.badRows.size === 0) throw failure;
    // A nested value shows only its first problem, so from the second time on every column is read.
    const others = screened && screen.badRows.size > 0 ? plan.casts.map(({ path }) => path) : [];
    screened = { sql, screen };
    if (!(await profiler.complete([...screen.explicablePaths(), ...others]))) return { plan, screen };
  }
}

async function takeAll<Result>(consumer: Consumer<Result>, plan: Plan, sql: string): Promise<Result> {
  const result = await consumer.take(plan, sql);
  const [expected, found] = [rowsIn(plan.pipeline.parts), consumer.rowsOf(result)];
  if (found === expected) return result;
  await consumer.discard?.(result);
  throw new Miscount(`The files have ${count(expected, 'row')} to load, but ${found} arrived.`);
}

/**
 * A warehouse has its own say on rows, and a trial costs as much as the load. So rows that seem good are simply offered,
 * and those that the table refuses are looked for only after that, or where bad rows are set aside anyway.
 */
async function askTable<Result>(batch: Batch, screened: Screened, consumer: Consumer<Result>): Promise<Tried<Result>> {
  const { job, isRehearsal = false } = batch;
  const { engine, target, onError } = job;
  const { plan, screen } = screened;
  let { refused } = screened;
  if (!target.vet) return screened;
  if (screen.badRows.size > 0 || acceptedParts(batch).some(({ reading }) => reading.broken?.count)) {
    if (onError === 'fail' || onError === 'rejectFile') return screened;
  } else if (!refused && !isRehearsal) {
    try {
      return { plan, result: await consumer.take(plan, screen.rowsSql(false)) };
    } catch (error) {
      if (!(error instanceof RowsRefused)) throw error;
      refused = error;
    }
  }
  const valuesOnly = isRehearsal || !(refused || target.table?.isGuarded || plan.layout.merge);
  const rows = screen.rowsSql(onError === 'log', true);
  const refusals = await target.vet(engine, plan.layout, rows, { replaced: replacedStamps(batch), valuesOnly });
  await screen.refuse(refusals, onError === 'rejectFile');
  return screened;
}

/** A delivery without one good row is no reason to lose a table. */
function wouldEmptyTable({ spec, onError, target }: Job, parts: readonly Part[], { badRows }: Screen): boolean {
  const replacesTable = spec.mode === 'overwrite' && onError === 'skip' && target.table !== undefined;
  return replacesTable && parts.every((part) => badRows.get(part)?.length === part.reading.rows);
}

/** Rejects files with the wrong header, or with none but malformed rows. Under `onError: fail` it throws. */
async function rejectUnfitFiles(batch: Batch): Promise<IngestError | undefined> {
  const { job, findings } = batch;
  const fitting = new Set<string>();
  for (const part of acceptedParts(batch).filter(({ reading }) => reading.scan)) {
    const mismatch = fitting.has(part.key) ? undefined : headerMismatch(part, job);
    if (!mismatch) fitting.add(part.key);
    else if (job.onError === 'fail') throw mismatch;
    else findings.reject(part.file, mismatch);
  }
  const withRows = new Set(acceptedParts(batch).flatMap(({ file, reading }) => (reading.scan ? [file] : [])));
  const hopeless = findings.count(
    acceptedParts(batch).filter(({ file }) => !withRows.has(file)),
    undefined,
  );
  const refusal = await refusalOf(batch, hopeless, undefined);
  if (!refusal) for (const part of hopeless) await rejectWithRows(findings, part, undefined);
  return refusal;
}

async function rejectWithRows(findings: Findings, part: Part, screen: Screen | undefined): Promise<void> {
  await findings.setAside(part, screen, () => 'fileRejected');
  const { first = '', badRows } = findings.of(part.file);
  const all = badRows > 1 ? ` The file has ${count(badRows, 'bad row')}.` : '';
  findings.reject(part.file, { reason: 'BadRow', message: sentence(first) + all });
}

/** Why the bad rows counted so far, the latest of them in `bad`, end the run. */
async function refusalOf(
  { job, findings, parts }: Batch,
  bad: readonly Part[],
  screen: Screen | undefined,
): Promise<IngestError | undefined> {
  const { maxErrors } = job.validation;
  const [badRows, rows] = [findings.total('badRows'), rowsIn(parts)];
  if (bad.length === 0 || (job.onError !== 'fail' && !exceeds(maxErrors, badRows, rows))) return undefined;
  await findings.describe(bad, screen);
  if (job.onError === 'fail') return new BadRowsError('BadRow', findings.summary(), findings);
  return tooManyErrors(job.validation, findings, rows);
}

export function tooManyErrors({ maxErrors }: Job['validation'], findings: Findings, rows: number): IngestError {
  return new BadRowsError(
    'TooManyErrors',
    `${count(findings.total('badRows'), 'bad row')} among ${grouped(rows)} is more than validation.maxErrors (${maxErrors}) allows, so nothing was loaded. The first: ${sentence(findings.descriptions[0] ?? '')}`,
    findings,
  );
}

/** Sends bad rows to quarantine, and gives the SELECT of what loads. */
async function withoutBadRows({ job, findings }: Batch, plan: Plan, screen: Screen, bad: Part[]): Promise<string> {
  const flags = job.onError === 'log' && bad.length > 0;
  const malformed = flags && !job.target.table?.isGuarded ? MalformedRows.ifStorable(job.engine, plan) : undefined;
  findings.keepNotations(plan, bad);
  for (const part of bad) {
    await findings.setAside(part, screen, async (record) => {
      if (record.malformed) await malformed?.add(part, record);
      return (record.malformed ? malformed : flags && record.storable) ? 'loaded' : 'skipped';
    });
  }
  const nulls = await malformed?.rowsSql();
  return nulls ? `${screen.rowsSql(flags)} UNION ALL ${nulls}` : screen.rowsSql(flags);
}

/** Finds the files that the engine refuses, and has them read the exact way or rejected. False if there is none. */
async function mendScans({ job, reader, parts, findings }: Batch, reread: Set<number>): Promise<boolean> {
  let mended = false;
  for (const [index, part] of parts.entries()) {
    const refusal = findings.isRejected(part.file) ? undefined : await scanFault(job, part);
    if (!refusal) continue;
    mended = true;
    try {
      if (!part.reading.reread || reread.has(index)) throw unreadable(part, refusal);
      reread.add(index);
      parts[index] = reader.part(part.file, { ...part, reading: await part.reading.reread() });
    } catch (error) {
      if (job.onError === 'fail' || !isFaultOfFile(error)) throw error;
      findings.reject(part.file, error);
    }
  }
  return mended;
}

async function scanFault({ engine }: Job, part: Part): Promise<EngineError | undefined> {
  if (!part.reading.scan) return undefined;
  try {
    const [found] = await engine.rows<{ rows: number }>(
      `SELECT count(*)::DOUBLE AS "rows", max(hash(COLUMNS(*))) FROM (${scanOf([part])})`,
    );
    const { rows } = part.reading;
    return found?.rows === rows ? undefined : new Miscount(`${found?.rows} of its ${count(rows, 'row')} were found`);
  } catch (error) {
    if (error instanceof EngineError) return error;
    throw error;
  }
}

function unreadable({ label, format }: Part, refusal: EngineError): IngestError {
  const message = `${label} cannot be read as ${format}: ${refusal.summary}. Deliver the file again, or remove it.`;
  return new IngestError('UnreadableFile', message, { cause: refusal });
}
