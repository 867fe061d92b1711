import { regexLiteral } from '../../engine/sql.ts';
import type { FormFinder } from '../../schema/forms.ts';
import { Scouts } from '../records/scouts.ts';
import type { Field, Tally } from './tally.ts';
import { LITERAL, NULL, STRING } from './tokens.ts';
import type { Window } from './window.ts';

// Most lines of JSON Lines have nothing to teach a survey, and a regular expression passes over them three times faster
// than the parser. It takes only what the parser would take without a new finding, and leaves all else to it.

const MOST_FIELDS = 100;
/** Strings below 128 KiB are cheap to make and to collect. */
const TEXT_BYTES = 120 * 1024;
const PLAIN = String.raw`[^"\\\x00-\x1f]*`;
const VALUES: [kind: number, pattern: string][] = [
  [STRING, String.raw`"${PLAIN}(?:\\["\\/bfnrt]${PLAIN})*"`],
  // Some of those for which `engineKeepsSpelling`.
  [LITERAL, String.raw`-?[1-9]\d{0,8}\.(?:\d{0,5}[1-9]|0)|-?[1-9]\d*|0\.[1-9]\d{0,5}(?<!0)|0|true|false`],
  [NULL, 'null'],
];

function inForm(kind: number, pattern: string, finder: FormFinder | undefined): string {
  const form = finder?.pattern;
  if (form === undefined || kind === NULL) return pattern;
  if (kind === STRING) return `"(?:${form})?"`;
  return finder?.form === 0 ? form : `(?=${form}[,}])(?:${pattern})`;
}

/** Lines that hold a flat record with the keys of an earlier one, in its order, and with kinds of value seen there. */
export class AlikeLines {
  readonly fields: number;
  readonly #pattern: RegExp;
  #text = '';
  #textOffset = 0;

  private constructor(fields: readonly Field[]) {
    const members = fields.map(({ spelling, kinds, finder }) => {
      const values = VALUES.flatMap(([kind, pattern]) => (kinds & kind ? [inForm(kind, pattern, finder)] : []));
      return `${regexLiteral(spelling.toString('latin1'))}: ?(?:${values.join('|') || '(?!)'})`;
    });
    this.fields = fields.length;
    this.#pattern = new RegExp(String.raw`\r?\n\{${members.join(', ?')}\}`, 'y');
  }

  /** Like the latest record of `root`, which had this many members. */
  static of(root: Tally, members: number): AlikeLines | undefined {
    const fields: Field[] = [];
    for (let field = root.first; field && fields.length < members; field = field.next) fields.push(field);
    return root.value || members === 0 || members > MOST_FIELDS ? undefined : new AlikeLines(fields);
  }

  scoutsFor(path: string, bytes: number): Scouts {
    return new Scouts(path, bytes, this.#pattern, /\r?\n/);
  }

  /** Moves past such lines after a record, up to the offset `until`. Gives their number, and the bytes of the longest. */
  pass(window: Window, until = Infinity): { lines: number; longest: number } {
    if (window.offset - this.#textOffset > this.#text.length - TEXT_BYTES / 8) {
      const ahead = window.textAhead(TEXT_BYTES, this.#textOffset + this.#text.length);
      if (ahead !== undefined) [this.#text, this.#textOffset] = [ahead, window.offset];
    }
    const [pattern, text, start] = [this.#pattern, this.#text, window.offset - this.#textOffset];
    const end = Math.min(text.length, until - this.#textOffset);
    let [at, lines, longest] = [start, 0, 0];
    for (pattern.lastIndex = at; at < end && pattern.test(text); at = pattern.lastIndex) {
      lines++;
      longest = Math.max(longest, pattern.lastIndex - at);
    }
    window.end += at - start;
    window.line += lines;
    return { lines, longest };
  }
}
