import { count } from '../../api/wording.ts';
import type { Position } from './dialect.ts';
import type { Layout } from './layout.ts';
import type { Field } from './rows.ts';

const NOTES = {
  emptyRow: (times: number, line: number): string =>
    `Passed over ${count(times, 'row')} without any value, first at line ${line}.`,
  repeatedHeader: (times: number, line: number): string =>
    `Passed over ${count(times, 'repeat')} of the header, first at line ${line}.`,
  likeHeader: (times: number, line: number): string =>
    `Loaded ${count(times, 'row')} equal to the header, first at line ${line}. Check that it is data.`,
  joinedRows: (times: number, line: number): string =>
    `Read ${count(times, 'quoted value')} whose lines look like rows, first at line ${line}. If a quote is stray, set source.csv.multiline to false.`,
};

export type Note = keyof typeof NOTES;

/** A place between rows, and how many rows come before it. */
export interface Mark {
  row: number;
  position: Position;
}

/** What a pass over the rows has seen. The fast path and the exact reader keep it alike. */
export class Tally {
  rows = 0;
  /** Positions of the columns that have no name and, so far, no value. */
  readonly vacant: Set<number>;
  readonly #layout: Layout;
  readonly #notes = new Map<Note, { times: number; line: number }>();
  readonly #marks: Mark[] = [];

  constructor(layout: Layout) {
    this.#layout = layout;
    this.vacant = new Set(layout.names.flatMap((name, index) => (name.trim() ? [] : [index])));
  }

  /** Records where the next row will be sought, so that finding a row later needs no pass from the top. */
  mark(position: Position): void {
    this.#marks.push({ row: this.rows, position });
  }

  /** The marks on either side of a row. There is none after the last rows. */
  marksAround(row: number): [before: Mark, after?: Mark] {
    let [low, high] = [0, this.#marks.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#marks[middle]?.row ?? 0) <= row) low = middle + 1;
      else high = middle;
    }
    return [this.#marks[low - 1] ?? { row: 0, position: this.#layout.start }, this.#marks[low]];
  }

  seeValues(fields: readonly Field[]): void {
    for (const index of this.vacant) if (fields[index]?.trim()) this.vacant.delete(index);
  }

  /** In a file of one column an empty line could be a null, so it is worth a word unless it ends the file. */
  seeBlank(raw: string, line: number, isLast: boolean): void {
    const { width, dialect } = this.#layout;
    if (width === 1 ? !isLast : raw.length >= dialect.delimiter.length && /[^ ]/.test(raw)) this.note('emptyRow', line);
  }

  /** Two stray quotes in one column join the rows between them into one that is well formed. */
  seeLines(raw: string, line: number): void {
    const { width, dialect } = this.#layout;
    const isRow = (text: string): boolean => text.split(dialect.delimiter).length === width;
    if (width > 1 && raw.split(/[\r\n]+/).every(isRow)) this.note('joinedRows', line);
  }

  note(note: Note, line: number): void {
    const seen = this.#notes.get(note) ?? { times: 0, line };
    seen.times++;
    this.#notes.set(note, seen);
  }

  get warnings(): string[] {
    return [...this.#notes].map(([note, { times, line }]) => NOTES[note](times, line));
  }
}
