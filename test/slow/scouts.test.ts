import { availableParallelism } from 'node:os';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { readJson } from '../../src/formats/json/read.ts';
import { Scouts, WORTH_SCOUTS_BYTES } from '../../src/formats/records/scouts.ts';
import { csvReader } from '../unit/csv/support.ts';
import { reader } from '../unit/json/reading.ts';

const ROWS = 40_000;
const PADDING = 'x'.repeat(WORTH_SCOUTS_BYTES / ROWS);
const LATE = 31_000;
const [csv, json] = [csvReader(), reader(readJson, 'a.jsonl')];

/** Holds a survey back until the scouts have come all the way, so that it takes every run that it may. */
async function scouted(open) {
  const real = Scouts.prototype.ahead;
  let taken = 0;
  const spy = vi.spyOn(Scouts.prototype, 'ahead').mockImplementation(function (offset) {
    const deadline = Date.now() + 60_000;
    while (!real.call(this, 0) && !real.call(this, 2 ** 18) && Date.now() < deadline) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    }
    const run = real.call(this, offset);
    if (run?.start === offset) taken++;
    return run;
  });
  onTestFinished(() => spy.mockRestore());
  return open().finally(() => expect(taken).toBeGreaterThan(100));
}

const fileOf = (row, odd, end) => Array.from({ length: ROWS }, (_, id) => odd[id] ?? row(id)).join(end) + end;

describe.skipIf(availableParallelism() === 1).each(['\n', '\r\n'])('with scouts and %j', (end) => {
  const csvRow = (id) => `${id},2024-01-31,${PADDING}`;
  const openCsv = (odd) => scouted(() => csv.open(`id,day,note${end}${fileOf(csvRow, odd, end)}`));

  test('lines in a quoted value are not taken for rows, and a late value still changes a form', async () => {
    const quoted = `1,2024-01-31,"${Array.from({ length: 500 }, (_, id) => csvRow(id)).join(end)}"`;
    const reading = await openCsv({ 20000: quoted, [LATE]: '1.25,epoch,x' });
    expect([reading.rows, reading.forms]).toEqual([ROWS, [2, undefined, undefined]]);
    expect(await Array.fromAsync(reading.records([19_999, 20_000, ROWS - 1]))).toEqual([
      { row: 19_999, line: 20_001, raw: csvRow(19_999) },
      { row: 20_000, line: 20_002, raw: quoted },
      { row: ROWS - 1, line: ROWS + 500, raw: csvRow(ROWS - 1) },
    ]);
  });

  test('a late CSV row that is broken is refused at its line', async () => {
    await expect(openCsv({ [LATE]: '1,2024-01-31,x,y' })).rejects.toThrow(`a.csv, line ${LATE + 2}:`);
  });

  const jsonRow = (id) => `{"id":${id},"note":"${PADDING}"}`;
  const openJson = (odd) => scouted(() => json.open(fileOf(jsonRow, odd, end)));

  test('lines in an array are not taken for records, and a late key is found', async () => {
    const nested = `{"id":1.5,"items":[${end}${Array.from({ length: 500 }, (_, id) => jsonRow(id)).join(`${end},${end}`)}]}`;
    const reading = await openJson({ 20000: nested, [LATE]: '{"id":1,"late":true}' });
    expect([reading.rows, reading.forms[0]]).toEqual([ROWS, 1]);
    expect(reading.columns.map(({ name }) => name)).toEqual(['id', 'note', 'items', 'late']);
  });

  test('a late JSON record that is broken is refused at its line', async () => {
    await expect(openJson({ [LATE]: '{"id":1,"id":2}' })).rejects.toThrow(`a.jsonl, line ${LATE + 1}:`);
  });
});
