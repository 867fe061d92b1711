import { basename } from 'node:path/posix';
import { IngestError } from '../api/errors.ts';
import { FORMAT_NAMES, type FormatName } from '../api/source.ts';
import { listed } from '../api/wording.ts';
import type { Shape } from '../schema/shape.ts';
import { unpack } from './compression/unpack.ts';
import { formatFor } from './extensions.ts';
import type { Format, ReadContext, Reading } from './format.ts';
import { FLATTEN, LIMITS, limitExceeded } from './limits.ts';

const READERS: Record<FormatName, () => Promise<Format>> = {
  csv: async () => (await import('./csv/read.ts')).readCsv,
  json: async () => (await import('./json/read.ts')).readJson,
  parquet: async () => (await import('./parquet/read.ts')).readParquet,
  avro: async () => (await import('./avro/read.ts')).readAvro,
  xml: async () => (await import('./xml/read.ts')).readXml,
};

/** An import takes its time even when the module is there already. */
const loaded: Partial<Record<FormatName, Format>> = {};

export interface Opened {
  label: string;
  format: FormatName;
  reading: Reading;
}

/** Reads a file, or each data file in an archive, by its format. */
export async function openFile(
  path: string,
  localPath: string,
  context: ReadContext,
): Promise<{ opened: Opened[]; passedOver: string[] }> {
  const { engine, source } = context;
  const file = { label: path, name: basename(path), localPath: await engine.nameFor(localPath) };
  const members = await unpack(file, engine.scratch);
  const opened: Opened[] = [];
  const passedOver: string[] = [];
  for (const member of members) {
    const format = formatFor(member.name, source.format, members.length === 1);
    if (!format) {
      passedOver.push(member.label);
      continue;
    }
    loaded[format] ??= await READERS[format]();
    const reading = await loaded[format](member, context);
    checkNesting(member.label, reading);
    opened.push({ label: member.label, format, reading });
  }
  if (opened.length === 0 && passedOver.length > 0) throw unknownFormat(passedOver, source.format);
  return { opened, passedOver };
}

export function checkNesting(label: string, { columns }: Reading): void {
  if (columns.some(({ shape }) => levelsOf(shape) > LIMITS.nesting.most))
    throw limitExceeded(label, 'nesting', FLATTEN);
}

function levelsOf(shape: Shape): number {
  if (shape.kind === 'array') return 2 + levelsOf(shape.element);
  if (shape.kind === 'map') return 2 + Math.max(levelsOf(shape.key), levelsOf(shape.value));
  return shape.kind === 'struct' ? 1 + Math.max(...shape.fields.map((field) => levelsOf(field.shape))) : 0;
}

export function unknownFormat(paths: readonly string[], configured: FormatName | undefined): IngestError {
  const wayOut = configured
    ? `They do not look like ${configured}. Correct source.format, or pick the files out with source.pattern.`
    : `The extension does not tell the format. Set source.format to one of ${FORMAT_NAMES.join(', ')}; save a spreadsheet as CSV first.`;
  return new IngestError('UnreadableFile', `${listed(paths)}: ${wayOut}`);
}
