// The rows that the engine is known to read right, as regular expressions over text in the form of `asBytes`.
// Beyond them it is lenient without a word: it drops empty fields at the end of a row, joins `"a" "b"` into one value,
// and loses rows where line ends are mixed.

import { regexLiteral } from '../../engine/sql.ts';
import { asBytes, type Dialect, dialectAsBytes } from './dialect.ts';
import type { Layout } from './layout.ts';

const MOST_SPELLED_FIELDS = 64;

type Forms = readonly (string | undefined)[];

export interface RowPatterns {
  /** One line, with quotes only around fields. */
  simple: RegExp;
  /** Also with line breaks inside quotes, and quotes inside unquoted fields. */
  intricate: RegExp;
}

/** The files of a batch are mostly alike. */
const recent = new Map<string, RowPatterns>();
const MOST_RECENT = 8;

/** The engine misreads a delimiter of several bytes that falls across two of its buffers. */
export function suitsEngine(dialect: Dialect): boolean {
  const { delimiter, quote, escape: escaper } = dialectAsBytes(dialect);
  const isSimple = delimiter.length === 1 && !' \\\0'.includes(delimiter);
  const isMark = (mark: string): boolean => /^[!-~]$/.test(mark) && mark !== delimiter;
  return isSimple && (quote === '' || (isMark(quote) && isMark(escaper)));
}

/** Whether a pattern for a number or a time can stand for a field: none of them holds a delimiter or a quote. */
export function suitsForms({ dialect: { delimiter, quote }, options, width }: Layout): boolean {
  const isPlain = /^[,;|\t]$/.test(delimiter) && /^["']?$/.test(quote);
  return isPlain && options.maxFieldLength === undefined && width <= MOST_SPELLED_FIELDS;
}

/**
 * Sticky patterns of one row with values and its line end. Fields at the `vacant` positions must be empty, and so must
 * those that do not match what `forms` has at theirs.
 */
export function rowPatterns(
  layout: Layout,
  lineEnd: string,
  vacant: ReadonlySet<number>,
  forms: Forms = [],
): RowPatterns {
  const { dialect, header, names, width, options } = layout;
  const key = JSON.stringify([
    dialect,
    header?.fields,
    names.length,
    width,
    options.maxFieldLength,
    lineEnd,
    [...vacant],
    forms,
  ]);
  const patterns = recent.get(key) ?? compiled(layout, lineEnd, vacant, forms);
  if (!recent.has(key) && recent.size === MOST_RECENT) recent.clear();
  recent.set(key, patterns);
  return patterns;
}

function compiled(layout: Layout, lineEnd: string, vacant: ReadonlySet<number>, forms: Forms): RowPatterns {
  const dialect = dialectAsBytes(layout.dialect);
  const delimiter = regexLiteral(dialect.delimiter);
  const empty = dialect.quote ? `(?:${regexLiteral(dialect.quote.repeat(2))})?` : '';
  const unwanted = [
    `(?:${delimiter}|${dialect.delimiter === '\t' ? ' ' : '[ \\t]'})*[\\r\\n]`,
    regexLiteral(dialect.comment),
    headerStart(layout, dialect),
  ].filter(Boolean);
  const rowOf = (field: string): RegExp => {
    const isEmpty = (index: number): boolean => index >= layout.names.length || vacant.has(index);
    const inForm = (form: string | undefined): string =>
      form === undefined ? field : `(?:${form}|${dialect.quote && `${dialect.quote}(?:${form})?${dialect.quote}|`})`;
    const fields = Array.from({ length: layout.width }, (_, index) => (isEmpty(index) ? empty : inForm(forms[index])));
    return new RegExp(`(?!${unwanted.join('|')})${joined(fields, delimiter)}${lineEnd}`, 'y');
  };
  const most = layout.options.maxFieldLength;
  return {
    simple: rowOf(fieldPattern(dialect, false, most)),
    intricate: rowOf(fieldPattern(dialect, true, most)),
  };
}

/** Spelled out, fields match faster than in a counted loop, but thousands of them are too much to compile. */
function joined([first, ...rest]: readonly string[], delimiter: string): string {
  if (rest.length < MOST_SPELLED_FIELDS) return [first, ...rest].join(delimiter);
  let pattern = first ?? '';
  for (let from = 0, to = 0; from < rest.length; from = to) {
    while (rest[to] === rest[from]) to++;
    pattern += `(?:${delimiter}${rest[from]}){${to - from}}`;
  }
  return pattern;
}

function fieldPattern(dialect: Dialect, isIntricate: boolean, most: number | undefined): string {
  const other = (characters: string): string =>
    `[^${[...characters].map((character) => `\\x${Buffer.from(character, 'latin1').toString('hex')}`).join('')}]`;
  const { quote, escape: escaper } = dialect;
  const ends = `${dialect.delimiter}\r\n`;
  const any = most === undefined ? '*' : `{0,${most}}`;
  if (!quote) return other(ends) + any;
  const mark = regexLiteral(quote);
  const inside = other(quote + escaper + (isIntricate && dialect.multiline ? '' : '\r\n'));
  const escaped = escaper === quote ? mark + mark : `${regexLiteral(escaper)}(?:${mark}|${regexLiteral(escaper)})`;
  const quoted = most === undefined ? `${inside}*(?:${escaped}${inside}*)*` : `(?:${inside}|${escaped})${any}`;
  const bare = isIntricate ? `(?! *${mark})${other(ends)}` : other(ends + quote);
  return `(?:${mark}${quoted}${mark}|${bare}${any})`;
}

/** A row that begins with two of the header's names may be the header again, which the exact reader decides. */
function headerStart({ header }: Layout, { delimiter, quote }: Dialect): string {
  const names = (header?.fields ?? []).map((field) => field?.trim() ?? '').filter(Boolean);
  if (names.length === 0) return '';
  const eitherCase = (character: string): string => {
    const forms = new Set([character, character.toLowerCase(), character.toUpperCase()]);
    const pattern = [...forms].map((form) => regexLiteral(asBytes(form))).join('|');
    return character === quote ? `.?${pattern}` : forms.size > 1 ? `(?:${pattern})` : pattern;
  };
  // A few names of a wide header are enough to catch its repeats.
  const choices = names.slice(0, 64).map((name) => [...name].slice(0, 64));
  const name = `(?:${choices.map((name) => name.map(eitherCase).join('') + (name.length < 64 ? '' : '[^\\r\\n]*?')).join('|')})`;
  const gap = `(?:${[regexLiteral(delimiter), regexLiteral(quote), delimiter === '\t' ? ' ' : '[ \\t]'].filter(Boolean).join('|')})`;
  return names.length === 1 ? `${gap}*${name}${gap}*[\\r\\n]` : `${gap}*${name}${gap}+${name}(?:${gap}|[\\r\\n])`;
}
