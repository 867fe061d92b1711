import type { CsvOptions } from '../../api/source.ts';
import { MIB } from '../limits.ts';
import { type CsvText, type Dialect, dialectOf, type Position } from './dialect.ts';
import { withoutFooter } from './margins.ts';
import { filledCells, knownCells } from './names.ts';
import { type Row, rowsAt } from './rows.ts';
import { countTitles, fits, startsWithHeader } from './titles.ts';

/** In order of preference where a file fits several equally well. */
const DELIMITERS = [',', '\t', ';', '|'];
const FEW_ROWS = 12;
const MANY_ROWS = 100;
const SAMPLE_BYTES = MIB;

/** The first rows of a file as one dialect reads them, without blank rows and comments. */
export interface Head {
  csv: CsvText;
  dialect: Dialect;
  titles: Row[];
  /** From the header on. */
  rows: Row[];
}

export interface HeadRequest {
  csv: CsvText;
  from: Position;
  options: CsvOptions;
  /** The `looseName` of each column that is expected. */
  known: ReadonlySet<string>;
}

export function readHead(request: HeadRequest, delimiter: string): Head {
  const { from, options, known } = request;
  const dialect = dialectOf(options, delimiter);
  const csv = withoutFooter(request.csv, options.skipFooterRows ?? 0, delimiter);
  const few = sample(csv, from, dialect, FEW_ROWS);
  const isSettled = options.skipRows !== undefined || options.header === false;
  const hidesHeader = few.some((row, index) => index > 0 && knownCells(row, known) > 1);

  if (isSettled || (startsWithHeader(few) && !hidesHeader)) {
    return { csv, dialect, titles: [], rows: few };
  }
  const many = few.length < FEW_ROWS ? few : sample(csv, from, dialect, MANY_ROWS);
  const titles = countTitles(many, known);
  return { csv, dialect, titles: many.slice(0, titles), rows: many.slice(titles, titles + FEW_ROWS) };
}

function sample(csv: CsvText, from: Position, dialect: Dialect, most: number): Row[] {
  const rows: Row[] = [];
  let bytes = 0;
  for (let at = from; at.offset < csv.end && rows.length < most && (rows.length < 2 || bytes < SAMPLE_BYTES); ) {
    const found = rowsAt(csv, at, dialect, { most: most - rows.length });
    for (const row of found.filter(({ kind }) => kind !== 'blank' && kind !== 'comment')) {
      rows.push(row);
      bytes += row.raw.length;
    }
    at = found.at(-1)?.next ?? { ...at, offset: csv.end };
  }
  return rows;
}

/** The head under the delimiter that suits it best, and another delimiter if one suits it nearly as well. */
export function detectHead(request: HeadRequest, usual: string): { head: Head; rival?: string } {
  const first = readHead(request, usual);
  const lines = [...first.titles, ...first.rows].map(({ raw }) => raw);
  // A delimiter that the header lacks cannot be the file's, unless that is no header.
  const searched = first.titles.length === 0 && startsWithHeader(first.rows) ? lines.slice(0, 2) : lines;
  const isSingle = (first.rows[0]?.width ?? 0) < 2 && lines.length >= FEW_ROWS;
  const others = DELIMITERS.filter((other) => other !== usual && (isSingle || searched.some((l) => l.includes(other))));
  const [best, second] = [first, ...others.map((delimiter) => readHead(request, delimiter))]
    .filter(({ rows }) => (rows[0]?.width ?? 0) > 1)
    .map((head) => ({ head, agreement: agreement(head) }))
    .toSorted(
      (a, b) =>
        b.agreement - a.agreement ||
        namesKnown(b.head, request) - namesKnown(a.head, request) ||
        leftovers(a.head) - leftovers(b.head),
    );
  if (!best) return { head: first };
  const isClose = second?.agreement === best.agreement && namesKnown(best.head, request) === 0;
  return { head: widened(best.head, request), rival: isClose ? second.head.dialect.delimiter : undefined };
}

/** Titles count against it a little: under the wrong delimiter, any row can pass for one. */
function agreement({ rows, titles }: Head): number {
  const [header] = rows;
  return header ? rows.filter((row) => fits(row, header)).length / (rows.length + titles.length / 4) : 0;
}

function namesKnown({ rows: [header] }: Head, { known }: HeadRequest): number {
  return header ? knownCells(header, known) : 0;
}

/** Delimiters that remain inside values, not counting commas of numbers and sentences. */
function leftovers({ rows }: Head): number {
  const cells = rows.flatMap(filledCells).join('\n');
  return cells.replace(/\d,(?=\d)|, /g, '').match(/[,;|\t]/g)?.length ?? 0;
}

/** In `a | b` and `a~|~b`, what surrounds every delimiter belongs to it. */
function widened(head: Head, request: HeadRequest): Head {
  const { delimiter } = head.dialect;
  const spaced = request.options.trim === undefined ? [` ${delimiter} `] : [];
  const isSame = (row: Row, index: number): boolean =>
    row.line === head.rows[index]?.line && row.width === head.rows[index].width;
  for (const wider of [`~${delimiter}~`, `^${delimiter}^`, ...spaced]) {
    if (!head.rows.every(({ raw, width }) => raw.split(wider).length >= width)) continue;
    const other = readHead(request, wider);
    if (other.rows.length === head.rows.length && other.rows.every(isSame)) return other;
  }
  return head;
}

/** Whether a space follows every delimiter but those before a quote or a line end, as in `a, b` and `a, b,"c"`. */
export function isPadded({ rows, dialect: { delimiter, quote } }: Head): boolean {
  const outsideQuotes = (raw: string): string =>
    quote
      ? raw
          .split(quote)
          .filter((_, at) => at % 2 === 0)
          .join('')
      : raw;
  const starts = (row: Row): string[] => outsideQuotes(row.raw).split(delimiter).slice(1).filter(Boolean);
  const [header] = rows;
  if (!header || starts(header).length === 0) return false;
  return rows.every((row) => starts(row).every((start) => start.startsWith(' ')));
}
