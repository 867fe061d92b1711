import pLimit from 'p-limit';
import { IngestError } from '../api/errors.ts';
import type { FormatName } from '../api/source.ts';
import { listed } from '../api/wording.ts';
import { EngineError } from '../engine/engine.ts';
import { byFileIndex, literal } from '../engine/sql.ts';
import type { ReadContext, Reading } from '../formats/format.ts';
import { type Opened, openFile } from '../formats/open.ts';
import { withSharedScans } from '../formats/records/shared-scans.ts';
import type { FileFields } from '../schema/convert.ts';
import { commonForm } from '../schema/forms.ts';
import { type NamedField, nameKey, withDistinctNames } from '../schema/names.ts';
import { addedColumns, type SchemaSettings } from '../schema/settings.ts';
import { holdsIntegers, type ShapeField } from '../schema/shape.ts';
import { folderValues } from './folders.ts';
import type { Identities } from './identities.ts';
import type { BatchFile } from './source-file.ts';

const FOLDER_SHAPE = { kind: 'text', written: 'folder' } as const;
const DATE_SHAPE = { kind: 'typed', type: 'date' } as const;
const FILES_AT_ONCE = 4;
/** Remote files arrive while earlier ones are being opened. */
const FILES_UNDER_WAY = 16;

/** A file of the batch, or one member of an archive. */
export interface Part {
  file: BatchFile;
  label: string;
  format: FormatName;
  reading: Reading;
  /** The reading's columns under clean names, then those of its path. */
  columns: NamedField[];
  /** SQL constants for the latter. */
  pathValues: string[];
  /** Parts with one key have the same columns and are scanned together. */
  key: string;
}

/** Opens the files of a batch. */
export class PartReader {
  readonly warnings: string[] = [];
  readonly #context: ReadContext;
  readonly #settings: SchemaSettings;
  readonly #columnsByKey = new Map<string, NamedField[]>();

  constructor(context: ReadContext, settings: SchemaSettings) {
    this.#context = context;
    this.#settings = settings;
  }

