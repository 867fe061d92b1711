import { IngestError } from '../api/errors.ts';
import { identifier } from '../engine/sql.ts';
import { trim } from '../schema/cast.ts';
import { CastPool } from '../schema/cast-pool.ts';
import type { Check, Conversion } from '../schema/conversion.ts';
import { Converter } from '../schema/convert.ts';
import type { Evolution } from '../schema/evolve.ts';
import { byName, nameKey } from '../schema/names.ts';
import {
  type DateNotation,
  hasPlainNumbers,
  type Notations,
  type NumberNotation,
  type Source,
} from '../schema/notation.ts';
import { storedFields } from '../schema/reconcile.ts';
import { addedColumns, RESCUED_DATA } from '../schema/settings.ts';
import { leavesOf } from '../schema/tree.ts';
import { type DataType, type Field, field, type PrimitiveType } from '../schema/types.ts';
import type { Layout } from '../targets/layout.ts';
import type { RuleContext } from '../validation/rules.ts';
import { type Absences, absencesOf } from './absent.ts';
import { arrangement, replacesColumns } from './columns.ts';
import { withConstraints } from './constraint-rules.ts';
import { COMPUTED, planDerivations } from './derive.ts';
import type { Job } from './job.ts';
import { LINEAGE } from './lineage.ts';
import { columnsIn, type Part } from './parts.ts';
import { planInputs, planOutputs } from './plan-columns.ts';
import type { PartSource } from './profiler.ts';
import { mergeColumns, NO_CHECKS, planRowChecks } from './row-checks.ts';
import type { Pipeline, Projection } from './select.ts';

const MOST_SEPARATE_CASTS = 64;

/** A column of some files that is cast from text. */
export interface Cast {
  source: Source;
  path: string;
  type: PrimitiveType;
  /** Absent where the file has no say in how numbers are written. */
  numbers?: NumberNotation;
  dates: DateNotation;
}

export interface Plan {
  pipeline: Pipeline;
  layout: Layout;
  absent: Absences;
  sources: PartSource[];
  evolution: Evolution;
  notations: Notations;
  casts: Cast[];
}

/** Decides the table's columns and how each file's values become them. The engine only types expressions. */
export async function planLoad(job: Job, parts: readonly Part[], sources: PartSource[]): Promise<Plan> {
  const { settings, spec, target, existing } = job;
  const replacing = replacesColumns(spec.mode, target);
  const { inputs, evolution, notations } = planInputs(job, sources);

  const checks = new Map<string, { number: number; check: Check }>();
  const casts: Cast[] = [];
  const converterFor = (source: Source, pool?: CastPool): Converter =>
    new Converter({
      pool,
      mayLeaveOut: settings.evolution === 'rescue' || settings.evolution === 'ignore',
      register(check) {
        const key = JSON.stringify(check);
        const registered = checks.get(key) ?? { number: checks.size, check };
        checks.set(key, registered);
        return registered.number;
      },
      rulesFor(shape, path, type, declared) {
        const inferred = evolution.inferred.has(path);
        const notation = notations.of(source, path, inferred ? undefined : type);
        casts.push({
          source,
          path,
          type,
          dates: notation.dates,
          ...(!hasPlainNumbers(shape) && { numbers: notation.numbers }),
        });
        // A table that began with month=12 must still take month=01.
        const isFolder = shape.kind === 'text' && shape.written === 'folder';
        return notations.rules(shape, notation, declared || (isFolder && !inferred));
      },
    });
  const rescues = addedColumns(settings).includes(RESCUED_DATA);
  const projections = sources.map((source): Projection => {
    const leaves = source.columns.flatMap(({ shape }) => leavesOf(shape, '', ''));
    const pool = leaves.length > MOST_SEPARATE_CASTS ? new CastPool() : undefined;
    const { conversions, rest } = converterFor(source, pool).fields(columnsIn(source.parts, source.columns), {
      fields: inputs,
      column: '',
      declared: settings.declared,
    });
    const rescued = rescues ? (settings.evolution === 'rescue' && rest) || 'NULL::VARCHAR' : undefined;
    return { parts: source.parts, conversions, rescued, shared: pool?.columns() ?? [], views: [] };
  });

  const added = [
    ...(rescues ? [field(RESCUED_DATA, 'string')] : []),
    ...settings.lineage.map((name) => field(name, LINEAGE[name].type)),
  ];
  const { derivations, fields } = await planDerivations(job.derived, [...inputs, ...added], {
    engine: job.engine,
    evolution,
    converter: converterFor(COMPUTED),
    governing: byName(existing),
    replacing,
  });
  const outputs = planOutputs(settings, existing, fields, replacing);
  const stored = storedFields(
    outputs.map((output) => output.field),
    target.table && !replacing ? existing : undefined,
  );

  // A rule may need a file's value in another type than its column's.
  let views = 0;
  const computed = byName([...job.derived, ...added]);
  const view = (column: Field, type: DataType, sqlOf: (conversion: Conversion) => string): string => {
    const name = identifier(`=view${views++}`);
    const fields = [field(column.name, type)];
    for (const [index, source] of sources.entries()) {
      const from = columnsIn(source.parts, source.columns);
      const [conversion] = converterFor(source).fields(from, { fields, column: '', declared: fields }).conversions;
      if (conversion) projections[index]?.views.push(`${sqlOf(conversion)} AS ${name}`);
    }
    return name;
  };
  const context: RuleContext = {
    columns: byName(fields),
    textOf: (column) =>
      computed.has(nameKey(column.name))
        ? `CAST(${identifier(column.name)} AS VARCHAR)`
        : view(column, 'string', ({ value }) => trim(value)),
    misfitOf(column, type) {
      if (!computed.has(nameKey(column.name)))
        return view(column, type, ({ problem }) =>
          problem ? `CASE WHEN ${problem} IS NOT NULL THEN coalesce((${problem}).value, '') END` : 'NULL::VARCHAR',
        );
      throw new IngestError(
        'InvalidSpec',
        `validation.columnTypes.${column.name}: give a derived column its type in schema.derived.`,
      );
    },
  };
  const stated = parts.length > 0 ? await planRowChecks(job, context, stored, { parts, inputs }) : NO_CHECKS;
  const pipeline = { parts, inputs, projections, lineage: settings.lineage, run: job.run, derivations, outputs };
  const absent = absencesOf(pipeline, job);
  const layout: Layout = { mode: spec.mode, fields: stored, ...arrangement(spec, stored, target.table) };
  if (absent.omitted) layout.omitted = absent.omitted;
  if (spec.columnMapping === 'name') layout.mapsColumns = true;
  const rowChecks = withConstraints(stated, job, layout, pipeline, absent);
  const register = [
    ...[...checks.values()].map(({ check }) => check),
    ...rowChecks.rules.map(
      ({ name, column, message, fatal }): Check => ({ kind: 'rule', name, column, message, fatal }),
    ),
    ...rowChecks.keys.map(({ check }) => check),
  ];
  if (spec.mode === 'merge') {
    const isReplay = parts.some(({ file }) => file.replayOf);
    layout.merge = {
      ...mergeColumns(job, stored),
      history: spec.history,
      at: job.run.startedAt,
      lineage: settings.lineage,
      sometimesAbsent: [...new Set([...absent.columns.values()].flat())],
      guardColumn: isReplay ? settings.lineage.find((name) => name === '_ingested_at') : undefined,
    };
  }
  return {
    pipeline: { ...pipeline, checks: rowChecks, register },
    layout,
    absent,
    sources,
    evolution,
    notations,
    casts,
  };
}
