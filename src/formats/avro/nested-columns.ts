import * as arrow from 'apache-arrow';
import { LIMITS } from '../limits.ts';
import { type Batch, Bytes, type Column, Presence, takeOffsets } from './column.ts';
import { type Cursor, PastLimit } from './cursor.ts';
import { nullColumn, stringColumn, textColumn, typed } from './flat-columns.ts';
import { leafColumn } from './leaf-columns.ts';
import type { AvroType, RecordType } from './schema.ts';

/** Where a column is in the schema. */
interface Place {
  batch: Batch;
  path: string[];
  depth: number;
  /** The records around it. */
  within: RecordType[];
}

interface NamedColumn {
  name: string;
  column: Column;
}

/** A struct of the file's columns: the fields of its record, or else one column named `value`. */
export function rootColumn(type: AvroType, batch: Batch): Column {
  const members = type.kind === 'union' ? type.members.filter(({ kind }) => kind !== 'null') : [type];
  const isRecord = members.length === 1 && members[0]?.kind === 'record' && members[0].fields.length > 0;
  const root: AvroType = isRecord ? type : { kind: 'record', name: '', fields: [{ name: 'value', type }] };
  return columnOf(root, { batch, path: [], depth: 0, within: [] });
}

function columnOf(type: AvroType, place: Place): Column {
  switch (type.kind) {
    case 'record':
      if (place.within.includes(type)) return lazyColumn(place.batch, () => recordColumn(type, place));
      return recordColumn(type, place);
    case 'array':
      return arrayColumn(place.batch, columnOf(type.items, insideCollection(place)));
    case 'map':
      return mapColumn(place.batch, columnOf(type.values, insideCollection(place)));
    case 'union':
      return unionColumn(type.members, place);
    default:
      countLeaf(place.batch);
      return leafColumn(type, place.path.join('.'), place.batch);
  }
}

function countLeaf(batch: Batch): void {
  if (++batch.leaves > LIMITS.columns.most) throw new PastLimit('columns');
}

function inside(place: Place, ...name: string[]): Place {
  if (place.depth > LIMITS.nesting.most) throw new PastLimit('nesting');
  return { ...place, path: [...place.path, ...name], depth: place.depth + 1 };
}

/** Two levels, as in Parquet. The engine's time doubles with each list in a list. */
function insideCollection(place: Place): Place {
  return inside(inside(place));
}

function recordColumn(type: RecordType, place: Place): Column {
  if (type.fields.length === 0) {
    countLeaf(place.batch);
    // Delta has no struct without fields.
    return textColumn(place.batch, typed('string'), () => '{}');
  }
  const own = { ...place, within: [...place.within, type] };
  const fields = type.fields.map(({ name, type }) => ({ name, column: columnOf(type, inside(own, name)) }));
  return structColumn(place.batch, fields, (cursor) => {
    for (const { column } of fields) column.read(cursor);
  });
}

/** Null until it meets a value, so a recursive record is unrolled only as deep as the data goes. */
function lazyColumn(batch: Batch, create: () => Column): Column {
  countLeaf(batch);
  let column = nullColumn(batch);
  let isCreated = false;
  return {
    shape: () => column.shape(),
    read(cursor) {
      if (!isCreated) {
        const nulls = column.take().length;
        batch.leaves--;
        [column, isCreated] = [create(), true];
        for (let index = 0; index < nulls; index++) column.addNull();
      }
      column.read(cursor);
    },
    addNull: () => column.addNull(),
    take: () => column.take(),
  };
}

function unionColumn(members: readonly AvroType[], place: Place): Column {
  const present = members.filter(({ kind }) => kind !== 'null');
  // An int and a long are written alike.
  const areIntegers = present.every((type) => (type.kind === 'int' || type.kind === 'long') && !type.logicalType);
  const only: AvroType | undefined = present.length > 1 && areIntegers ? { kind: 'long' } : present[0];
  if (present.length <= 1 || areIntegers) {
    const column = columnOf(only ?? { kind: 'null' }, place);
    const isNull = members.map(({ kind }) => kind === 'null');
    return { ...column, read: (cursor) => (cursor.choice(isNull) ? column.addNull() : column.read(cursor)) };
  }

  const fields = present.map((type) => {
    const name = `member_${'name' in type ? type.name : type.kind}`;
    return { name, column: columnOf(type, inside(place, name)) };
  });
  const positions = members.map((type) => present.indexOf(type));
  let chosen = -1;
  const struct = structColumn(place.batch, fields, (cursor) => {
    for (const [position, { column }] of fields.entries()) {
      if (position === chosen) column.read(cursor);
      else column.addNull();
    }
  });
  return {
    ...struct,
    read(cursor) {
      chosen = cursor.choice(positions);
      if (chosen < 0) struct.addNull();
      else struct.read(cursor);
    },
  };
}

function structColumn(batch: Batch, fields: readonly NamedColumn[], readFields: (cursor: Cursor) => void): Column {
  const present = new Presence(batch);
  return {
    shape: () => ({ kind: 'struct', fields: fields.map(({ name, column }) => ({ name, shape: column.shape() })) }),
    read(cursor) {
      readFields(cursor);
      present.add(true);
    },
    addNull() {
      for (const { column } of fields) column.addNull();
      present.add(false);
    },
    take() {
      const children = fields.map(({ column }) => column.take());
      const type = new arrow.Struct(children.map((child, index) => new arrow.Field(`f${index}`, child.type, true)));
      return arrow.makeData({ type, children, ...present.take() });
    },
  };
}

function arrayColumn(batch: Batch, items: Column): Column {
  const { takeRuns, ...runs } = runsOf(batch, (cursor) => items.read(cursor));
  return {
    ...runs,
    shape: () => ({ kind: 'array', element: items.shape() }),
    take() {
      const child = items.take();
      return arrow.makeData({
        type: new arrow.List(new arrow.Field('element', child.type, true)),
        child,
        ...takeRuns(),
      });
    },
  };
}

function mapColumn(batch: Batch, values: Column): Column {
  const keys = stringColumn(batch);
  const { takeRuns, ...runs } = runsOf(batch, (cursor) => {
    keys.read(cursor);
    values.read(cursor);
  });
  return {
    ...runs,
    shape: () => ({ kind: 'map', key: keys.shape(), value: values.shape() }),
    take() {
      const [key, value] = [keys.take(), values.take()];
      const entry = new arrow.Struct([
        new arrow.Field('key', key.type, false),
        new arrow.Field('value', value.type, true),
      ]);
      const child = arrow.makeData({ type: entry, length: key.length, nullCount: 0, children: [key, value] });
      return arrow.makeData({ type: new arrow.Map_(new arrow.Field('entries', entry, false)), child, ...takeRuns() });
    },
  };
}

interface Runs extends Pick<Column, 'read' | 'addNull'> {
  takeRuns(): ReturnType<Presence['take']> & { valueOffsets: Int32Array };
}

/** What arrays and maps share: each value is a run of items. */
function runsOf(batch: Batch, readItem: (cursor: Cursor) => void): Runs {
  const [present, ends] = [new Presence(batch), new Bytes(batch)];
  let items = 0;
  const end = (isPresent: boolean): void => {
    ends.addInt32(items);
    present.add(isPresent);
  };
  return {
    read(cursor) {
      for (let count = cursor.itemCount(); count > 0; count = cursor.itemCount()) {
        for (; count > 0; count--, items++) readItem(cursor);
      }
      end(true);
    },
    addNull: () => end(false),
    takeRuns() {
      items = 0;
      return { ...present.take(), valueOffsets: takeOffsets(ends) };
    },
  };
}
