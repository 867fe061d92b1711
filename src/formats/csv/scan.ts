import type { CsvOptions } from '../../api/source.ts';
import { type Engine, EngineError } from '../../engine/engine.ts';
import { literal, literalList } from '../../engine/sql.ts';
import { sizeOf } from '../encoding/chunks.ts';
import type { Scan } from '../format.ts';
import { MIB } from '../limits.ts';

/** The engine reads this much of a file at once. Its faults lie where one buffer, or one thread's share, ends. */
export const BUFFER_BYTES = 8 * MIB;
const TINY_FILE_BYTES = 128 * 1024;

/** A file that the engine reads right, and how it is written. */
export interface EngineFile {
  path: string;
  delimiter: string;
  quote: string;
  escape: string;
  lineEnd: string;
  width: number;
  /** Lines above the first row. */
  skip: number;
  /** Or anything else that could mislead a thread that starts in the middle of the file. */
  hasQuotedLineBreaks?: boolean;
  hasEmptyRows?: boolean;
  /** Whether a line without values comes before the last. */
  hasGaps?: boolean;
  /** In bytes, if it may be above 1 MiB. */
  longestRow?: number;
  /** Whether several threads share the file. */
  isParallel?: boolean;
}

/**
 * The quickest way in which the engine finds all `rows` of the file, if there is one. A thread that starts in the
 * middle guesses where a row begins, and after a wrong guess rows can go missing without an error.
 * With `unlessTidy`, a file that gives no cause for a wrong guess is not counted here: the load counts its rows too.
 */
export async function proven(
  file: EngineFile,
  rows: number,
  engine: Engine,
  unlessTidy = false,
): Promise<EngineFile | undefined> {
  if (sizeOf(file.path) < BUFFER_BYTES) return file;
  const canShare = !file.hasQuotedLineBreaks && !file.longestRow;
  if (unlessTidy && canShare && !file.hasGaps) return { ...file, isParallel: true };
  for (const attempt of canShare ? [{ ...file, isParallel: true }, file] : [file]) {
    try {
      const sql = `SELECT count(*) AS found FROM (${scanOf(attempt, [], {}).sql([file.path])})`;
      const [counted] = await engine.rows<{ found: bigint }>(sql);
      if (counted?.found === BigInt(rows)) return attempt;
    } catch (error) {
      if (!(error instanceof EngineError)) throw error;
    }
  }
  return undefined;
}

/** `columns` are the fields to give, by their position in a row. */
export function scanOf(file: EngineFile, columns: readonly { name: string; field: number }[], csv: CsvOptions): Scan {
  const fields = Array.from({ length: file.width }, (_, index) => `f${index}`);
  const lineBytes = MIB * 2 ** Math.ceil(Math.log2(1 + (file.longestRow ?? 0) / MIB));
  const settings = [
    `columns = {${fields.map((field) => `${field}: 'VARCHAR'`).join(', ')}}`,
    `delim = ${literal(file.delimiter)}, quote = ${literal(file.quote)}, escape = ${literal(file.escape)}`,
    `skip = ${file.skip}, header = false, auto_detect = false, strict_mode = true, allow_quoted_nulls = false`,
    `hive_partitioning = false, compression = 'none'`,
    `parallel = ${file.isParallel === true}`,
  ].join(', ');
  const values = columns.map(({ field }, index) => `, ${valueSql(`f${field}`, csv)} AS c${index}`).join('');
  const filter = file.hasEmptyRows ? ` WHERE coalesce(${fields.join(', ')}) IS NOT NULL` : '';
  return {
    key: JSON.stringify(['csv', columns, file.lineEnd, settings, lineBytes, values, filter]),
    path: file.path,
    bytes: sizeOf(file.path),
    sql(paths, { largestBytes = Infinity } = {}): string {
      // The engine allocates a whole buffer for each file.
      const areTiny = paths.length > 1 && largestBytes < TINY_FILE_BYTES;
      const [line, buffer] = areTiny
        ? [TINY_FILE_BYTES, 2 * TINY_FILE_BYTES]
        : [lineBytes, Math.max(BUFFER_BYTES, lineBytes + MIB)];
      const sizes = `max_line_size = ${line}, buffer_size = ${buffer}`;
      return `SELECT file_index${values} FROM read_csv(${literalList(paths)}, ${settings}, ${sizes})${filter}`;
    },
  };
}

function valueSql(field: string, { trim = 'none', nullValues = [], emptyValue }: CsvOptions): string {
  const trimmer = { none: undefined, leading: 'ltrim', trailing: 'rtrim', both: 'trim' }[trim];
  const value = trimmer ? `${trimmer}(${field}, ${literal(' \t')})` : field;
  const nulls = nullValues.flatMap((text) => text ?? ['NULL', 'Null', 'null']);
  const cases = [
    emptyValue ? `WHEN ${value} = ${literal(emptyValue)} THEN ''` : '',
    nulls.length > 0 ? `WHEN ${value} IN (${nulls.map(literal).join(', ')}) THEN NULL` : '',
    trimmer ? `WHEN ${field} <> '' AND ${value} = '' THEN NULL` : '',
  ].filter(Boolean);
  return cases.length === 0 ? value : `CASE ${cases.join(' ')} ELSE ${value} END`;
}
