import { listed, shown } from '../../api/wording.ts';
import { FormFinder, LEAST_BYTES_FOR_FORMS } from '../../schema/forms.ts';
import { nameKey } from '../../schema/names.ts';
import type { StructType } from '../../schema/types.ts';
import { sizeOf } from '../encoding/chunks.ts';
import { LIMITS, limitExceeded } from '../limits.ts';
import { type Run, type Scouts, WORTH_SCOUTS_BYTES } from '../records/scouts.ts';
import { AlikeLines } from './alike.ts';
import { eachRecord, type JsonFile } from './records.ts';
import { engineKeepsSpelling, holdsAt } from './scalars.ts';
import { countFields, Field, findDictionaries, followType, isMixed, makeWidestDictionary, Tally } from './tally.ts';
import { ARRAY, LITERAL, NONE, NULL, OBJECT, STRING, type Tokens } from './tokens.ts';

const RECORDS_BEFORE_A_PATTERN = 500;
/** Forms slow the parser down, so they are given up where it has to read more records than these. */
const MOST_PARSED_WITH_FORMS = { first: 2000, share: 0.02 };

/** Unwinds a survey that has met more fields than a table may have. Its message is the place. */
class TooManyFields extends Error {}

/** One reading of a whole file, which checks it and tallies what its records hold. */
export class Survey {
  readonly root: Tally;
  records = 0;
  longestRecordBytes = 0;
  /** Whether each record has a line to itself, and numbers that the engine gives back as they are written. */
  plainLines = true;
  readonly #file: JsonFile & { bytes: number };
  #fields: number;
  #anyNested = false;
  #recordLine = 0;
  #recordOffset = 0;
  #alike: AlikeLines | undefined;
  #scouting: { scouts: Scouts; alike: AlikeLines } | undefined;
  #learnsAt = RECORDS_BEFORE_A_PATTERN;
  #findsForms: boolean;
  #parsed = 0;

  private constructor(file: JsonFile, root: Tally, isFirst: boolean) {
    this.#file = { ...file, bytes: sizeOf(file.localPath) };
    this.#findsForms = isFirst && this.#file.bytes >= LEAST_BYTES_FOR_FORMS;
    this.root = root;
    this.#fields = countFields(root);
  }

