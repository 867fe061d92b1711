import { createReadStream, createWriteStream, writeFileSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import type { Scratch } from '../../engine/scratch.ts';
import type { FormFinder } from '../../schema/forms.ts';
import { bytesAt, sizeOf, textAt } from '../encoding/chunks.ts';
import { MIB } from '../limits.ts';
import type { RecordWalk } from '../records/place.ts';
import { Scouts, WORTH_SCOUTS_BYTES } from '../records/scouts.ts';
import { dialectAsBytes, fromBytes, type Position } from './dialect.ts';
import { endOfLine, frameAt, linesIn } from './frame.ts';
import type { Layout } from './layout.ts';
import { rowPatterns, suitsEngine } from './plain.ts';
import { rowsAt } from './rows.ts';
import { BUFFER_BYTES, type EngineFile } from './scan.ts';
import { Tally } from './tally.ts';

/** Strings below 128 KiB are cheap to make and to collect. */
const WINDOW_BYTES = 120 * 1024;
const LONGEST_PLAIN_ROW = 8 * WINDOW_BYTES;
const WINDOWS_BETWEEN_PAUSES = 32;

/** Where a row lies in a text, with its line end. */
type Span = { start: number; end: number; line: number };

/** Either how the engine can read the file, or where the first row is that it must not be given. */
export type Survey = { tally: Tally } & ({ file: EngineFile } | { stoppedAt: Position });

/** Checks in one pass that the engine would read every row as the exact reader does. */
export async function survey(layout: Layout, scratch: Scratch, finders: readonly FormFinder[]): Promise<Survey> {
  const { csv, start, width } = layout;
  const tally = new Tally(layout);
  if (!suitsEngine(layout.dialect)) return { tally, stoppedAt: start };
  const lineEnd = lineEndOf(layout);
  const { delimiter, quote, escape: escaper } = layout.dialect;
  const file: EngineFile = { path: csv.path, delimiter, quote, escape: escaper, lineEnd, width, skip: start.line - 1 };
  const stoppedAt = await firstOddRow(layout, file, tally, finders);
  if (stoppedAt) return { tally, stoppedAt };
  if (tally.rows === 0 || canSkipTo(layout, file)) return { tally, file };
  return { tally, file: { ...file, path: await copyOfRows(layout, lineEnd, scratch), skip: 1 } };
}

async function firstOddRow(
  layout: Layout,
  file: EngineFile,
  tally: Tally,
  finders: readonly FormFinder[],
): Promise<Position | undefined> {
  const [{ csv }, { lineEnd }] = [layout, file];
  const pastPlainRows = rowMatcher(layout, file, tally, finders);
  let position = layout.start;
  let scouts: Scouts | undefined;
  try {
    for (let isStuck = false, windows = 1; position.offset < csv.end; windows++) {
      tally.mark(position);
      if (windows % WINDOWS_BETWEEN_PAUSES === 0) await setImmediate();
      const run = scouts?.ahead(position.offset);
      if (run?.start === position.offset) {
        tally.rows += run.lines;
        position = { offset: run.end, line: position.line + run.lines };
        continue;
      }
      const size: number = isStuck
        ? LONGEST_PLAIN_ROW
        : Math.min(WINDOW_BYTES, (run?.start ?? Infinity) - position.offset);
      const text = textAt(csv.path, position.offset, Math.min(size, csv.end - position.offset));
      const isLast = position.offset + size >= csv.end;
      const next = pastPlainRows(isLast && !text.endsWith(lineEnd) ? text + lineEnd : text, position);
      isStuck = next.offset === position.offset;
      if (isLast ? next.offset < csv.end : isStuck && size === LONGEST_PLAIN_ROW) return next;
      position = next;
      if (scouts || csv.end < WORTH_SCOUTS_BYTES) continue;
      // The first rows have shown the forms. Later ones can only widen them, so what matches now always will.
      const forms = finders.map(({ pattern }) => pattern);
      scouts = new Scouts(csv.path, csv.end, rowPatterns(layout, lineEnd, tally.vacant, forms).simple, /(?<=\n)/);
    }
    return undefined;
  } finally {
    await scouts?.recall();
  }
}

/** The rows of a file that has passed the survey. They are found as it found them, and only those wanted are decoded. */
export function plainWalk(layout: Layout, file: EngineFile, tally: Tally): RecordWalk {
  return async function* (wanted) {
    const seen = new Tally(layout);
    let rows: Span[] = [];
    const pastPlainRows = rowMatcher(layout, { ...file }, seen, [], (start, end, line) =>
      rows.push({ start, end, line }),
    );
    while (wanted() < tally.rows) {
      const [{ row: firstRow, position }, after] = tally.marksAround(wanted());
      const text = textAt(
        layout.csv.path,
        position.offset,
        (after?.position.offset ?? layout.csv.end) - position.offset,
      );
      const isRowPerLine = after && after.position.line - position.line === after.row - firstRow;
      rows = isRowPerLine ? lineSpans(text, position.line) : [];
      if (!isRowPerLine) pastPlainRows(text.endsWith(file.lineEnd) ? text : text + file.lineEnd, position);
      if (!rows[wanted() - firstRow]) return;
      for (let row = rows[wanted() - firstRow]; row; row = rows[wanted() - firstRow]) {
        const raw = fromBytes(text.slice(row.start, row.end - file.lineEnd.length));
        yield { firstRow: wanted(), records: [{ line: row.line, raw }] };
      }
      await setImmediate();
    }
  };
}

function lineSpans(text: string, firstLine: number): Span[] {
  const spans: Span[] = [];
  for (let start = 0, end = text.indexOf('\n') + 1; end > 0; start = end, end = text.indexOf('\n', end) + 1) {
    spans.push({ start, end, line: firstLine + spans.length });
  }
  return spans;
}

/** That of the first row. A file with another anywhere, or with CR alone, fails the survey. */
function lineEndOf({ csv, start, dialect }: Layout): string {
  const before = bytesAt(csv.path, Math.max(0, start.offset - 2), Math.min(2, start.offset));
  const offset = start.offset || (rowsAt(csv, start, dialect, { most: 1 })[0]?.next.offset ?? 0);
  const bytes = start.offset > 0 ? before : bytesAt(csv.path, Math.max(0, offset - 2), 2);
  return bytes.toString() === '\r\n' ? '\r\n' : '\n';
}

/** Gives a function that tallies the plain rows at the start of a text, and says where they end. */
function rowMatcher(
  layout: Layout,
  file: EngineFile,
  tally: Tally,
  finders: readonly FormFinder[],
  onRow?: (start: number, end: number, line: number) => void,
): (text: string, from: Position) => Position {
  const { csv, dialect, width } = layout;
  const { lineEnd } = file;
  const emptyRow = dialect.delimiter.repeat(width - 1);
  const isEnding = (text: string, at: number, from: Position): boolean =>
    from.offset + text.length >= csv.end && /^(\r\n){1,64}$/.test(text.slice(at));
  const forms = (): (string | undefined)[] => finders.map(({ pattern }) => pattern);
  let patterns = rowPatterns(layout, lineEnd, tally.vacant, forms());
  const hasMoreToLearn = tally.vacant.size + finders.length > 0;
  return (text, from) => {
    let at = 0;
    let { line } = from;
    const matches = (pattern: RegExp): boolean => {
      pattern.lastIndex = at;
      return pattern.test(text);
    };
    while (at < text.length) {
      if (matches(patterns.simple)) {
        onRow?.(at, patterns.simple.lastIndex, line);
        at = patterns.simple.lastIndex;
        line++;
        tally.rows++;
      } else if (matches(patterns.intricate)) {
        const raw = text.slice(at, patterns.intricate.lastIndex - lineEnd.length);
        const lines = linesIn(raw);
        if (lines > 1) tally.seeLines(raw, line);
        file.hasQuotedLineBreaks = true;
        onRow?.(at, patterns.intricate.lastIndex, line);
        at = patterns.intricate.lastIndex;
        line += lines;
        tally.rows++;
      } else if (text.startsWith(lineEnd, at) || text.startsWith(emptyRow + lineEnd, at)) {
        const raw = text.startsWith(lineEnd, at) ? '' : emptyRow;
        // Where a buffer ends in an empty line, the engine puts half of the CRLF into the next value.
        if (raw === '' && lineEnd === '\r\n' && from.offset + at >= BUFFER_BYTES / 2 && !isEnding(text, at, from))
          break;
        file.hasEmptyRows ||= raw === emptyRow;
        if (from.offset + at + raw.length + lineEnd.length < csv.end) file.hasGaps = true;
        at += raw.length + lineEnd.length;
        tally.seeBlank(raw, line++, from.offset + at >= csv.end);
      } else if (hasMoreToLearn && matches(rowPatterns(layout, lineEnd, new Set()).intricate)) {
        const before = tally.vacant.size;
        const fields = rowsAt(csv, { offset: from.offset + at, line }, dialect, { most: 1 })[0]?.fields ?? [];
        tally.seeValues(fields);
        const news = fields.filter((field, index) => field && finders[index]?.see(field));
        if (tally.vacant.size === before && news.length === 0) break;
        patterns = rowPatterns(layout, lineEnd, tally.vacant, forms());
      } else {
        break;
      }
    }
    return { offset: from.offset + at, line };
  };
}

/** The engine heeds quotes in the lines that it skips, learns the line end from the first, and cannot stop early. */
function canSkipTo({ csv, start, dialect }: Layout, file: EngineFile): boolean {
  if (csv.end < sizeOf(csv.path) || start.offset > WINDOW_BYTES) return false;
  if (start.offset === 0) return !file.hasQuotedLineBreaks;
  const asRead = dialectAsBytes(dialect);
  const isPlain = (line: string): boolean => {
    const frame = frameAt(line, 0, asRead);
    const hasOddEscape = asRead.escape !== asRead.quote && line.includes(asRead.escape);
    return endOfLine(line, 0) === line.length && 'strict' in frame && frame.strict === line && !hasOddEscape;
  };
  return textAt(csv.path, 0, start.offset).split(file.lineEnd).every(isPlain);
}

async function copyOfRows({ csv, start }: Layout, lineEnd: string, scratch: Scratch): Promise<string> {
  const path = scratch.newPath('.csv');
  const length = csv.end - start.offset;
  const first = bytesAt(csv.path, start.offset, Math.min(length, WINDOW_BYTES));
  writeFileSync(path, Buffer.concat([Buffer.from(`-${lineEnd}`), first]));
  if (length > first.length) {
    const rest = { start: start.offset + first.length, end: csv.end - 1, highWaterMark: MIB };
    await pipeline(createReadStream(csv.path, rest), createWriteStream(path, { flags: 'a' }));
  }
  return path;
}
