import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Engine } from '../../../src/engine/engine.ts';
import { readJson } from '../../../src/formats/json/read.ts';
import { LEAST_BYTES_FOR_FORMS } from '../../../src/schema/forms.ts';
import { feed } from '../../support/feed.ts';
import { csvReader } from '../../unit/csv/support.ts';
import { reader } from '../../unit/json/reading.ts';

const ROWS = 3000;
const PADDING = 'x'.repeat(LEAST_BYTES_FOR_FORMS / ROWS);
const USUAL = ['7', '1.25', '2024-01-31', '2024-01-31T10:00:00'];
const [csv, json] = [csvReader(), reader(readJson, 'a.jsonl')];

const FORMATS = {
  csv: {
    open: (text) => csv.open(text),
    write: (rows) =>
      rows.map((row, n) => `${n ? '' : `${row.map((_, c) => `c${c}`)}\n`}${row.map((v) => (n % 2 ? `"${v}"` : v))}\n`),
  },
  jsonl: {
    open: (text) => json.open(text),
    write: (rows) =>
      rows.map((row) => `{${row.map((v, c) => `"c${c}":${/^[1-9]\d*(\.\d+)?$/.test(v) ? v : `"${v}"`}`)}}\n`),
  },
};

describe.each(Object.keys(FORMATS))('in a large %s file', (format) => {
  const { open, write } = FORMATS[format];
  const fileOf = (rows) => write(rows).join('');

  test.each([
    [
      ['', '', '', ''],
      [0, 2, 'date', 'timestamp'],
    ],
    [
      ['1.5', '1.239', '2024-01-31T10:00:00', '2024-01-31'],
      [1, 3, undefined, undefined],
    ],
    [
      ['0x1F', ' 1', '24-01-02', '2024-01-31T10:00:00+02:00'],
      [undefined, undefined, undefined, undefined],
    ],
  ])('one late row of %j leaves the forms %j', async (odd, forms) => {
    const rows = Array.from({ length: ROWS }, (_, n) => [...(n === ROWS - 2 ? odd : USUAL), PADDING]);
    expect((await open(fileOf(rows))).forms).toEqual([...forms, undefined]);
  });

  test('values are stored and refused as in a small one', async () => {
    // Each column has one odd value, so that no other takes its form away.
    const odd = [
      ['INT', '7', ['1.5', '1.0', '0x1F', '1e2', '3000000000', '-0']],
      ['DECIMAL(4,2)', '1.25', ['1.239', '1.230', '123.45', '7']],
      ['FLOAT', '1.5', ['16777217', '-0.0']],
      ['DATE', USUAL[2], ['2024-02-30', 'epoch']],
      ['DATE', USUAL[3].replace('10', '00'), [USUAL[3]]],
      ['TIMESTAMP', USUAL[3], ['2024-01-31 10:00:00.5Z', '2024-01-31T10:00:00+02:00', '2024-01-31T10:61:00']],
    ].flatMap(([type, usual, values]) => values.map((value) => ({ type, usual, value })));
    const columns = `c0 INT, ${odd.map(({ type }, c) => `c${c + 1} ${type}`)}, c${odd.length + 1} STRING`;
    const outcome = async (padding, timeZone) => {
      const rows = Array.from({ length: ROWS }, (_, n) => [
        String(n + 1),
        ...odd.map(({ usual, value }, c) => (n === ROWS - 1 - c ? value : usual)),
        padding,
      ]);
      const t = feed({ [`a.${format}`]: fileOf(rows) }, { schema: { columns, timeZone }, onError: 'skip' });
      expect(await t.run()).toMatchObject({ status: 'Succeeded', rowsRejected: 11 });
      return [
        await t.rows(`SELECT ${odd.map((_, c) => `c${c}`)}, c${odd.length} FROM t WHERE c0 > ${ROWS - 30} ORDER BY c0`),
        await t.rows('SELECT _line, _reasons FROM t ORDER BY _line', 'default/t_quarantine'),
      ];
    };
    const timeZone = format === 'csv' ? 'UTC' : 'Europe/Berlin';
    expect(await outcome(PADDING, timeZone)).toEqual(await outcome('x', timeZone));
  });
});

describe('small files that are large together', () => {
  const usual = `a,b,c\n${`7,2024-01-31,${PADDING}\n`.repeat(ROWS / 30)}`;
  const files = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`${10 + n}.csv`, usual]));
  const schema = { columns: 'a INT, b DATE, c STRING' };

  test('are cast without a check of each value', async () => {
    const statements = vi.spyOn(Engine.prototype, 'rows');
    onTestFinished(() => statements.mockRestore());
    expect(await feed(files, { schema }).run()).toMatchObject({ rowsInserted: 4000 });
    expect(statements.mock.calls.join()).toContain('coalesce(TRY_CAST(c0 AS INTEGER),');
  });

  test.each(['10.csv', '12.csv', '49.csv'])('have odd values in %s refused', async (name) => {
    const t = feed({ ...files, [name]: `${usual}1.5,2024-01-31,x\n7,epoch,x\n` }, { schema, onError: 'skip' });
    expect(await t.run()).toMatchObject({ rowsInserted: 4000, rowsRejected: 2 });
    expect(await t.rows('SELECT _source_file AS file, _line FROM t ORDER BY _line', 'default/t_quarantine')).toEqual([
      { file: name, _line: 102 },
      { file: name, _line: 103 },
    ]);
  });
});

