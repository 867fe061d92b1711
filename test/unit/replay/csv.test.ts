import { describe, expect, test } from 'vitest';
import { brief, everyRecord, quarantine } from './support.ts';

const { read, replay, inFull } = quarantine();
const GOOD = 'a,b,c\n1,x,2\n';

describe('a tolerant reading', () => {
  test.each([
    ['3,y', {}, /^The record has 2 fields where the header has 3\. Mend the row\.$/],
    ['3,y,é,4', {}, /^The record has 4 fields .* needs quotes\.$/],
    ['3,"y,4', {}, /^In the record, a quote is opened and not closed\. Mend/],
    ['3,"y" "z",4', {}, /text follows the closing quote/],
    ['3,long,4', { maxFieldLength: 3 }, /b has more than 3 characters\. Raise source.csv.maxFieldLength\.$/],
  ])('loses only %j', async (raw, csv, problem) => {
    const { rows, records, broken } = await read('a.csv', `${GOOD}${raw}\r\n\n5,"z\nz",6\n`, { csv });
    expect(rows).toEqual([
      ['1', 'x', '2'],
      ['5', 'z\nz', '6'],
    ]);
    expect(brief(records)).toEqual(['2: 1,x,2', '5: 5,"z\nz",6']);
    expect(broken).toEqual([{ line: 3, raw, problem: expect.stringMatching(problem) }]);
  });

  test('sets a cut last line aside', async () => {
    const { broken } = await read('a.csv', `${GOOD}3,y`);
    expect(broken).toEqual([{ line: 3, raw: '3,y', problem: expect.stringContaining('truncated') }]);
  });

  test('without a header takes the declared width where rows disagree', async () => {
    const { rows, broken } = await read('a.csv', '1\n2,3\n', { csv: { header: false } }, { declaredNames: ['a', 'b'] });
    expect([rows, brief(broken)]).toEqual([[['2', '3']], ['1: 1']]);
  });

  test('has no scan if every record is broken', async () => {
    const { reading, names, broken } = await read('a.csv', 'a,b,c\n1,2\n3\n');
    expect([reading.scan, names, brief(broken)]).toEqual([undefined, ['a', 'b', 'c'], ['2: 1,2', '3: 3']]);
  });

  test.each([
    ['columns that change places', `${GOOD}b,a,c\ny,3,4\n`, /line 3: the header comes again/],
    ['prose', 'Hello\nwe are sorry, but\nno, there is, today, none\n', /line 2: .*delimiter/],
    ['a broken header', 'a,"b\n1,2\n', /line 1: a quote is opened/],
  ])('still refuses %s', async (_, text, message) => {
    await expect(read('a.csv', text)).rejects.toThrow(message);
  });

  test('takes the fast path through a clean file, and the exact reader agrees', async () => {
    const fast = await read('a.csv', GOOD);
    expect(fast.reading.reread).toBeDefined();
    const exact = await inFull(await fast.reading.reread());
    expect([exact.rows, exact.records, exact.frame]).toEqual([fast.rows, fast.records, fast.frame]);
  });

  test.each(['\n', '\r\n'])('finds records of a clean file among blank lines and line breaks, with %j', async (end) => {
    const rows = Array.from({ length: 30_000 }, (_, id) => (id === 12_000 ? `${id},"a${end}b"` : `${id},ünïcode text`));
    const { reading, records } = await read('a.csv', ['id,text', ...rows.toSpliced(20_000, 0, '')].join(end));
    expect(reading.reread).toBeDefined();
    expect(records).toEqual(rows.map((raw, id) => ({ line: id + 2 + (id > 12_000) + (id >= 20_000), raw })));
  });

  test('finds records and keeps broken ones far into a file', async () => {
    const lines = Array.from({ length: 30_000 }, (_, id) => (id % 3 === 1 ? `${id}` : `${id},ünïcode text`));
    const { reading, records, broken } = await read('a.csv', ['id,text', ...lines].join('\n'));
    expect(everyRecord({ records, broken })).toEqual(lines.map((raw, at) => ({ line: at + 2, raw })));
    expect(await Array.fromAsync(reading.records([1, 19_999]))).toEqual([
      { row: 1, line: 4, raw: lines[2] },
      { row: 19_999, line: 30_001, raw: lines[29_999] },
    ]);
    await expect(Array.fromAsync(reading.records([20_000]))).rejects.toThrow('Row 20000');
  });
});

