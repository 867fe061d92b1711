import { setImmediate } from 'node:timers/promises';
import { count } from '../../api/wording.ts';
import type { BrokenRecord, RawRecord } from '../format.ts';
import { MIB } from '../limits.ts';
import type { RecordWalk } from '../records/place.ts';
import type { RecordFile } from '../records/record-file.ts';
import type { PlainCopy } from './copy.ts';
import { fromBytes, type Position } from './dialect.ts';
import { type Aftermath, type BrokenRow, brokenRowError, type Fault, problemOf, quoteFault } from './faults.ts';
import type { Layout } from './layout.ts';
import { kindOf } from './names.ts';
import { type Field, type Row, rowsAt } from './rows.ts';
import type { Mark, Tally } from './tally.ts';

/** How far past the first broken row the others are counted. */
const COUNTED_BYTES = 4 * MIB;

export type Verdict = { row: Row; kind: 'data' | 'likeHeader' | 'repeatedHeader' | 'blank' | 'comment' } | BrokenRow;

export function isData({ kind }: Verdict): boolean {
  return kind === 'data' || kind === 'likeHeader';
}

/** Every row from `from` on, a batch at a time. A broken row is given as such, and reading goes on after it. */
export async function* exactRows(layout: Layout, from = layout.start): AsyncGenerator<Verdict[], undefined> {
  const judge = judgeFor(layout);
  for (let at = from; at.offset < layout.csv.end; ) {
    const rows = rowsAt(layout.csv, at, layout.dialect, { width: layout.width });
    const last = rows.at(-1);
    if (!last) return;
    yield rows.map(judge);
    at = last.next;
    await setImmediate();
  }
}

export function judgeFor(layout: Layout): (row: Row) => Verdict {
  const spelled = (fields: readonly Field[]): string[] =>
    fields.map((field) => field?.trim().toLowerCase() ?? '').filter(Boolean);
  const names = spelled(layout.header?.fields ?? []);
  const nameSet = new Set(names);
  // A single word, or numbers, could as well be data.
  const isUnmistakable = names.length > 1 && !names.every(kindOf);
  return (row) => {
    if (row.kind === 'blank' || row.kind === 'comment') return { row, kind: row.kind };
    const first = row.fields.find((field) => field?.trim());
    const cells = first && nameSet.has(first.trim().toLowerCase()) ? spelled(row.fields) : [];
    const isHeader = cells.length === names.length && cells.length > 0 && cells.every((cell) => nameSet.has(cell));
    const isRepeat = isHeader && cells.every((cell, index) => cell === names[index]);
    if (isUnmistakable && isRepeat) return { row, kind: 'repeatedHeader' };
    if (isUnmistakable && isHeader && new Set(cells).size === nameSet.size) {
      return { row, kind: 'otherHeader', cause: 'the header comes again with its columns in another order' };
    }
    const fault = quoteFault(row) ?? widthFault(row, layout) ?? lengthFault(row, layout);
    return fault ? { row, ...fault } : { row, kind: isRepeat ? 'likeHeader' : 'data' };
  };
}

function widthFault(row: Row, { width, names, header }: Layout): Fault | undefined {
  if (row.width === width && (width === names.length || !row.fields.slice(names.length).some((f) => f?.trim()))) {
    return undefined;
  }
  const expected = row.width === width ? names.length : width;
  const beside = (place: string): string => {
    const model = header?.width === expected ? `the header${place} has` : 'the other rows have';
    return `${count(row.width, 'field')} where ${model} ${expected}`;
  };
  const kind = row.width < expected ? 'tooFew' : 'tooMany';
  return { kind, cause: beside(` on line ${header?.line}`), causeApart: `The record has ${beside('')}` };
}

function lengthFault(row: Row, { options: { maxFieldLength: most }, names }: Layout): Fault | undefined {
  if (most === undefined) return undefined;
  const index = row.fields.findIndex((field) => field && field.length > most && [...field].length > most);
  if (index < 0) return undefined;
  return {
    kind: 'tooLong',
    cause: `${names[index] || `field ${index + 1}`} has more than ${count(most, 'character')}`,
  };
}

/** Throws if the first rows at `from` include a broken one. `goodBefore`: how many rows came before them. */
export async function refuseBrokenAt(layout: Layout, from: Position, goodBefore: number): Promise<void> {
  let first: BrokenRow | undefined;
  const aftermath: Aftermath = { broken: 0, isComplete: true, goodBefore, goodAfter: 0, lines: 0 };
  for await (const batch of exactRows(layout, from)) {
    for (const verdict of batch) {
      if ('cause' in verdict) {
        first ??= verdict;
        aftermath.broken++;
      } else if (isData(verdict)) {
        if (first) aftermath.goodAfter++;
        else aftermath.goodBefore++;
      }
      if (first && verdict.kind !== 'blank') aftermath.lines += verdict.row.next.line - verdict.row.line;
    }
    if (!first) return;
    const reached = batch.at(-1)?.row.next.offset ?? 0;
    aftermath.isComplete = reached >= layout.csv.end;
    if (reached - from.offset > COUNTED_BYTES) break;
  }
  if (first) throw brokenRowError(layout, first, aftermath);
}

/**
 * Copies the rows. Broken ones go to `broken`, and without it the first is thrown. Gives a mark before the first, from
 * which it can be found again.
 */
export async function rewrite(
  layout: Layout,
  copy: PlainCopy,
  broken?: RecordFile<BrokenRecord>,
): Promise<Mark | undefined> {
  const { tally } = copy;
  let position = layout.start;
  let firstBroken: Mark | undefined;
  for await (const batch of exactRows(layout)) {
    if (batch.some((verdict) => 'cause' in verdict)) {
      if (!broken) await refuseBrokenAt(layout, position, tally.rows);
      firstBroken ??= { row: tally.rows, position };
    }
    tally.mark(position);
    const lines: string[] = [];
    for (const verdict of batch) {
      const { row, kind } = verdict;
      position = row.next;
      // The rows below it would load into the wrong columns.
      if (verdict.kind === 'otherHeader') throw brokenRowError(layout, verdict);
      if ('cause' in verdict) broken?.add({ ...recordOf(verdict), problem: problemOf(layout, verdict) });
      if (kind === 'blank') tally.seeBlank(row.raw, row.line, row.next.offset >= layout.csv.end);
      if (kind === 'repeatedHeader' || kind === 'likeHeader') tally.note(kind, row.line);
      if (isData(verdict)) lines.push(copy.lineOf(row));
    }
    copy.write(lines);
  }
  return firstBroken;
}

export function recordWalk(layout: Layout, tally: Tally): RecordWalk {
  return async function* (wanted) {
    let at: Mark = { row: 0, position: layout.start };
    while (at.position.offset < layout.csv.end) {
      const [mark] = tally.marksAround(wanted());
      if (mark.position.offset > at.position.offset) at = mark;
      const { value: batch } = await exactRows(layout, at.position).next();
      const last = batch?.at(-1);
      if (!batch || !last) return;
      const records = batch.filter(isData).map(recordOf);
      yield { firstRow: at.row, records };
      at = { row: at.row + records.length, position: last.row.next };
      await setImmediate();
    }
  };
}

function recordOf({ row }: Verdict): RawRecord {
  return { line: row.line, raw: fromBytes(row.raw) };
}
