import { deflateRawSync } from 'node:zlib';
import { expect, it } from 'vitest';
import { feed, refusal } from '../support/feed.ts';
import { avroFile, long, rawAvroFile, record } from '../unit/avro/files.ts';

it('reads a block larger than its window, whose last row changes the columns', async () => {
  const schema = record({
    id: 'long',
    text: 'string',
    at: { type: 'long', logicalType: 'timestamp-nanos' },
    next: ['null', 'row'],
  });
  const count = 60_000;
  const text = Buffer.concat([long(1000), Buffer.alloc(1000, 'x')]);
  const data = Array.from({ length: count - 1 }, (_, id) => [long(id), text, long(1000), long(0)]).flat();
  data.push(long(count - 1), text, long(1), long(1), long(-1), text, long(0), long(0));
  const { run, read } = feed({
    'a.avro': rawAvroFile(schema, count, [deflateRawSync(Buffer.concat(data))], 'deflate'),
  });
  expect(await run()).toMatchObject({ status: 'Succeeded', rowsInserted: count });
  const sql = `SELECT count(DISTINCT id) AS ids, sum(length(text)) AS text, min("at") AS least, max("at") AS most,
    sum(next['id']) AS inner_ids FROM t`;
  expect((await read({ sql })).rows).toEqual([
    {
      ids: count,
      text: count * 1000,
      least: '1970-01-01T00:00:00.000000001Z',
      most: '1970-01-01T00:00:00.000001000Z',
      inner_ids: -1,
    },
  ]);
});

it('keeps nothing of one batch in the next', async () => {
  const schema = record({ id: 'long', n: ['null', 'long'], flag: ['null', 'boolean'], text: ['null', 'string'] });
  // Batches hold about 5,000 of these rows. Some have no nulls, and the others have them in changing places.
  const rows = `({"id": i, "n": None if i // 7000 % 2 and i % 3 else -i * 2**33, "flag": None if i % 7 == 0 else i % 5 == 0,
    "text": None if i // 9000 % 2 and i % 11 == 0 else str(i) * (i % 300)} for i in range(40000))`;
  const t = feed({ 'a.avro': await avroFile(schema, rows, { codec: 'deflate' }) });
  expect(await t.run()).toMatchObject({ status: 'Succeeded', rowsInserted: 40_000 });
  const sql = `SELECT count(DISTINCT id) AS right_rows FROM t
    WHERE (n IS NOT DISTINCT FROM CASE WHEN id / 7000 % 2 = 0 OR id % 3 = 0 THEN -id * 8589934592 END)
      AND (flag IS NOT DISTINCT FROM CASE WHEN id % 7 > 0 THEN id % 5 = 0 END)
      AND ("text" IS NOT DISTINCT FROM CASE WHEN id / 9000 % 2 = 0 OR id % 11 > 0 THEN repeat(CAST(id AS VARCHAR), id % 300) END)`;
  expect(await t.rows(sql)).toEqual([{ right_rows: 40_000 }]);
});

it('refuses a fault that comes after many batches', async () => {
  const row = Buffer.concat([long(1000), Buffer.alloc(1000, 'x')]);
  const { message } = await refusal({ 'a.avro': rawAvroFile('string', 20_001, Array(20_000).fill(row)) });
  expect(message).toMatch(/^a\.avro, row 20001: .*unexpected end/);
});

it('refuses a row past the limit, even one that takes no bytes', async () => {
  const item = Buffer.concat([long(2 ** 20), Buffer.alloc(2 ** 20)]);
  const ofMebibytes = (count) => [
    { type: 'array', items: 'bytes' },
    [long(count), ...Array(count).fill(item), long(0)],
  ];
  const ofNulls = [{ type: 'array', items: 'null' }, [long(2 ** 50), long(0)]];
  for (const [schema, data] of [ofMebibytes(33), ofMebibytes(60), ofNulls]) {
    const { message } = await refusal({ 'a.avro': rawAvroFile(schema, 1, data) });
    expect(message).toMatch(/^a\.avro, row 1: past the limit of a row size/);
  }
});
