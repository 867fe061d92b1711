import { detached, textAt } from '../encoding/chunks.ts';
import { toUtf8 } from '../encoding.ts';
import type { Format, ReadContext, Reading } from '../format.ts';
import { foundBy, NO_ROWS } from '../records/place.ts';
import { completed } from '../records/sieve.ts';
import { convertRows, HEAD_CHARACTERS } from './convert.ts';
import type { Listener } from './events.ts';
import { outlineOf, outliner } from './outline.ts';
import { Parser, type XmlFile } from './parse.ts';
import { firstRowOf, recordWalk } from './records.ts';
import { xmlFrame } from './replay.ts';
import { checkEmpty, detectRowTag, guessRowTag } from './row-tag.ts';
import { emptySurvey } from './survey.ts';

const DECLARATION_BYTES = 1024;

export const readXml: Format = async (input, context) => {
  const { localPath, detected, warnings } = await toUtf8(input, context, declaredEncoding(input.localPath));
  const file: XmlFile = { label: input.label, localPath };
  const rowTag = context.source.xml?.rowTag;
  const reading = await (rowTag === undefined ? readDetectedRows(file, context) : readNamedRows(file, rowTag, context));
  return { ...reading, detected: { ...detected, ...reading.detected }, warnings: [...warnings, ...reading.warnings] };
};

function declaredEncoding(path: string): string | undefined {
  const head = textAt(path, 0, DECLARATION_BYTES);
  return /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']+)["']/.exec(head)?.[1];
}

async function readNamedRows(file: XmlFile, rowTag: string, context: ReadContext): Promise<Reading> {
  const { reading, found } = await readRows(file, rowTag, context);
  if (!found) checkEmpty(file.label, await outlineOf(file), rowTag);
  return reading;
}

async function readDetectedRows(file: XmlFile, context: ReadContext): Promise<Reading> {
  const guess = detached(guessRowTag(await outlineOf(file, HEAD_CHARACTERS), context.knownNames));
  const whole = outliner();
  const guessed = guess === undefined ? undefined : await readRows(file, guess, context, whole);
  if (!guessed) await Parser.run(file, whole);
  const { rowTag, warnings } = detached(detectRowTag(file.label, whole.root(), context.knownNames));
  if (rowTag === undefined) return { ...NO_ROWS, frame: async () => xmlFrame(), columns: [], detected: {}, warnings };
  const { reading } = guessed && rowTag === guess ? guessed : await readRows(file, rowTag, context);
  return { ...reading, detected: { 'source.xml.rowTag': rowTag }, warnings: [...warnings, ...reading.warnings] };
}

async function readRows(
  file: XmlFile,
  rowTag: string,
  { engine }: ReadContext,
  alongside?: Listener,
): Promise<{ reading: Reading; found: boolean }> {
  const survey = emptySurvey();
  const { content, elements } = await convertRows(file, rowTag, survey, engine, alongside);
  const frame = async (): Promise<string> => xmlFrame(await firstRowOf(file, rowTag), survey.row);
  const origins = foundBy(recordWalk(file, rowTag), content.scan ? elements : 0);
  return { reading: completed(content, { ...origins, frame }), found: elements > 0 };
}
