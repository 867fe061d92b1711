import { IngestError } from '../../api/errors.ts';
import { count, listed, shown } from '../../api/wording.ts';
import { sizeOf } from '../encoding/chunks.ts';
import type { ReadContext } from '../format.ts';
import { scanOfLines } from '../records/scan.ts';
import { type Content, problemIn, type Sieve } from '../records/sieve.ts';
import { copyRecords } from './copy.ts';
import type { JsonFile } from './records.ts';
import { Survey } from './survey.ts';
import { assignStandIns, columnsOf, isJsonText, isMixed, placesIn } from './tally.ts';

export function surveyOf(file: JsonFile, { knownFields = [] }: ReadContext): Promise<Survey> {
  return Survey.of(file, { type: 'struct', fields: [...knownFields] });
}

export async function contentOf(file: JsonFile, survey: Survey, { engine }: ReadContext): Promise<Content> {
  const columns = columnsOf(survey.root);
  const forms = [...survey.root.fields.values()].map(({ finder }) => finder?.form);
  const content: Content = { columns, forms, detected: {}, warnings: warningsOf(survey) };
  if (columns.length === 0) return content;

  const places = [survey.root, ...[...placesIn(survey.root)].map(([place]) => place)];
  const hasStandIns = places.map(assignStandIns).includes(true);
  const copied = async (): Promise<Content> => {
    const path = engine.scratch.newPath('.jsonl');
    return { ...content, scan: scanOfLines(path, columns, await copyRecords(file, survey.root, path)) };
  };
  if (!survey.plainLines || hasStandIns || places.some(isJsonText)) return copied();
  const scan = scanOfLines(file.localPath, columns, survey.longestRecordBytes, sizeOf(file.localPath));
  return { ...content, scan, reread: copied };
}

export async function contentOfKept({ label, kept }: Sieve, context: ReadContext): Promise<Content> {
  const file: JsonFile = { label, localPath: kept.textPath(), recordPath: undefined };
  const survey = await surveyOf(file, context).catch((error: unknown) => {
    // The lines of the copy are not those of the file.
    throw error instanceof IngestError ? new IngestError(error.reason, `${label}: ${problemIn(error, label)}`) : error;
  });
  return contentOf(file, survey, context);
}

function warningsOf(survey: Survey): string[] {
  const warnings: string[] = [];
  const mixed = [...placesIn(survey.root)].filter(([place]) => isMixed(place)).map(([, path]) => shown(path));
  if (mixed.length > 0) {
    warnings.push(`Objects or arrays mix with other values in ${listed(mixed)}, so these are read as JSON text.`);
  }
  if (survey.records > 0 && survey.root.fields.size === 0) {
    warnings.push(`The file holds only ${count(survey.records, 'empty object')}, so it gives no rows.`);
  }
  return warnings;
}