describe('whole numbers of a large JSON file', () => {
  const fileOf = (last) =>
    Array.from({ length: ROWS }, (_, n) => {
      const value = n === ROWS - 1 ? last : n === 0 ? null : 7;
      return `{"id":${n},"long":${value},"text":${value},"exact":${value},"extra":${value},"pad":"${PADDING}"}\n`;
    }).join('');
  const schema = { columns: 'id INT, long BIGINT, text STRING, exact DECIMAL(30,2), pad STRING', evolution: 'rescue' };

  test.each(['-999999999999999999', '9223372036854775807'])('keep the digits of %s in any column', async (last) => {
    const t = feed({ 'a.jsonl': fileOf(last) }, { schema, validation: { patterns: { long: '^-?[79]' } } });
    expect(await t.run()).toMatchObject({ status: 'Succeeded', rowsInserted: ROWS });
    const sql = `SELECT CAST("long" AS VARCHAR) AS a, "text" AS b, CAST(exact AS VARCHAR) AS c, _rescued_data AS d
      FROM t WHERE id IN (0, ${ROWS - 1}) ORDER BY id`;
    expect(await t.rows(sql)).toEqual([
      { a: null, b: null, c: null, d: null },
      { a: last, b: last, c: `${last}.00`, d: `{"extra":${last}}` },
    ]);
  });

  test('are a bad row past BIGINT', async () => {
    expect(await feed({ 'a.jsonl': fileOf('9223372036854775808') }, { schema }).run()).toMatchObject({
      reason: 'BadRow',
      message: expect.stringContaining(`line ${ROWS}, column long: "9223372036854775808"`),
    });
  });

  test('share a scan with a file that quotes them', async () => {
    const other = '{"id":-1,"long":"","text":"x","exact":"1.5","extra":1,"pad":""}\n';
    const t = feed({ 'a.jsonl': fileOf(7), 'b.jsonl': other, 'c.jsonl': '{"id":-2,"long":1.0}\n' }, { schema });
    expect(await t.run()).toMatchObject({ status: 'Succeeded', rowsInserted: ROWS + 2 });
    expect(await t.rows('SELECT "long" FROM t WHERE id < 0 ORDER BY id')).toEqual([{ long: 1 }, { long: null }]);
  });
});

test.each(['7', 'n/a'])('a doubtful 1.234 beyond the sample gets its warning, beside %s', async (other) => {
  const text = `id;v\n${'1;7\n'.repeat(20_000)}2;1.234\n3;${other}\n`;
  const t = feed({ 'a.csv': text }, { schema: { columns: 'id INT, v DECIMAL(12,3)' }, onError: 'skip' });
  expect((await t.run()).warnings).toContainEqual(expect.stringContaining('1.234 were read as fractions'));
});

test('a form of one file is not taken for another', async () => {
  const large = `a,b\n${`7,${PADDING}\n`.repeat(ROWS)}`;
  const t = feed({ 'a.csv': large, 'b.csv': 'a,b\n1.5,x\n' }, { schema: { columns: 'a INT, b STRING' } });
  expect(await t.run()).toMatchObject({ reason: 'BadRow', message: expect.stringContaining('b.csv, line 2') });
});

test.each([{}, { validation: { uniqueKeys: ['a'] } }])(
  'a row that the threads lose is read again, with %j',
  async (spec) => {
    let losses = 0;
    for (const method of ['run', 'rows']) {
      const real = Engine.prototype[method];
      const spy = vi.spyOn(Engine.prototype, method).mockImplementation(function (sql) {
        const lossy = sql.replace(/parallel = true[^)]*\)/, "$& WHERE f0 <> '1234'");
        if (lossy !== sql) losses++;
        return real.call(this, lossy);
      });
      onTestFinished(() => spy.mockRestore());
    }
    const rows = Array.from({ length: 2 * ROWS + 100 }, (_, n) => `${n},${PADDING}\n`);
    const t = feed({ 'a.csv': `a,b\n${rows.join('')}` }, spec);
    expect(await t.run()).toMatchObject({ status: 'Succeeded', rowsInserted: rows.length });
    expect(losses).toBeGreaterThan(0);
    expect(await t.rows('SELECT count(*) AS n, count(DISTINCT a) AS ids FROM t')).toEqual([
      { n: rows.length, ids: rows.length },
    ]);
  },
);
