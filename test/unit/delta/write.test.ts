import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { discardDataFiles, writeDataFiles } from '../../../src/delta/write.ts';
import { EngineError, withEngine } from '../../../src/engine/engine.ts';
import { literal } from '../../../src/engine/sql.ts';
import { python } from '../../support/python.ts';
import { arrayOf, expectRefusal, mapOf, struct, table, unsortedFiles, withFault } from './table.ts';

/** Type, a value in SQL, and that value as delta-rs gives it. */
const PRIMITIVES = [
  ['string', "'é\"x'", 'é"x'],
  ['boolean', 'true', true],
  ['byte', '-128', -128],
  ['short', '32767', 32767],
  ['integer', '-2147483648', -2147483648],
  ['long', '9223372036854775807', 9223372036854775807n],
  ['float', '1.1', Math.fround(1.1)],
  ['double', '1e-7', 1e-7],
  ['decimal(2,2)', '-0.5', '-0.50'],
  ['decimal(38,3)', "'12345678901234567890123456789012345.678'", '12345678901234567890123456789012345.678'],
  ['date', "'0001-01-01'", '0001-01-01'],
  ['timestamp', "'1969-12-31 23:59:59.12345+00'", '1969-12-31T23:59:59.123450Z'],
];
const OTHERS = [
  ['binary', "'\\x00\\xFF'", '00ff'],
  [struct({ a: 'long', b: struct({ c: 'string' }) }), "{a: 1, b: {c: 'x'}}", { a: 1, b: { c: 'x' } }],
  [arrayOf(struct({ a: 'date' })), "[{a: '2024-02-29'}, NULL]", [{ a: '2024-02-29' }, null]],
  [mapOf('string', arrayOf('integer')), "MAP {'k': [1, NULL]}", [['k', [1, null]]]],
];

async function expectRoundTrip(cases, partitioned) {
  const named = (pick) => Object.fromEntries(cases.map((entry, index) => [`v${index}`, pick(entry)]));
  const types = named(([type]) => type);
  const t = table({ id: 'long', ...types }, { partitionColumns: partitioned ? Object.keys(types) : [] });
  const values = cases.map(([, sql], index) => `CASE WHEN range = 1 THEN ${sql} END AS v${index}`);
  const sql = `SELECT range AS id, ${values} FROM range(1, 3)`;
  await t.load(sql);
  expect(await t.rows()).toEqual([
    { id: 1, ...named(([, , value]) => value) },
    { id: 2, ...named(() => null) },
  ]);
  const same = cases.map(([, value], index) => `v${index} = cast_to_type(${value}, v${index})`).join(' AND ');
  expect(await t.scan(`SELECT ${same} AS same FROM t ORDER BY id`)).toEqual([{ same: true }, { same: null }]);
}

describe('data files', () => {
  test('hold every type', () => expectRoundTrip([...PRIMITIVES, ...OTHERS], false));

  test('keep the order of a small input', async () => {
    const t = table();
    await t.load('SELECT (range * 7919) % 10007 AS id FROM range(10000)');
    expect(await t.scan()).toEqual(Array.from({ length: 10000 }, (_, n) => ({ id: BigInt((n * 7919) % 10007) })));
  });

  test('are Snappy, with timestamps marked as UTC', async () => {
    const t = table({ at: 'timestamp' });
    const { adds } = await t.load('SELECT now() AS "at"');
    const code = `
import pyarrow.parquet as pq
file = pq.ParquetFile(path)
result = [file.metadata.row_group(0).column(0).compression, str(file.schema_arrow.field(0).type)]`;
    expect(await python(code, { path: join(t.path, adds[0].path) })).toEqual(['SNAPPY', 'timestamp[us, tz=UTC]']);
  });

  test('can be discarded', async () => {
    const t = table();
    const { adds } = await t.write('SELECT 1 AS id');
    expect(t.dataFiles()).toHaveLength(1);
    await discardDataFiles(t.store, adds);
    expect(t.dataFiles()).toEqual([]);
  });

  test('are taken back when an upload fails', async () => {
    const t = table({ id: 'long', p: 'long' }, { partitionColumns: ['p'] });
    const store = withFault(t.store, 'upload', (upload, call) =>
      call >= 3 ? Promise.reject(new Error('full')) : upload(),
    );
    await expect(t.write('SELECT range AS id, range AS p FROM range(20)', { store })).rejects.toThrow('full');
    expect(t.dataFiles()).toEqual([]);
  });

  test('are stored once when only the early upload of one fails', async () => {
    const t = table({ id: 'long', p: 'long' }, { partitionColumns: ['p'] });
    const store = withFault(t.store, 'upload', async (upload, call) => {
      const stored = await upload();
      return call === 3 ? Promise.reject(new Error('no answer')) : stored;
    });
    const { adds } = await t.write('SELECT range AS id, range AS p FROM range(20)', { store });
    expect([adds.length, t.dataFiles().length]).toEqual([20, 20]);
  });
});