describe('a replay', () => {
  const records = (...raws) => raws.map((raw, at) => ({ line: 10 * (at + 1), raw }));

  test('applies corrected options, and no margins or encoding', async () => {
    const text = Buffer.from('Title\n\na;b\n1; n/a \n2;"é \\"x\\" y"\nEnd\n', 'latin1');
    const source = { encoding: 'latin1', csv: { skipRows: 2, skipFooterRows: 1 } };
    const first = await read('a.csv', text, source);
    expect(first.broken).toHaveLength(1);
    const csv = { ...source.csv, escape: '\\', trim: 'both', nullValues: ['n/a'] };
    const again = await replay(first.frame, everyRecord(first), { ...source, csv });
    expect(again.rows).toEqual((await read('a.csv', text, { ...source, csv })).rows);
    expect(again.rows).toEqual([
      ['1', null],
      ['2', 'é "x" y'],
    ]);
    expect([await again.reading.place(1), again.frame]).toEqual(['line 5', first.frame]);
  });

  test.each([
    ['a;b\n1;2\n', '1,5;x,y', ['1,5', 'x,y']],
    ['a, b\n1, 2\n', '3, x', ['3', 'x']],
    ['a,b\n1,2,\n3,4,\n', '5,6,', ['5', '6']],
    ['a,b,\n1,2\n3,4\n', '5,6', ['5', '6']],
  ])('keeps what was detected in %j', async (text, raw, row) => {
    const { names, rows } = await replay((await read('a.csv', text)).frame, records(raw));
    expect([names.map((name) => name.trim()), rows]).toEqual([['a', 'b'], [row]]);
  });

  test('splits the header by a corrected delimiter', async () => {
    const first = await read('a.csv', 'a;b\n1;2\n', { csv: { delimiter: ',' } });
    const { names, rows } = await replay(first.frame, first.records, { csv: { delimiter: ';' } });
    expect([names, rows]).toEqual([['a', 'b'], [['1', '2']]]);
  });

  test('names columns by position without a header', async () => {
    const source = { csv: { header: false } };
    const { frame } = await read('a.csv', '1,2\n3,4\n', source);
    const { names, rows, broken } = await replay(frame, records('5', '6,7'), source, { declaredNames: ['x', 'y'] });
    expect([names, rows, brief(broken)]).toEqual([['x', 'y'], [['6', '7']], ['10: 5']]);
    await expect(replay(frame, [], { csv: { header: true } })).rejects.toThrow('without a header');
  });

  test('gives every record once, and joins none', async () => {
    const given = records('1,"x', 'y",2', '3,y,4', '', ',,', '#5,z,6', 'a,b,c', '7,u,8\n9,v,0', '\n1,2,3', '2,"\n",3');
    const again = await replay((await read('a.csv', GOOD)).frame, given, { csv: { comment: '#' } });
    expect(brief(again.records)).toEqual(['30: 3,y,4', '100: 2,"\n",3']);
    expect(everyRecord(again)).toEqual(given);
    expect(
      again.broken.map(({ problem }) => /quote is opened|2 fields|blank|comment|repeats|line break/.exec(problem)[0]),
    ).toEqual([...['quote is opened', '2 fields', 'blank', 'blank', 'comment', 'repeats', 'line break', 'line break']]);
  });

  test('throws for a broken record unless it is tolerant', async () => {
    const { frame } = await read('a.csv', GOOD);
    await expect(replay(frame, records('1,2,3', '4'), {}, { tolerant: false })).rejects.toMatchObject({
      reason: 'BadRow',
      message: expect.stringMatching(/^old, line 20: The record has 1 field/),
    });
  });
});
