import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';

export const CHUNK_BYTES = 256 * 1024;
export const LF = 0x0a;
export const CR = 0x0d;

// Reads are synchronous: with thousands of small files, trips to the thread pool cost more than the reading.

const held = new Map<string, Buffer>();
/** A new buffer for each read of a large file would keep the garbage collector busier than the reader. */
const forText = Buffer.allocUnsafe(CHUNK_BYTES);

/** While `work` runs, this module answers for the file from `content`. Opening a file takes a dozen looks at it. */
export async function holding<Result>(path: string, content: Buffer, work: () => Promise<Result>): Promise<Result> {
  held.set(path, content);
  try {
    return await work();
  } finally {
    held.delete(path);
  }
}

export function sizeOf(path: string): number {
  return held.get(path)?.length ?? statSync(path).size;
}

/** Up to `length` bytes from `start`, not to be changed. They may lie in `spare`, if it has room. */
export function bytesAt(path: string, start: number, length: number, spare?: Buffer): Buffer {
  const content = held.get(path);
  if (content) return content.subarray(start, start + Math.max(0, length));
  const descriptor = openSync(path, 'r');
  try {
    const fits = spare !== undefined && length <= spare.length;
    const wanted = Math.max(0, fits ? length : Math.min(length, fstatSync(descriptor).size - start));
    const buffer = fits ? spare : Buffer.allocUnsafe(wanted);
    let filled = 0;
    while (filled < wanted) {
      const read = readSync(descriptor, buffer, filled, wanted - filled, start + filled);
      if (read === 0) break;
      filled += read;
    }
    return buffer.subarray(0, filled);
  } finally {
    closeSync(descriptor);
  }
}

/** As `bytesAt`, with one character for each byte. */
export function textAt(path: string, start: number, length: number): string {
  return bytesAt(path, start, length, forText).toString('latin1');
}

/**
 * The bytes from `start` on. `whole` says how much of a chunk to give now; the rest begins the next one. With `spare`,
 * each chunk takes the place of the one before.
 */
export async function* chunksOf(
  path: string,
  start = 0,
  whole?: (chunk: Buffer) => number,
  spare?: Buffer,
): AsyncGenerator<Buffer> {
  for (let position = start; ; ) {
    const chunk = bytesAt(path, position, CHUNK_BYTES, spare);
    if (chunk.length < CHUNK_BYTES) {
      if (chunk.length > 0) yield chunk;
      return;
    }
    const length = whole?.(chunk) || chunk.length;
    yield chunk.subarray(0, length);
    position += length;
    await setImmediate();
  }
}

/** A copy for what a reading keeps. A slice of a string holds on to all the text that it was cut from. */
export function detached<Value>(value: Value): Value {
  return structuredClone(value);
}

export function occurrences(bytes: Buffer, needle: number | Buffer | string): number {
  let found = 0;
  for (let at = bytes.indexOf(needle); at >= 0; at = bytes.indexOf(needle, at + 1)) found++;
  return found;
}

/** LF, CRLF and CR alone each end a line. */
export function lineEndsIn(bytes: Buffer): number {
  let found = occurrences(bytes, LF);
  for (let at = bytes.indexOf(CR); at >= 0; at = bytes.indexOf(CR, at + 1)) if (bytes[at + 1] !== LF) found++;
  return found;
}

/** The line, from 1, that holds the byte at `offset`. */
export async function lineAt(path: string, offset: number): Promise<number> {
  let line = 1;
  let left = offset;
  for await (const chunk of chunksOf(path, 0, (bytes) => bytes.length - Number(bytes.at(-1) === CR))) {
    line += lineEndsIn(chunk.subarray(0, left));
    left -= chunk.length;
    if (left <= 0) break;
  }
  return line;
}