describe.each([
  ['plain', {}],
  ['partitioned and sorted', { partitionColumns: ['p'], sortBy: ['id'] }],
])('a %s write', (_, options) => {
  const columns = { 'id!': 'long', p: 'long' };

  test('of no rows makes no files', async () => {
    const t = table(columns, options);
    expect(await t.load('SELECT 1 AS id, 1 AS p WHERE false')).toMatchObject({ adds: [], rows: 0, version: 0 });
    expect(await t.rows()).toEqual([]);
  });

  test('evaluates its query once, and leaves the engine as it was', async () => {
    const t = table(columns, options);
    await withEngine({}, async (engine) => {
      await engine.run('CREATE SEQUENCE calls');
      const sql = "SELECT range % 3 AS p, nextval('calls') AS id FROM range(10)";
      await writeDataFiles({ engine, store: t.store, sql, schema: struct(columns), partitionColumns: [], ...options });
      const state = await engine.rows(`
        SELECT currval('calls') AS calls, current_setting('preserve_insertion_order') AS ordered,
          (SELECT count(*) FROM duckdb_tables()) AS leftovers`);
      expect(state).toEqual([{ calls: 10n, ordered: true, leftovers: 0n }]);
      expect(readdirSync(engine.scratch.folder)).toEqual([]);
    });
  });

  test('passes on an error of its query, and uploads nothing', async () => {
    const t = table(columns, options);
    const sql = "SELECT CASE WHEN range = 150000 THEN error('bad row') ELSE range END AS id, 1 AS p FROM range(160000)";
    const error = await t.write(sql).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(EngineError);
    expect(error.message).toBe('Invalid Input Error: bad row');
    expect(t.dataFiles()).toEqual([]);
  });

  test('refuses a null in a NOT NULL column', async () => {
    const t = table(columns, options);
    await expectRefusal(t.write('SELECT NULL AS id, 1 AS p'), 'BadRow', /"id" is NOT NULL/);
    expect(t.dataFiles()).toEqual([]);
  });
});