  /** In a tolerant context, a bad file goes to `onUnreadable`. */
  async open(
    identities: Identities,
    files: readonly BatchFile[],
    onFile: (done: number) => void,
    onUnreadable: (file: BatchFile, error: IngestError) => void,
  ): Promise<Part[]> {
    const [underWay, opening] = [pLimit(FILES_UNDER_WAY), pLimit(FILES_AT_ONCE)];
    let done = 0;
    let failed = false;
    const openOne = async (file: BatchFile): Promise<(Opened & { file: BatchFile })[]> => {
      if (failed) return [];
      try {
        const localPath = await identities.localPath(file, this.#context.engine.scratch);
        const { opened, passedOver } = await opening(() =>
          failed
            ? { opened: [], passedOver: [] }
            : identities.beside(file, localPath, () => openFile(file.stamp.path, localPath, this.#context)),
        );
        if (passedOver.length > 0) this.warnings.push(`Passed over by extension: ${listed(passedOver, 4)}.`);
        onFile(++done);
        return opened.map((one) => ({ ...one, file }));
      } catch (error) {
        if (this.#context.tolerant && isFaultOfFile(error)) {
          onUnreadable(file, error);
          return [];
        }
        failed = true;
        throw error;
      }
    };
    // Settled, so that nothing still runs when the engine closes and the first bad file is the one reported.
    const outcomes = await Promise.allSettled(files.map((file) => underWay(openOne, file)));
    const all = outcomes.flatMap((outcome) => {
      if (outcome.status === 'rejected') throw outcome.reason;
      return outcome.value;
    });
    const own = all.map(({ reading }) => reading);
    const readings = this.#settings.exact ? own : withSharedScans(own);
    return all.map((one, index) => this.part(one.file, { ...one, reading: readings[index] ?? one.reading }));
  }

  part(file: BatchFile, { label, format, reading }: Opened): Part {
    const fromPath = this.#pathColumns(file, label);
    const own = new Set(fromPath.length > 0 ? reading.columns.map(({ name }) => nameKey(name)) : []);
    const added = fromPath.filter(({ name }) => !own.has(nameKey(name)));
    const shadowed = fromPath.filter(({ name }) => own.has(nameKey(name)));
    const warnings = shadowed.map(({ name }) => `The column ${name} is taken from the file, not from its path.`);

    const key = JSON.stringify([format, reading.scan?.key ?? label, added.map(({ name }) => name)]);
    const fields = [...reading.columns, ...added];
    const columns =
      this.#columnsByKey.get(key) ?? withDistinctNames(fields, addedColumns(this.#settings), this.#context.knownNames);
    this.#columnsByKey.set(key, columns);
    for (const { name, spelled } of columns.filter(({ numbered }) => numbered)) {
      warnings.push(`The name ${spelled.trim()} is taken, so that column is loaded as ${name}.`);
    }
    return {
      file,
      label,
      format,
      reading: { ...reading, warnings: [...reading.warnings, ...warnings] },
      columns,
      pathValues: added.map(({ sql }) => sql),
      key,
    };
  }

  #pathColumns({ stamp: { path }, date }: BatchFile, label: string): (ShapeField & { sql: string })[] {
    const { folderColumns, dates } = this.#context.source;
    // After the file's own path, a label may go on inside an archive.
    const folders = new Map(
      (folderColumns ? [path, label.slice(path.length)] : []).flatMap((one) => [...folderValues(one)]),
    );
    const columns = [...folders].map(([name, value]): ShapeField & { sql: string } => ({
      name,
      shape: FOLDER_SHAPE,
      sql: value === null ? 'NULL::VARCHAR' : literal(value),
    }));
    const name = dates?.column;
    if (!name || !date) return columns;
    const others = columns.filter((column) => nameKey(column.name) !== nameKey(name));
    return [...others, { name, shape: DATE_SHAPE, sql: `DATE ${literal(date)}` }];
  }
}

/**
 * A SELECT of `file_index`, the position in `parts`, and `c0`, `c1`, … for parts of one key that have rows. With
 * `forConversion`, its columns are to be read through `columnsIn`.
 */
export function scanOf(parts: readonly Part[], forConversion = false): string {
  const [first] = parts;
  if (!first?.reading.scan) throw new Error('There is nothing to scan.');
  const paths = parts.map(({ reading }) => reading.scan?.path ?? '');
  const largestBytes = parts.reduce((most, { reading }) => Math.max(most, reading.scan?.bytes ?? Infinity), 0);
  const columns = forConversion ? withForms(first.columns, parts) : [];
  const integers = columns.flatMap(({ shape }, index) => (holdsIntegers(shape) ? [index] : []));
  const scan = first.reading.scan.sql(paths, { largestBytes, integers });
  const fromPath = first.pathValues.map((_, index) => {
    const value = perPart(parts, ({ pathValues }) => `${pathValues[index]}`);
    return `, ${value} AS c${first.reading.columns.length + index}`;
  });
  return fromPath.length > 0 ? `SELECT *${fromPath.join('')} FROM (${scan})` : scan;
}

/** The columns of parts of one key, as a `Converter` takes them. */
export function columnsIn(parts: readonly Part[], columns: readonly ShapeField[]): FileFields {
  return {
    fields: withForms(columns, parts),
    path: '',
    read: ({ index, shape }) => (holdsIntegers(shape) ? `CAST(c${index} AS VARCHAR)` : `c${index}`),
    readInteger: ({ index, shape }) => (holdsIntegers(shape) ? `c${index}` : undefined),
  };
}

/** Each with the form that its values have in all parts. */
function withForms(columns: readonly ShapeField[], parts: readonly Part[]): ShapeField[] {
  return columns.map((column, index) => {
    if (column.shape.kind !== 'text') return column;
    const form = parts.map(({ reading }) => reading.forms?.[index]).reduce(commonForm);
    return form === undefined ? column : { ...column, shape: { ...column.shape, form } };
  });
}

/** Bad ones included. */
export function rowsIn(parts: readonly Part[]): number {
  return parts.reduce((sum, { reading }) => sum + reading.rows + (reading.broken?.count ?? 0), 0);
}

/** The average of the part with the widest rows. Infinite where a format does not tell. */
export function rowBytesIn(parts: readonly Part[]): number {
  return parts.reduce((most, { reading }) => Math.max(most, (reading.scan?.bytes ?? Infinity) / reading.rows), 0);
}

/** Whether the file states its columns, as opposed to each record naming its own. */
export function hasHeader({ format }: Part): boolean {
  return format !== 'json' && format !== 'xml';
}

/** The engine found another number of rows than the reader counted. It is mended like a scan that the engine refuses. */
export class Miscount extends EngineError {}

export function isFaultOfFile(error: unknown): error is IngestError {
  return error instanceof IngestError && ['UnreadableFile', 'BadRow', 'LimitExceeded'].includes(error.reason);
}

/** SQL, over `scanOf(parts)`, for a constant of each part. */
export function perPart(parts: readonly Part[], constant: (part: Part) => string): string {
  const constants = parts.map(constant);
  return new Set(constants).size === 1 ? `${constants[0]}` : byFileIndex(constants);
}

export function groupBy<Item>(items: Iterable<Item>, keyOf: (item: Item) => string): [Item, ...Item[]][] {
  const groups = new Map<string, [Item, ...Item[]]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}
