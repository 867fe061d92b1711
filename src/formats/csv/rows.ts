import { type Options, parse } from 'csv-parse/sync';
import { textAt } from '../encoding/chunks.ts';
import type { RawRecord } from '../format.ts';
import { LIMITS, limitExceeded } from '../limits.ts';
import { asBytes, type CsvText, type Dialect, dialectAsBytes, fromBytes, isBlank, type Position } from './dialect.ts';
import { endOfLine, frameAt, linesIn, pastLineEnd, type QuoteFault } from './frame.ts';

const WINDOW_BYTES = 64 * 1024;
const TOO_LARGE = 'Check source.csv.delimiter and source.csv.quote, and that the file is CSV.';

/** Null is an empty field without quotes. */
export type Field = string | null;

export interface Row {
  kind: 'fields' | 'blank' | 'comment' | QuoteFault;
  line: number;
  /** Without its line end, in the form that `asBytes` gives. */
  raw: string;
  /** Where the row after it starts. */
  next: Position;
  /** How many fields it has, if its kind is `fields`. */
  width: number;
  /** Empty unless its kind is `fields` and it is within the limit of columns. */
  fields: Field[];
}

export interface RowsWanted {
  /** Stop after this many rows that are neither blank nor a comment. */
  most?: number;
  /** How many fields rows should have. It tells a stray quote from a value of several lines. */
  width?: number;
}

type FramedRow = Row & { strict?: string };

/**
 * Some rows from `from` on: at least one, unless the text ends there. A row whose quotes are broken is its first line
 * alone, and the next row starts on the line after.
 */
export function rowsAt(csv: CsvText, from: Position, dialect: Dialect, wanted: RowsWanted = {}): Row[] {
  const longest = LIMITS.rowBytes.most + 2;
  for (let size = WINDOW_BYTES; ; size = Math.min(size * 8, longest)) {
    const text = textAt(csv.path, from.offset, Math.min(size, csv.end - from.offset));
    const isLast = text.length < size || from.offset + size >= csv.end;
    const rows = framed({ csv, text, from, isLast, isLongest: size === longest }, dialectAsBytes(dialect), wanted);
    if (rows.length > 0 || isLast) return withFields(rows, dialect);
    if (size === longest) throw limitExceeded(`${csv.label}, line ${from.line}`, 'rowBytes', TOO_LARGE);
  }
}

/** How each record begins when it is read by itself. Its row is shorter than it if more follows. */
export function firstRowOfEach(csv: CsvText, records: readonly RawRecord[], dialect: Dialect): Row[] {
  const asRead = dialectAsBytes(dialect);
  const rows = records.flatMap(({ line, raw }) => {
    const window = { csv, text: `${asBytes(raw)}\n`, from: { offset: 0, line }, isLast: true, isLongest: false };
    return framed(window, asRead, { most: 1 }).slice(0, 1);
  });
  return withFields(rows, dialect);
}

interface Window {
  csv: CsvText;
  text: string;
  from: Position;
  isLast: boolean;
  isLongest: boolean;
}

function framed(window: Window, dialect: Dialect, { most = Infinity, width }: RowsWanted): FramedRow[] {
  const { text, from, isLast } = window;
  // A line end in the last byte may be half of a CRLF.
  const isCutOff = (index: number): boolean => !isLast && index >= text.length - 1;
  const rows: FramedRow[] = [];
  // A window that grew for one long row must not give the millions of short ones that may follow it.
  const lastStart = Math.min(text.length, WINDOW_BYTES);
  for (let at = 0, line = from.line, left = most; at < lastStart && left > 0; ) {
    const lineEnd = endOfLine(text, at);
    if (isCutOff(lineEnd)) break;
    const raw = text.slice(at, lineEnd);
    const row: FramedRow = { kind: 'blank', line, raw, next: from, width: 0, fields: [] };
    if (dialect.comment && raw.startsWith(dialect.comment)) {
      row.kind = 'comment';
    } else if (!isBlank(raw, dialect.delimiter)) {
      const frame = frameAt(text, at, dialect);
      if ('fault' in frame) {
        if (isCutOff(frame.at) && !(window.isLongest && at === 0)) break;
        row.kind = frame.fault;
      } else if (isCutOff(frame.end)) {
        break;
      } else if (frame.end > lineEnd && frame.width !== width && isRowAt(text, lineEnd, dialect, width)) {
        row.kind = 'unclosedQuote';
      } else {
        const place = (): string => `${window.csv.label}, line ${line}`;
        if (frame.end - at > LIMITS.rowBytes.most) throw limitExceeded(place(), 'rowBytes', TOO_LARGE);
        if (frame.longestField > LIMITS.fieldBytes.most) throw limitExceeded(place(), 'fieldBytes', TOO_LARGE);
        row.kind = 'fields';
        row.raw = text.slice(at, frame.end);
        row.width = frame.width;
        if (frame.width <= LIMITS.columns.most) row.strict = frame.strict;
      }
      left--;
    }
    line += row.raw.length > raw.length ? linesIn(row.raw) : 1;
    at = pastLineEnd(text, at + row.raw.length);
    row.next = { offset: from.offset + at, line };
    rows.push(row);
  }
  return rows;
}

/** Whether the next line that is not empty is, by itself, a row of this width. */
function isRowAt(text: string, lineEnd: number, dialect: Dialect, width: number | undefined): boolean {
  let start = lineEnd;
  while (text[start] === '\r' || text[start] === '\n') start++;
  const line = text.slice(start, endOfLine(text, start));
  return [dialect, { ...dialect, quote: '' }].some((reading) => {
    const frame = frameAt(line, 0, reading);
    return 'width' in frame && frame.width === width;
  });
}

/** Two quotes that are not a whole field are an escaped one. */
function hasEmptyQuotes(bytes: Buffer, { quote, delimiter }: Dialect): boolean {
  const text = `\n${bytes.toString('latin1')}\n`;
  const edges = ['\n', asBytes(delimiter)];
  return edges.some((before) => edges.some((after) => text.includes(before + asBytes(quote + quote) + after)));
}

function withFields(rows: FramedRow[], dialect: Dialect): Row[] {
  const quote = asBytes(dialect.quote);
  const quoted: FramedRow[] = [];
  for (const row of rows) {
    if (row.strict === undefined) continue;
    // Without quotes there is nothing for the parser to do.
    if (quote && row.strict.includes(quote)) quoted.push(row);
    else row.fields = fromBytes(row.strict).split(dialect.delimiter).map(orNull);
  }
  if (quoted.length === 0) return rows;
  const bytes = Buffer.from(quoted.map((row) => row.strict).join('\n'), 'latin1');
  const options: Options = {
    delimiter: dialect.delimiter,
    quote: dialect.quote || null,
    escape: dialect.escape || null,
    record_delimiter: '\n',
    relax_column_count: true,
    // For a quote inside a field that has none around it, as in 5" nail. Other stray quotes never get here.
    relax_quotes: true,
  };
  // Asking whether each field was quoted halves the speed, and only "" needs it.
  const mayHoldEmptyText = dialect.quote !== '' && hasEmptyQuotes(bytes, dialect);
  if (mayHoldEmptyText) options.cast = (value, { quoting }) => (quoting ? value : value || null);
  const records: Field[][] = parse(bytes, options);
  quoted.forEach((row, index) => {
    const fields = records[index];
    if (fields?.length !== row.width) throw new Error(`The fields of line ${row.line} were counted in two ways.`);
    row.fields = mayHoldEmptyText ? fields : fields.map(orNull);
  });
  return rows;
}

function orNull(value: Field): Field {
  return value || null;
}
