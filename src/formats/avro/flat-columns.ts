import { isUtf8 } from 'node:buffer';
import * as arrow from 'apache-arrow';
import type { Shape } from '../../schema/shape.ts';
import type { PrimitiveType } from '../../schema/types.ts';
import { instantText } from '../parquet/value-text.ts';
import { type Batch, Bytes, bitsOf, type Column, Presence, takeOffsets } from './column.ts';
import type { Cursor } from './cursor.ts';

/** Adds the bytes of one value. */
export type Add = (cursor: Cursor, values: Bytes) => void;

export const TIMESTAMP = new arrow.Timestamp(arrow.TimeUnit.MICROSECOND, 'UTC');
export const UNTYPED_TEXT: Shape = { kind: 'text', written: 'string' };

export function typed(type: PrimitiveType): Shape {
  return { kind: 'typed', type };
}

/** Not of Arrow's null type, whose count of nulls is written wrongly inside a list or map. */
export function nullColumn(batch: Batch): Column {
  const { addNull, take } = fixedColumn(batch, 'integer', new arrow.Int32(), 4, () => {});
  return { shape: () => ({ kind: 'null' }), read: addNull, addNull, take };
}

/** Values of `width` bytes each. */
export function fixedColumn(batch: Batch, delta: PrimitiveType, type: arrow.DataType, width: number, add: Add): Column {
  const [present, values] = [new Presence(batch), new Bytes(batch)];
  return {
    shape: () => typed(delta),
    read(cursor) {
      add(cursor, values);
      present.add(true);
    },
    addNull() {
      values.extend(width);
      present.add(false);
    },
    take() {
      const bytes = values.take();
      const data =
        delta === 'boolean'
          ? bitsOf(bytes)
          : new type.ArrayType(bytes.buffer, 0, bytes.length / type.ArrayType.BYTES_PER_ELEMENT);
      const { length, nullCount, nullBitmap } = present.take();
      return new arrow.Data(type, 0, length, nullCount, [undefined, data, nullBitmap]);
    },
  };
}

/** Text, or bytes if the shape says so. */
export function varyingColumn(batch: Batch, shape: Shape, add: Add): Column {
  const [present, ends, values] = [new Presence(batch), new Bytes(batch), new Bytes(batch)];
  const type = shape.kind === 'typed' && shape.type === 'binary' ? new arrow.Binary() : new arrow.Utf8();
  const end = (isPresent: boolean): void => {
    ends.addInt32(values.length);
    present.add(isPresent);
  };
  return {
    shape: () => shape,
    read(cursor) {
      add(cursor, values);
      end(true);
    },
    addNull: () => end(false),
    take() {
      const { length, nullCount, nullBitmap } = present.take();
      return new arrow.Data(type, 0, length, nullCount, [takeOffsets(ends), values.take(), nullBitmap]);
    },
  };
}

export function textColumn(batch: Batch, shape: Shape, textOf: (cursor: Cursor) => string): Column {
  return varyingColumn(batch, shape, (cursor, values) => values.addText(textOf(cursor)));
}

export function stringColumn(batch: Batch): Column {
  return varyingColumn(batch, typed('string'), (cursor, values) => {
    const start = cursor.skip();
    const { buf: bytes, pos: end } = cursor;
    const isAscii = values.addRange(bytes, start, end);
    if (!isAscii && !isUtf8(bytes.subarray(start, end))) throw new Error('a string is not UTF-8');
  });
}

/** A timestamp until a value turns out to be finer than a microsecond, and text from then on. */
export function nanosecondColumn(batch: Batch, warning: string): Column {
  let isFiner = false;
  const micros = fixedColumn(batch, 'timestamp', TIMESTAMP, 8, (cursor, values) => {
    const nanos = cursor.long();
    if (nanos % 1000n !== 0n) {
      isFiner = true;
      batch.warnings.add(warning);
    }
    values.addInt64(nanos / 1000n);
  });
  const text = textColumn(batch, UNTYPED_TEXT, (cursor) => instantText(cursor.long()));
  let current = micros;
  return {
    shape: () => (isFiner ? text : micros).shape(),
    read: (cursor) => current.read(cursor),
    addNull: () => current.addNull(),
    take() {
      const data = current.take();
      if (isFiner) current = text;
      return data;
    },
  };
}
