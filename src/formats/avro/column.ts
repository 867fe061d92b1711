import type { Data } from 'apache-arrow';
import type { Shape } from '../../schema/shape.ts';
import { LIMITS } from '../limits.ts';
import { type Cursor, PastLimit } from './cursor.ts';

/** Below this, a loop copies faster than a call into Node. */
const SHORT_COPY_BYTES = 64;
/** A row takes more room in columns than in the file. */
const MOST_BATCH_BYTES = 4 * LIMITS.rowBytes.most;

/** Decodes the values of one Avro type straight into Arrow's layout. */
export interface Column {
  /** It can change while rows are read, and then stays as it is. */
  shape(): Shape;
  read(cursor: Cursor): void;
  addNull(): void;
  /** The values since the last call. The next read overwrites them. */
  take(): Data;
}

/** What the columns of one file share. */
export class Batch {
  /** Held by all columns together. */
  bytes = 0;
  leaves = 0;
  readonly warnings = new Set<string>();
}

/** Bytes that grow at their end. */
export class Bytes {
  buffer = Buffer.alloc(0);
  /** The same bytes. Arrow wants little-endian numbers, which all machines have that the engine runs on. */
  #words = new Int32Array(0);
  length = 0;
  readonly #batch: Batch;
  /** That of the batch before. A new one for each would keep the garbage collector busy. */
  #spare = this.buffer;

  constructor(batch: Batch) {
    this.#batch = batch;
  }

  /** Adds `size` zeros and gives their position. It may replace `buffer`. */
  extend(size: number): number {
    const position = this.length;
    this.length += size;
    this.#batch.bytes += size;
    if (this.length > this.buffer.length) this.#grow();
    return position;
  }

  addByte(value: number): void {
    const position = this.extend(1);
    this.buffer[position] = value;
  }

  addInt32(value: number): void {
    const word = this.extend(4) >> 2;
    this.#words[word] = value;
  }

  addInt64(value: bigint | number): void {
    const position = this.extend(8);
    if (typeof value === 'bigint') {
      this.buffer.writeBigInt64LE(value, position);
    } else {
      this.#words[position >> 2] = value;
      this.#words[(position >> 2) + 1] = Math.floor(value / 2 ** 32);
    }
  }

  /** True if all are ASCII. False tells nothing, as a long range is not looked at. */
  addRange(source: Buffer, start: number, end: number): boolean {
    let position = this.extend(end - start);
    const { buffer } = this;
    if (end - start > SHORT_COPY_BYTES) {
      source.copy(buffer, position, start, end);
      return false;
    }
    let bits = 0;
    for (let index = start; index < end; index++) {
      const byte = source[index] as number;
      buffer[position++] = byte;
      bits |= byte;
    }
    return bits < 0x80;
  }

  addText(text: string): void {
    const position = this.extend(Buffer.byteLength(text));
    this.buffer.write(text, position);
  }

  /** No copy: adding more overwrites them. */
  take(): Buffer {
    const taken = this.buffer.subarray(0, this.length);
    this.#batch.bytes -= this.length;
    // One that a single large value has left behind is let go.
    this.#spare = this.buffer.length <= 4 * this.length ? this.buffer : Buffer.alloc(0);
    this.length = 0;
    this.#use(Buffer.alloc(0));
    return taken;
  }

  #grow(): void {
    if (this.#batch.bytes > MOST_BATCH_BYTES) throw new PastLimit('rowBytes');
    const fits = this.length <= this.#spare.length;
    const larger = fits ? this.#spare.fill(0) : Buffer.alloc(Math.max(2 * this.length, SHORT_COPY_BYTES));
    larger.set(this.buffer);
    this.#use(larger);
  }

  #use(buffer: Buffer<ArrayBuffer>): void {
    this.buffer = buffer;
    this.#words = new Int32Array(buffer.buffer, 0, buffer.length >> 2);
  }
}

/** Which values are null. */
export class Presence {
  #length = 0;
  readonly #nulls: Bytes;

  constructor(batch: Batch) {
    this.#nulls = new Bytes(batch);
  }

  add(isPresent: boolean): void {
    if (!isPresent) this.#nulls.addInt32(this.#length);
    this.#length++;
  }

  /** In the form that Arrow wants. */
  take(): { length: number; nullCount: number; nullBitmap: Uint8Array } {
    const [length, taken] = [this.#length, this.#nulls.take()];
    this.#length = 0;
    const nulls = new Int32Array(taken.buffer, 0, taken.length >> 2);
    const nullBitmap = new Uint8Array(Math.ceil(length / 8)).fill(0xff);
    for (const index of nulls) nullBitmap[index >> 3] = (nullBitmap[index >> 3] as number) & ~(1 << (index & 7));
    return { length, nullCount: nulls.length, nullBitmap };
  }
}

export function bitsOf(flags: Uint8Array): Uint8Array {
  const bits = new Uint8Array(Math.ceil(flags.length / 8));
  for (let index = 0; index < flags.length; index++) {
    bits[index >> 3] = (bits[index >> 3] as number) | ((flags[index] as number) << (index & 7));
  }
  return bits;
}

/** Takes the end of each value and gives Arrow's offsets, which begin with a zero. */
export function takeOffsets(ends: Bytes): Int32Array {
  const taken = ends.take();
  const offsets = new Int32Array(taken.length / 4 + 1);
  new Uint8Array(offsets.buffer, 4).set(taken);
  return offsets;
}
