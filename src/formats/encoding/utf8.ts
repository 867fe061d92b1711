import { isAscii, isUtf8 } from 'node:buffer';
import { CHUNK_BYTES, CR, chunksOf, LF, sizeOf } from './chunks.ts';

export const BOM = Buffer.from('\ufeff');
const SAMPLE_BYTES = 32 * 1024;
const CONTEXT_BYTES = 200;

/** Over Latin-1 text: a well-formed sequence of several bytes, else (captured) a byte that begins none. */
const SEQUENCE =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|\xed[\x80-\x9f]|[\xe1-\xec\xee\xef][\x80-\xbf])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}|([\x80-\xff])/g;

export interface Utf8Survey {
  /** Offset of the first byte that is not UTF-8. */
  invalidAt?: number;
  /** These two concern the bytes before it. */
  isAscii: boolean;
  hasMarks: boolean;
}

/** Ends a chunk before its last character and any line end before that, so that neither is cut off from what follows. */
export function beforeLastCharacter(chunk: Buffer): number {
  let end = chunk.length - 1;
  while (end > chunk.length - 4 && (chunk.readUInt8(end) & 0xc0) === 0x80) end--;
  return chunk[end - 1] === LF ? end - 1 : end;
}

export async function surveyUtf8(path: string): Promise<Utf8Survey> {
  const survey: Utf8Survey = { isAscii: true, hasMarks: false };
  let offset = 0;
  const spare = sizeOf(path) > CHUNK_BYTES ? Buffer.allocUnsafe(CHUNK_BYTES) : undefined;
  for await (const chunk of chunksOf(path, 0, beforeLastCharacter, spare)) {
    if (!isAscii(chunk)) {
      if (!isUtf8(chunk)) return { ...survey, invalidAt: offset + firstInvalid(chunk) };
      survey.isAscii = false;
      survey.hasMarks ||= chunk.includes(BOM);
    }
    offset += chunk.length;
  }
  return survey;
}

function firstInvalid(bytes: Buffer): number {
  for (const match of bytes.toString('latin1').matchAll(SEQUENCE)) if (match[1]) return match.index;
  return 0;
}

/** The first lines that hold bytes beyond ASCII, wherever they are. Of a long line, the part around them. */
export async function sampleBeyondAscii(path: string): Promise<Buffer> {
  const pieces: string[] = [];
  let size = 0;
  const wholeLines = (chunk: Buffer): number => Math.max(chunk.lastIndexOf(LF), chunk.lastIndexOf(CR)) + 1;
  for await (const chunk of chunksOf(path, 0, wholeLines)) {
    if (isAscii(chunk)) continue;
    const text = chunk.toString('latin1');
    // It ends at a byte that is never the second of a double-byte character, nor the first.
    for (const match of text.matchAll(/[\x80-\xff][^\r\n]{0,400}[^ -/\r\n]{0,400}/g)) {
      const before = text.slice(Math.max(0, match.index - CONTEXT_BYTES), match.index);
      const piece = (/[^\r\n\x80-\xff]*$/.exec(before)?.[0] ?? '') + match[0];
      pieces.push(piece);
      size += piece.length;
      if (size > SAMPLE_BYTES) return Buffer.from(pieces.join('\n'), 'latin1');
    }
  }
  return Buffer.from(pieces.join('\n'), 'latin1');
}

/** Whether the sample is damaged UTF-8, rather than another encoding that forms a sequence by chance. */
export function isMostlyUtf8(sample: Buffer): boolean {
  let balance = 0;
  for (const match of sample.toString('latin1').matchAll(SEQUENCE)) balance += match[1] ? -1 : match[0].length - 1;
  return balance >= 0;
}