  static async of(file: JsonFile, known: StructType): Promise<Survey> {
    const root = new Tally();
    for (let isFirst = true; ; isFirst = false) {
      const survey = new Survey(file, root, isFirst);
      try {
        const { oddSeparators } = await eachRecord(file, (tokens, nested) => survey.#record(tokens, nested));
        if (oddSeparators > 0 || file.recordPath !== undefined) survey.plainLines = false;
        followType(root, known);
        findDictionaries(root);
        return survey;
      } catch (error) {
        if (!(error instanceof TooManyFields)) throw error;
        // Fields are dropped under the parse, so it begins again. What has been tallied stays true.
        survey.#giveUpForms();
        findDictionaries(root);
        if (countFields(root) > LIMITS.columns.most && !makeWidestDictionary(root)) {
          throw limitExceeded(error.message, 'columns', 'Keys become columns: write data as values, not as keys.');
        }
      } finally {
        await survey.#scouting?.scouts.recall();
        // They hold text of the file, and a reading keeps its survey.
        [survey.#alike, survey.#scouting] = [undefined, undefined];
      }
    }
  }

  /** What to set if the file, as far as it has been read, is one object around arrays of records that are not `declared`. */
  wrapperAdvice(declared: readonly string[] = []): string | undefined {
    if (this.records !== 1 || this.#anyNested) return undefined;
    const meant = new Set(declared.map(nameKey));
    const paths = recordArrays([...this.root.fields.values()].filter(({ name }) => !meant.has(nameKey(name)))).map(
      shown,
    );
    if (paths.length === 0) return undefined;
    const choice = paths.length === 1 ? paths[0] : `one of ${listed(paths)}`;
    return `For a row per record in it, set source.json.recordPath to ${choice}.`;
  }

  #record(tokens: Tokens, nested: boolean): void {
    const sharesLine = tokens.line === this.#recordLine;
    this.records++;
    this.#anyNested ||= nested;
    this.#recordLine = tokens.line;
    this.#recordOffset = tokens.offset - 1;
    const { first, share } = MOST_PARSED_WITH_FORMS;
    if (this.#findsForms && ++this.#parsed > first + share * this.records) this.#giveUpForms();
    const { members } = this.root;
    this.#value(tokens, OBJECT, this.root, 0);
    this.longestRecordBytes = Math.max(this.longestRecordBytes, this.#checkedSize(tokens));
    if (nested || sharesLine || tokens.line !== this.#recordLine) this.plainLines = false;
    if (nested) return;
    // Ever more rarely, as a pattern takes long to compile.
    if (this.records >= this.#learnsAt) {
      this.#alike = AlikeLines.of(this.root, this.root.members - members);
      this.#learnsAt = this.records * 4;
    }
    if (this.#alike) this.#passAlike(tokens, this.#alike);
  }

  #giveUpForms(): void {
    this.#findsForms = false;
    for (const field of this.root.fields.values()) field.finder = undefined;
    this.#learnAgain();
  }

  #seeForm(tokens: Tokens, kind: number, field: Field): void {
    field.finder ??= new FormFinder();
    const text = kind === STRING ? tokens.raw().slice(1, -1) : kind === LITERAL ? tokens.raw() : undefined;
    if (kind !== NULL && text !== '' && field.finder.see(text)) this.#learnAgain();
  }

  #learnAgain(): void {
    if (this.#alike) this.#learnsAt = 0;
  }

  #passAlike(tokens: Tokens, alike: AlikeLines): void {
    const { localPath, bytes } = this.#file;
    // The scouts keep their first pattern: lines that it matches teach nothing later either.
    if (bytes >= WORTH_SCOUTS_BYTES) this.#scouting ??= { scouts: alike.scoutsFor(localPath, bytes), alike };
    const { scouts, alike: scouted = alike } = this.#scouting ?? {};
    this.#count(tokens, alike, alike.pass(tokens, scouts?.ahead(tokens.offset)?.start));
    for (let run = scouts?.ahead(tokens.offset); run?.start === tokens.offset; run = scouts?.ahead(run.end)) {
      tokens.skipTo(run.end);
      tokens.line += run.lines;
      this.#count(tokens, scouted, run);
    }
  }

  #count(tokens: Tokens, { fields }: AlikeLines, { lines, longest }: Pick<Run, 'lines' | 'longest'>): void {
    if (lines === 0) return;
    this.records += lines;
    this.root.objects += lines;
    this.root.members += lines * fields;
    this.longestRecordBytes = Math.max(this.longestRecordBytes, longest);
    this.#recordLine = tokens.line;
  }

  /** Without a tally the value is only checked. */
  #value(tokens: Tokens, kind: number, tally: Tally | undefined, depth: number): void {
    this.#checkedSize(tokens);
    if (tally) tally.kinds |= kind;
    if (kind === LITERAL) this.plainLines &&= engineKeepsSpelling(tokens.bytes, tokens.start, tokens.end);
    if (kind < ARRAY) return;
    tokens.checkDepth(depth);
    const typed = tally && !isMixed(tally) ? tally : undefined;
    if (kind === ARRAY) this.#array(tokens, typed, depth + 1);
    else if (typed && !typed.value) this.#struct(tokens, typed, depth + 1);
    else this.#dictionary(tokens, typed?.value, depth + 1);
  }

  #array(tokens: Tokens, tally: Tally | undefined, depth: number): void {
    if (tally) tally.element ??= new Tally();
    for (let kind = tokens.element(true); kind !== NONE; kind = tokens.element(false)) {
      this.#value(tokens, kind, tally?.element, depth);
    }
  }

  #struct(tokens: Tokens, tally: Tally, depth: number): void {
    const number = ++tally.objects;
    let previous: Field | undefined;
    while (tokens.key(previous === undefined)) {
      let field = previous ? previous.next : tally.first;
      if (!field || !holdsAt(tokens.bytes, tokens.start, field.spelling)) {
        field = this.#field(tokens, tally);
        if (previous) previous.next = field;
        else tally.first = field;
      }
      if (field.seenIn === number) throw tokens.duplicateKey(field.name);
      field.seenIn = number;
      tally.members++;
      const kind = tokens.member();
      if (this.#findsForms && depth === 1) this.#seeForm(tokens, kind, field);
      this.#value(tokens, kind, field, depth);
      previous = field;
    }
  }

  #field(tokens: Tokens, tally: Tally): Field {
    const name = tokens.text();
    const known = tally.fields.get(name);
    if (known) return known;
    const field = new Field(name);
    tally.fields.set(name, field);
    if (++this.#fields > LIMITS.columns.most) throw new TooManyFields(tokens.place);
    return field;
  }

  #dictionary(tokens: Tokens, values: Tally | undefined, depth: number): void {
    const keys = new Set<string>();
    while (tokens.key(keys.size === 0)) {
      const key = tokens.text();
      if (keys.has(key)) throw tokens.duplicateKey(key);
      keys.add(key);
      this.#value(tokens, tokens.member(), values, depth);
    }
  }

  #checkedSize(tokens: Tokens): number {
    const bytes = tokens.offset - this.#recordOffset;
    if (bytes <= LIMITS.rowBytes.most) return bytes;
    const wayOut = this.wrapperAdvice() ?? 'Split the record, or set source.json.recordPath to the records inside it.';
    throw limitExceeded(`${this.#file.label}, line ${this.#recordLine}`, 'rowBytes', wayOut);
  }
}

function recordArrays(fields: readonly Field[]): string[] {
  return fields.flatMap((field) =>
    field.element && field.element.kinds & OBJECT
      ? [field.name]
      : recordArrays([...field.fields.values()]).map((path) => `${field.name}.${path}`),
  );
}
