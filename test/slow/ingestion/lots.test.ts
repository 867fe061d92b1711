import { expect, onTestFinished, test, vi } from 'vitest';
import { Engine } from '../../../src/engine/engine.ts';
import { feed } from '../../support/feed.ts';
import { readFiles } from '../../support/folders.ts';

const [ROWS, PARTITIONS] = [150_000, 50];
const lines = Array.from({ length: ROWS }, (_, id) => `${id},${id % PARTITIONS},text ${id}\n`);
const files = { 'a.csv': `id,p,note\n${lines.join('')}` };
const spec = { target: { partitionBy: ['p'] } };

test('lots that are written side by side give each partition one file with its own rows', async () => {
  const t = feed(files, spec);
  expect(await t.run()).toMatchObject({ status: 'Succeeded', rowsInserted: ROWS });
  const sql = `SELECT count(DISTINCT id) AS ids FROM t WHERE p = id % ${PARTITIONS} AND note = 'text ' || id`;
  expect(await t.rows(sql)).toEqual([{ ids: ROWS }]);
  expect(Object.keys(readFiles(t.table)).filter((path) => path.endsWith('.parquet'))).toHaveLength(PARTITIONS);
});

test('a failure in a late lot takes back the files of the earlier ones', async () => {
  const real = Engine.prototype.rows;
  let lots = 0;
  const spy = vi.spyOn(Engine.prototype, 'rows').mockImplementation(function (sql) {
    const isLate = sql.includes('COPY (SELECT c0') && ++lots === 6;
    return isLate ? Promise.reject(new Error('the disk has gone')) : real.call(this, sql);
  });
  onTestFinished(() => spy.mockRestore());
  const t = feed(files, spec);
  expect(await t.run()).toMatchObject({ status: 'Failed', message: expect.stringContaining('the disk has gone') });
  expect(Object.keys(readFiles(t.lake)).filter((path) => path.startsWith('default/'))).toEqual([]);
});
