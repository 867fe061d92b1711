import { count, listed } from '../api/wording.ts';
import { isIntegerType, isNumberType } from '../schema/cast-number.ts';
import type { Doubt } from '../schema/infer.ts';
import { byName, nameKey } from '../schema/names.ts';
import { RESCUED_DATA } from '../schema/settings.ts';
import { unstoredKeys } from './columns.ts';
import type { Job } from './job.ts';
import { groupBy, type Part } from './parts.ts';
import type { Cast, Plan } from './plan.ts';

const MOST_FILE_WARNINGS = 20;

const DOUBTS: Record<Doubt, string> = {
  noValues: 'there is no value to infer a type from. Give one in schema.hints',
  dateOrder: 'the values do not settle whether the day or the month comes first. Set schema.dateFormat',
  separators:
    'the values do not settle how numbers are written. Set schema.decimalSeparator and schema.thousandsSeparator',
  decorated: 'its numbers carry marks such as $, % or spaces. Set schema.thousandsSeparator, or use schema.derived',
  nullWords: 'words such as NULL or N/A stand among the values. List them in source.csv.nullValues',
};
const UNEXPECTED = {
  addColumns: 'Added the new',
  rescue: `Put into ${RESCUED_DATA} the unknown`,
  ignore: 'Left out the unknown',
  fail: 'Refused the unknown',
};

/** Every guess that a batch took, and everything that it left out. */
export function warningsOf(job: Job, plan: Plan, parts: readonly Part[]): string[] {
  return [
    ...fileWarnings(parts),
    ...doubtWarnings(job, plan),
    ...columnWarnings(job, plan),
    ...plan.absent.warnings,
    ...groupBy(plan.casts, ({ path }) => path).flatMap((same) => notationWarnings(job, same)),
  ];
}

function about(names: readonly string[], warning: (columns: string) => string): string[] {
  return names.length > 0 ? [warning(`column${names.length > 1 ? 's' : ''} ${listed(names)}`)] : [];
}

function fileWarnings(parts: readonly Part[]): string[] {
  const all = parts.flatMap(({ label, reading }) => reading.warnings.map((warning) => ({ label, warning })));
  const warnings = groupBy(all, ({ warning }) => warning).map((same) => `${labelsOf(same, 2)}: ${same[0].warning}`);
  const rest = warnings.length - MOST_FILE_WARNINGS;
  return [...warnings.slice(0, MOST_FILE_WARNINGS), ...(rest > 0 ? [`${count(rest, 'more warning')} on files.`] : [])];
}

function labelsOf(items: readonly { label: string }[], most: number): string {
  const labels = items.map(({ label }) => label);
  return listed(labels, most);
}

function doubtWarnings({ settings }: Job, { evolution }: Plan): string[] {
  const unstored = unstoredKeys(settings);
  const stored = [...evolution.doubts].filter(([name]) => !unstored.has(nameKey(name)));
  return groupBy(stored, ([, { doubt }]) => doubt).flatMap((same) => {
    const names = same.map(([name]) => name);
    return about(names, (columns) => `Kept ${columns} as text: ${DOUBTS[same[0][1].doubt]}.`);
  });
}

function columnWarnings({ settings, derived, known }: Job, { sources, evolution, pipeline, layout }: Plan): string[] {
  const [first, ...others] = sources;
  if (!first) return [];
  const inFiles = byName(sources.flatMap(({ columns }) => columns));
  const absent = known
    .map(({ name }) => name)
    .filter((name) => !inFiles.has(nameKey(name)) && !name.startsWith('_') && !layout.omitted?.always.includes(name));
  const droppable = new Set([...inFiles.keys(), ...byName([...known, ...derived]).keys(), ...settings.lineage]);
  const undropped = [...settings.dropped].filter((key) => !droppable.has(key));
  const firstNames = byName(first.columns);
  const strangers = others.filter(({ columns }) => !columns.some(({ name }) => firstNames.has(nameKey(name))));
  const attributes = settings.evolution === 'addColumns' ? [...evolution.besideText] : [];
  return [
    ...about(evolution.unexpected, (columns) => `${UNEXPECTED[settings.evolution]} ${columns}.`),
    ...about(
      attributes,
      (columns) =>
        `Left out the ${columns}: the declared type takes only the element's text. Declare a STRUCT with _VALUE to keep both.`,
    ),
    ...about(
      absent,
      (columns) => `No file of this run has the ${columns}; its ${layout.merge ? 'new ' : ''}rows are null there.`,
    ),
    ...about(
      pipeline.checks.unknown,
      (columns) => `validation names the ${columns}, which this run does not load, so nothing was checked there.`,
    ),
    ...about(
      undropped,
      (columns) => `schema.drop names the ${columns}, which no file of this run has at its top level.`,
    ),
    ...(strangers.length > 0
      ? [
          `${labelsOf(strangers, 4)}: no column in common with ${first.label}. If they belong elsewhere, set source.pattern.`,
        ]
      : []),
  ];
}

function isToldSeparators({ settings }: Job): boolean {
  return settings.decimalSeparator !== undefined || settings.thousandsSeparator !== undefined;
}

/** Columns in which a `1.234` beyond the sample would fit, and so be read as a fraction without the warning it is due. */
export function unmarkedPaths(job: Job, { casts }: Plan): string[] {
  if (isToldSeparators(job)) return [];
  const isOpen = ({ type, source, numbers }: Cast): boolean =>
    source.decimalCommaLikely && isNumberType(type) && !isIntegerType(type) && !!numbers && !numbers.decimal;
  return casts.filter(isOpen).map(({ path }) => path);
}

/** `casts` are those of one column. */
function notationWarnings(job: Job, casts: readonly Cast[]): string[] {
  const told = isToldSeparators(job);
  for (const { path, type, source, numbers, dates } of casts) {
    if (!isNumberType(type) && dates.disputed) {
      return [
        `Column ${path} has the day first in some files and the month first in others. Each was read its own way.`,
      ];
    }
    if (told || !isNumberType(type) || !numbers?.unsettled) continue;
    const isFraction = numbers.unsettled.includes(numbers.decimal ?? '.');
    const isUsual = isFraction && (numbers.decimal === '.' || (!numbers.decimal && !source.decimalCommaLikely));
    if (isUsual) continue;
    const reading = isFraction ? 'fractions' : 'thousands';
    return [
      `Column ${path}: values such as ${numbers.unsettled} were read as ${reading}, which the column itself does not show. Set schema.decimalSeparator and schema.thousandsSeparator to be sure.`,
    ];
  }
  return [];
}
