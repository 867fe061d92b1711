import { IngestError } from '../../api/errors.ts';
import type { CsvOptions } from '../../api/source.ts';

const BEYOND_ASCII = /[\x80-\uffff]/;

/** How fields and rows are written. `quote`, `escape` and `comment` are empty where there is none. */
export interface Dialect {
  delimiter: string;
  quote: string;
  escape: string;
  comment: string;
  multiline: boolean;
}

/** The start of a line: its byte in the UTF-8 file, and its number from 1. */
export interface Position {
  offset: number;
  line: number;
}

/** A UTF-8 file, up to the byte where its footer begins. */
export interface CsvText {
  label: string;
  path: string;
  end: number;
}

export function dialectOf(options: CsvOptions, delimiter: string): Dialect {
  const quote = options.quote ?? '"';
  return {
    delimiter,
    quote,
    escape: quote && (options.escape ?? quote),
    comment: options.comment ?? '',
    multiline: options.multiline ?? true,
  };
}

/** Outside double quotes, YAML leaves `\t` as two characters. */
export function givenDelimiter(options: CsvOptions): string | undefined {
  const delimiter = options.delimiter === '\\t' ? '\t' : options.delimiter;
  const { quote, escape: escaper, comment } = dialectOf(options, '');
  if (/[\r\n]/.test(`${delimiter}${quote}${escaper}${comment}`)) {
    throw new IngestError('InvalidSpec', 'source.csv: delimiter, quote, escape and comment cannot hold a line break.');
  }
  if (quote && delimiter?.includes(quote)) {
    throw new IngestError(
      'InvalidSpec',
      'source.csv.delimiter holds the quote. Set source.csv.quote to another, or "".',
    );
  }
  return delimiter;
}

/** Text with one character per UTF-8 byte. Files are searched in this form: it is quick, and indexes are offsets. */
export function asBytes(text: string): string {
  return BEYOND_ASCII.test(text) ? Buffer.from(text).toString('latin1') : text;
}

export function fromBytes(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString();
}

export function dialectAsBytes(dialect: Dialect): Dialect {
  return {
    ...dialect,
    delimiter: asBytes(dialect.delimiter),
    quote: asBytes(dialect.quote),
    escape: asBytes(dialect.escape),
    comment: asBytes(dialect.comment),
  };
}

/** Whether a line holds only delimiters and spaces. */
export function isBlank(line: string, delimiter: string): boolean {
  let at = 0;
  while (at < line.length) {
    if (line.startsWith(delimiter, at)) at += delimiter.length;
    else if (line[at] === ' ' || line[at] === '\t') at++;
    else return false;
  }
  return true;
}
