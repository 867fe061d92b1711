import type { FormFinder } from '../../schema/forms.ts';
import { toUtf8 } from '../encoding.ts';
import type { BrokenRecord, Format, Reading } from '../format.ts';
import { foundBy, NO_ROWS } from '../records/place.ts';
import { RecordFile } from '../records/record-file.ts';
import { brokenIn } from '../records/sieve.ts';
import { contentOf } from './content.ts';
import { PlainCopy } from './copy.ts';
import { recordWalk, refuseBrokenAt, rewrite } from './exact.ts';
import { findersFor } from './finders.ts';
import { findLayout, type Layout } from './layout.ts';
import { looseName } from './names.ts';
import { csvFrame } from './replay.ts';
import { type EngineFile, proven } from './scan.ts';
import { plainWalk, survey } from './survey.ts';
import type { Tally } from './tally.ts';

export const readCsv: Format = async (input, context) => {
  const text = await toUtf8(input, context);
  const { layout, ...found } = await findLayout(input, text.localPath, context);
  const detected = { ...text.detected, ...found.detected };
  const warnings = [...text.warnings, ...found.warnings];
  const frame = async (): Promise<string> => csvFrame(layout, 'source.csv.trim' in detected);
  if (!layout) return { ...NO_ROWS, columns: [], detected, warnings, frame };

  const { engine, tolerant, knownNames } = context;
  const readingOf = (
    file: EngineFile,
    tally: Tally,
    walk = recordWalk(layout, tally),
    finders?: FormFinder[],
  ): Reading => {
    const content = contentOf(layout, file, tally, knownNames, finders);
    const rows = foundBy(walk, tally.rows);
    return { ...content, ...rows, detected, warnings: [...warnings, ...content.warnings], frame };
  };
  const reread = async (): Promise<Reading> => {
    const copy = new PlainCopy(layout, engine);
    const broken = tolerant ? new RecordFile<BrokenRecord>(engine.scratch) : undefined;
    const firstBroken = await rewrite(layout, copy, broken);
    if (firstBroken && broken && broken.count > copy.tally.rows && mayBeTitle(layout, knownNames)) {
      await refuseBrokenAt(layout, firstBroken.position, firstBroken.row);
    }
    return { ...readingOf(await copy.finish(), copy.tally), ...brokenIn(broken) };
  };
  const finders = findersFor(layout, context);
  const { tally, ...surveyed } = await survey(layout, engine.scratch, finders);
  if ('stoppedAt' in surveyed) {
    // A broken row deep in a large file is reported without rewriting all that comes before it.
    if (!tolerant) await refuseBrokenAt(layout, surveyed.stoppedAt, tally.rows);
    return reread();
  }
  const file = await proven(surveyed.file, tally.rows, engine, true);
  return file ? { ...readingOf(file, tally, plainWalk(layout, file, tally), finders), reread } : reread();
};

/** One unknown name above rows that mostly do not fit it: a title, prose, or a file with another delimiter. */
function mayBeTitle({ header }: Layout, knownNames: readonly string[]): boolean {
  return header?.width === 1 && !knownNames.map(looseName).includes(looseName(header.fields[0] ?? ''));
}
