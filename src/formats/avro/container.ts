import { crc32, inflateRawSync } from 'node:zlib';
import { IngestError } from '../../api/errors.ts';
import { shown } from '../../api/wording.ts';
import { bzip2, type Decoder, deflate, stored, xz, zstd } from '../compression/decoders.ts';
import { Allowance, chunksOf } from '../compression/expansion.ts';
import { LIMITS, MIB } from '../limits.ts';
import { Cursor, OutOfBytes } from './cursor.ts';

const MAGIC = 'Obj\x01';
const SYNC_BYTES = 16;
/** Two longs: the count of rows and the size. */
const BLOCK_HEADER_BYTES = 20;
const CHECKSUM_BYTES = 4;
/** Deflate expands about a thousandfold at most. */
const SMALL_BLOCK_BYTES = 64 * 1024;
/** A block that expands no more than this comes out in one piece. */
const USUAL_EXPANSION = 3;
/** Snappy cannot be decoded in pieces. */
const MOST_SNAPPY_MIB = 256;
/** A block is decoded through a window of this size, so that any row within the limit fits in what is left of it. */
const WINDOW_BYTES = 1.5 * LIMITS.rowBytes.most;

const CODECS = new Map<string, Decoder>(
  Object.entries({ null: stored, deflate, snappy, zstandard: zstd, zstd, bzip2, xz }),
);

export interface OpenFile {
  label: string;
  fd: number;
  size: number;
}

export interface Container extends OpenFile {
  schemaJson: string;
  decode: Decoder;
  sync: Buffer;
  firstBlock: number;
}

/** Rows that are ready to be read. */
export interface Rows {
  /** Moves on to the next row, which the caller must then read from `cursor`. False when there is none. */
  next(): boolean;
  cursor: Cursor;
}

export function readHeader(file: OpenFile): Container {
  if (!MAGIC.startsWith(bytesAt(file, 0, MAGIC.length).toString('latin1'))) {
    const cause = 'it is not an Avro container file, since it does not begin with Obj';
    throw new IngestError('UnreadableFile', `${file.label}: ${cause}. Set source.format.`);
  }
  for (let length = 2 ** 16; ; length *= 4) {
    try {
      return parseHeader(file, new Cursor(bytesAt(file, 0, length), MAGIC.length));
    } catch (error) {
      if (!(error instanceof OutOfBytes) || length >= Math.min(file.size, LIMITS.rowBytes.most)) throw error;
    }
  }
}

function parseHeader(file: OpenFile, cursor: Cursor): Container {
  const entries = new Map<string, string>();
  for (let count = cursor.itemCount(); count > 0; count = cursor.itemCount()) {
    while (count-- > 0) entries.set(cursor.bytes().toString(), cursor.bytes().toString());
  }
  const sync = cursor.bytes(SYNC_BYTES);
  const schemaJson = entries.get('avro.schema');
  if (schemaJson === undefined) throw new Error('its header has no schema');
  const codec = entries.get('avro.codec') || 'null';
  const decode = CODECS.get(codec);
  if (!decode) {
    const wayOut = 'Write the file with deflate, snappy, zstandard, bzip2 or xz.';
    throw new IngestError('UnreadableFile', `${file.label}: the codec ${shown(codec)} is not supported. ${wayOut}`);
  }
  return { ...file, schemaJson, decode, sync, firstBlock: cursor.pos };
}

/** All rows of the file, in bounded runs. Each run must be read to its end before the next is asked for. */
export async function* rowsOf(container: Container): AsyncIterable<Rows> {
  const allowance = new Allowance(container.label, container.size);
  for (let position = container.firstBlock; position < container.size; ) {
    const header = new Cursor(bytesAt(container, position, BLOCK_HEADER_BYTES));
    const [count, size] = [header.number(), header.number()];
    if (count < 0 || size < 0) throw new Error('a block has a negative size');
    const start = position + header.pos;
    position = start + size + SYNC_BYTES;
    if (position > container.size) throw new OutOfBytes();
    if (!bytesAt(container, start + size, SYNC_BYTES).equals(container.sync)) throw new Error('wrong sync marker');
    allowance.read(size + SYNC_BYTES);
    // A row of nulls takes no bytes, but must not be free.
    allowance.spend(count);
    yield* rowsOfBlock(count, contentOf(container, start, size), allowance);
  }
}

function contentOf(container: Container, start: number, size: number): AsyncIterable<Uint8Array> {
  if (size === 0) return stored([]);
  // Most blocks are this small, and a stream for each would double the time that a file takes.
  if (container.decode === deflate && size <= SMALL_BLOCK_BYTES) {
    return stored([inflateRawSync(bytesAt(container, start, size), { chunkSize: USUAL_EXPANSION * size + 64 })]);
  }
  return container.decode(chunksOf(container.fd, start, start + size));
}

async function* rowsOfBlock(
  count: number,
  pieces: AsyncIterable<Uint8Array>,
  allowance: Allowance,
): AsyncIterable<Rows> {
  let left = count;
  const rowsIn = (bytes: Buffer, keep: number): Rows => {
    const cursor = new Cursor(bytes);
    const next = (): boolean => {
      if (left === 0 || bytes.length - cursor.pos < keep) return false;
      left--;
      return true;
    };
    return { cursor, next };
  };
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  for await (const piece of pieces) {
    allowance.spend(piece.length);
    held.push(piece);
    heldBytes += piece.length;
    if (heldBytes < WINDOW_BYTES) continue;
    const rows = rowsIn(joined(held.splice(0)), LIMITS.rowBytes.most);
    yield rows;
    held = [rows.cursor.buf.subarray(rows.cursor.pos)];
    heldBytes -= rows.cursor.pos;
    if (left === 0 && heldBytes > 0) throw new Error('a block holds more than its rows');
  }
  const rows = rowsIn(joined(held.splice(0)), 0);
  yield rows;
  if (rows.cursor.pos < heldBytes) throw new Error('a block holds more than its rows');
}

async function* snappy(input: Iterable<Uint8Array>): AsyncIterable<Uint8Array> {
  const { default: library } = await import('snappyjs');
  const most = MOST_SNAPPY_MIB * MIB;
  const chunks: Uint8Array[] = [];
  let size = 0;
  for (const chunk of input) {
    size += chunk.length;
    if (size > most) throw new Error(`a Snappy block is past the limit of ${MOST_SNAPPY_MIB} MiB`);
    chunks.push(chunk);
  }
  const block = Buffer.concat(chunks.splice(0));
  const data = library.uncompress(block.subarray(0, -CHECKSUM_BYTES), most);
  if (crc32(data) !== block.readUInt32BE(block.length - CHECKSUM_BYTES)) throw new Error('wrong checksum');
  for (let start = 0; start < data.length; start += MIB) yield data.subarray(start, start + MIB);
}

function bytesAt({ fd }: OpenFile, start: number, length: number): Buffer {
  return joined([...chunksOf(fd, start, start + length)]);
}

/** Most blocks are one piece, which needs no copy. */
function joined(pieces: readonly Uint8Array[]): Buffer {
  const [only, second] = pieces;
  return only && !second ? Buffer.from(only.buffer, only.byteOffset, only.length) : Buffer.concat(pieces);
}