describe('partitions', () => {
  test('may be of every primitive type', () => expectRoundTrip(PRIMITIVES, true));

  test('keep awkward values apart, in plain folders that are not hidden', async () => {
    const values = [null, '__HIVE_DEFAULT_PARTITION__', 'NULL', 'null', 'a%20b', 'a b', 'a/b', '..', 'a=b', 'a\\b'];
    values.push('日本😀', '\uFEFFa', 'a', 'A', ' a', 'a\n', "'", 'x[1]*', 'a\0b', 'long'.repeat(2000));
    const t = table({ id: 'long', p: 'string' }, { partitionColumns: ['p'] });
    const rows = values.map((value, id) => `(${id}, ${value === null ? 'NULL' : literal(value)})`);
    const { adds, warnings } = await t.load(`FROM (VALUES ${rows}) v(id, p)`);
    expect(warnings).toEqual([]);
    expect(adds).toHaveLength(values.length);
    for (const { path } of adds) expect(path).toMatch(/^p[=-][\w-]+\/part-[\w-]+\.snappy\.parquet$/);
    expect(await t.rows()).toEqual(values.map((p, id) => ({ id, p })));
    expect(await t.rows("SELECT id FROM t WHERE p = 'a%20b'")).toEqual([{ id: 4 }]);
    expect(await t.scan("SELECT '.' || p AS p FROM t ORDER BY id")).toEqual(values.map((p) => ({ p: p && `.${p}` })));
  });

  test('keep special floats apart', async () => {
    const t = table({ id: 'long', p: 'double' }, { partitionColumns: ['p'] });
    await t.load("SELECT unnest(range(6)) AS id, unnest(['nan', 'inf', '-inf', '-0.0', '0.0', '1e300']) AS p");
    const values = [Number.NaN, Infinity, -Infinity, -0, 0, 1e300];
    expect((await t.rows()).map((row) => row.p)).toEqual(values);
    expect((await t.scan('FROM t ORDER BY id')).map((row) => row.p)).toEqual(values);
  });

  test.each(['_hidden', '__proto__', 'année', 'file_index', 'p0'])('may be by a column named %s', async (name) => {
    const t = table({ id: 'long', [name]: 'string' }, { partitionColumns: [name] });
    const { adds } = await t.load(`SELECT 1 AS id, 'x' AS "${name}"`);
    expect(adds[0].path).toMatch(/^[a-z][ -~]+$/);
    expect(await t.rows(`SELECT "${name}" AS v FROM t`)).toEqual([{ v: 'x' }]);
    expect(await t.scan(`SELECT "${name}" AS v FROM t`)).toEqual([{ v: 'x' }]);
  });

  test('turn the empty string into null, with a warning', async () => {
    const t = table({ id: 'long', p: 'string' }, { partitionColumns: ['p'] });
    const { warnings } = await t.write("FROM (VALUES (1, ''), (2, ''), (3, NULL)) v(id, p)");
    expect(warnings).toEqual(['Partition column "p" is an empty string in 2 rows, which Delta stores as null.']);
    await t.load("SELECT 1 AS id, '' AS p");
    expect(await t.rows()).toEqual([{ id: 1, p: null }]);
  });

  test.each([
    [{ 'p!': 'string' }, "''", 'BadRow', /NOT NULL.*empty string/],
    [{ 'p!': 'long' }, 'NULL', 'BadRow', /NOT NULL.*a null/],
    [{ p: 'date' }, "'10000-01-01'", 'BadRow', /"10000-01-01".*1 to 9999/],
    [{ p: 'timestamp' }, "'infinity'", 'BadRow', /"infinity".*1 to 9999/],
    [{ p: 'binary' }, "'a'", 'InvalidSpec', /"p" is of type binary/],
    [{ p: arrayOf('long') }, '[1]', 'InvalidSpec', /"p" is of type array/],
    [{ q: 'long' }, '1', 'InvalidSpec', /no column "p"/],
  ])('refuse %j with the value %s', async (column, value, reason, message) => {
    const t = table({ id: 'long', ...column }, { partitionColumns: ['p'] });
    await expectRefusal(t.write(`SELECT 1 AS id, ${value} AS p`), reason, message);
    expect(t.dataFiles()).toEqual([]);
  });

  test('refuse to be by every column, or by one twice', async () => {
    const t = table({ id: 'long', p: 'long' });
    await expectRefusal(t.write('', { partitionColumns: ['id', 'p'] }), 'InvalidSpec', /every column/);
    await expectRefusal(t.write('', { partitionColumns: ['p', 'P'] }), 'InvalidSpec', /twice/);
  });
});

test.each([[[]], [['p']]])('sortBy orders each file when partitioned by %j', async (partitionColumns) => {
  const t = table({ id: 'long', p: 'long' }, { partitionColumns, sortBy: ['id'] });
  const { adds } = await t.load('SELECT (range * 7919) % 300000 AS id, range % 7 AS p FROM range(300000)');
  expect(adds).toHaveLength(partitionColumns.length ? 7 : 1);
  expect(await unsortedFiles(t.path, adds, 'id')).toEqual([]);
  expect(await t.rows('SELECT count(DISTINCT id) AS n FROM t')).toEqual([{ n: 300000 }]);
});
