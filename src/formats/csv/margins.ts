// The lines above and below the table that are passed over without being parsed.

import { IngestError } from '../../api/errors.ts';
import { bytesAt, CR, chunksOf, LF, lineAt, sizeOf } from '../encoding/chunks.ts';
import { asBytes, type CsvText, isBlank, type Position } from './dialect.ts';

const CTRL_Z = 0x1a;
const TAIL_BYTES = 4096;

/** The whole file, less the Ctrl-Z with which DOS programs end it. */
export async function wholeText(label: string, path: string): Promise<CsvText> {
  const size = sizeOf(path);
  const tail = bytesAt(path, Math.max(0, size - 256), 256);
  if (tail.length > 1 && tail.subarray(-2).every((byte) => byte === 0)) {
    const cause = 'the file ends in NUL bytes, so it was not written to its end. Fetch it again.';
    throw new IngestError('UnreadableFile', `${label}, line ${await lineAt(path, size)}: ${cause}`);
  }
  const lastText = tail.findLastIndex((byte) => byte !== CTRL_Z && byte !== CR && byte !== LF);
  const mark = tail.indexOf(CTRL_Z, lastText + 1);
  return { label, path, end: mark < 0 ? size : size - tail.length + mark };
}

/** Excel's first line `sep=;`, which it may itself have quoted or padded when saving the file again. */
export function separatorLine(head: string): string | undefined {
  return /^("?)sep=([^\r\n"]+?)\1[,;\t]* *(?:[\r\n]|$)/i.exec(head)?.[2];
}

export async function pastLines(csv: CsvText, lines: number): Promise<Position> {
  const position = { offset: 0, line: 1 };
  if (lines === 0) return position;
  for await (const chunk of chunksOf(csv.path, 0, (bytes) => bytes.length - Number(bytes.at(-1) === CR))) {
    for (const match of chunk.toString('latin1').matchAll(/\r\n?|\n/g)) {
      if (++position.line <= lines) continue;
      return { ...position, offset: Math.min(csv.end, position.offset + match.index + match[0].length) };
    }
    position.offset += chunk.length;
  }
  return { ...position, offset: csv.end };
}

/** The text without its last `lines` that are not blank. */
export function withoutFooter(csv: CsvText, lines: number, delimiter: string): CsvText {
  if (lines === 0) return csv;
  for (let size = TAIL_BYTES; ; size *= 8) {
    const start = Math.max(0, csv.end - size);
    const tail = bytesAt(csv.path, start, csv.end - start).toString('latin1');
    const filled = [...tail.matchAll(/[^\r\n]+/g)].filter(([line]) => !isBlank(line, asBytes(delimiter)));
    const first = filled.at(-lines);
    if (start === 0 || (first && first.index > 0)) return { ...csv, end: start + (first?.index ?? 0) };
  }
}
