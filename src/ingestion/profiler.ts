import type { Engine } from '../engine/engine.ts';
import { matches } from '../engine/sql.ts';
import { trim } from '../schema/cast.ts';
import { type Source, spacedThousands } from '../schema/notation.ts';
import type { SchemaSettings } from '../schema/settings.ts';
import {
  isOfKind,
  type Kind,
  mergeProfiles,
  NOTHING_SEEN,
  type Profile,
  Trait,
  withTraitsSql,
} from '../schema/traits.ts';
import { childrenOf, type Leaf, leavesOf } from '../schema/tree.ts';
import type { Field } from '../schema/types.ts';
import { groupBy, type Part, scanOf } from './parts.ts';

const SAMPLE_VALUES = 30_000;
const LEAST_SAMPLE_ROWS = 100;
/** A double holds all its digits. */
const SHORT_NUMBER = String.raw`-?\d{1,9}(?:[.,]\d{1,4})?`;

export interface PartSource extends Source {
  parts: Part[];
}

/** Looks at the text of a batch: first at a sample, then at all values of the columns that need it. */
export class Profiler {
  readonly #engine: Engine;
  readonly #settings: SchemaSettings;
  readonly #parts: readonly Part[];
  readonly #profiles = new Map<Part, Map<string, Profile>>();
  readonly #complete = new Set<string>();
  readonly #kinds = new Map<string, Kind>();
  #readsAllLayouts = false;

  /** `parts` all have rows. */
  constructor(engine: Engine, settings: SchemaSettings, parts: readonly Part[]) {
    this.#engine = engine;
    this.#settings = settings;
    this.#parts = parts;
  }

  /** `known` holds, by name key, the columns that have a type already. */
  async sample(known: ReadonlyMap<string, Field>): Promise<void> {
    await this.#profile(true, (key, { shape }) => {
      const type = known.get(key)?.type;
      return type === undefined ? shape.kind === 'text' && this.#settings.infer : type !== 'string';
    });
  }

  /** Reads all values at these paths. False if that was done before, so that nothing new can be learned. */
  async complete(paths: Iterable<string>): Promise<boolean> {
    const open = new Set([...paths].filter((path) => !this.#complete.has(path)));
    for (const path of open) this.#complete.add(path);
    await this.#profile(false, (_, { path }) => open.has(path));
    return open.size > 0;
  }

  /** Judges these paths only by their values of that kind, if there are any. False if that was done before. */
  async narrow(kinds: ReadonlyMap<string, Kind>): Promise<boolean> {
    const open = [...kinds].filter(([path]) => !this.#kinds.has(path));
    for (const [path, kind] of open) {
      // First, so that what is put back is the whole truth.
      await this.complete([path]);
      const before = [...this.#profiles.values()].map((profiles) => ({ profiles, profile: profiles.get(path) }));
      for (const { profiles } of before) profiles.delete(path);
      this.#kinds.set(path, kind);
      await this.#profile(false, (_, leaf) => leaf.path === path);
      if (before.some(({ profiles }) => profiles.has(path))) continue;
      for (const { profiles, profile } of before) if (profile) profiles.set(path, profile);
    }
    return open.length > 0;
  }

  sources(): PartSource[] {
    const traitsOf = (part: Part): string =>
      [...(this.#profiles.get(part) ?? [])]
        .map(([path, { traits }]) => `${path} ${traits}`)
        .sort()
        .join();
    const settledOf = ({ reading: { settled } }: Part): string => (settled ? JSON.stringify([...settled]) : '');
    return groupBy(this.#parts, (part) => `${part.key}\n${traitsOf(part)}\n${settledOf(part)}`).map((parts) => {
      const profiles = new Map<string, Profile>();
      for (const part of parts)
        for (const [path, profile] of this.#profiles.get(part) ?? []) add(profiles, path, profile);
      const [{ label, key, columns, reading, format }] = parts;
      const { decimalCommaLikely = false, detected, settled } = reading;
      const style = `${format}${detected['source.csv.delimiter'] ?? ''}`;
      return { label, style, kind: key, columns, decimalCommaLikely, profiles, settled, parts };
    });
  }

  async #profile(sample: boolean, wanted: (key: string, leaf: Leaf) => boolean): Promise<void> {
    for (const parts of groupBy(this.#parts, ({ key }) => key)) {
      const leaves = childrenOf(parts[0].columns).flatMap(({ key, shape, path, index }) =>
        leavesOf(shape, path, `c${index}`).filter((leaf) => isText(leaf) && wanted(key, leaf)),
      );
      if (leaves.length === 0) continue;
      const most = Math.max(LEAST_SAMPLE_ROWS, Math.floor(SAMPLE_VALUES / leaves.length));
      const [needed, limit] = sample ? [firstWith(parts, most), `LIMIT ${most}`] : [parts, ''];
      const read = (): Promise<(Profile & { part: number; leaf: number })[]> =>
        this.#engine.rows(this.#sql(needed, leaves, limit));
      let rows = await read();
      if (rows.some(({ traits }) => traits & Trait.unreadTime)) {
        this.#readsAllLayouts = true;
        rows = await read();
      }
      for (const { part: index, leaf, ...profile } of rows) {
        const part = parts[index] ?? parts[0];
        const profiles = this.#profiles.get(part) ?? new Map();
        add(profiles, leaves[leaf]?.path ?? '', profile);
        this.#profiles.set(part, profiles);
      }
    }
  }

  #sql(parts: readonly Part[], leaves: readonly Leaf[], limit: string): string {
    // All columns go through one classifier as (leaf, value) pairs, so a wide file does not make a huge statement.
    const lists = `SELECT file_index, unnest(range(${leaves.length})) AS leaf,
      unnest([${leaves.map(({ values }) => values).join(', ')}]) AS texts FROM (FROM (${scanOf(parts)}) ${limit})`;
    const { time, thousandsSeparator } = this.#settings;
    // Classifying a value is slow, and short numbers have the traits of their pattern, unless digits may be a date.
    const isShortNumber = matches('value', time.dateLayout || time.timestampLayout ? '' : SHORT_NUMBER);
    const values = `SELECT DISTINCT file_index, leaf,
        CASE WHEN ${isShortNumber} THEN translate(value, '23456789', '11111111') ELSE value END AS value
      FROM (SELECT file_index, leaf, ${trim('text')} AS value
        FROM (SELECT DISTINCT * FROM (SELECT file_index, leaf, unnest(texts) AS text FROM (${lists}))))
      WHERE value <> ''`;
    const counted = leaves.flatMap(({ path }, leaf) => {
      const kind = this.#kinds.get(path);
      return kind ? [`(leaf <> ${leaf} OR ${isOfKind(kind)})`] : [];
    });
    return `SELECT file_index::INTEGER AS part, leaf::INTEGER AS leaf, bit_or(traits)::INTEGER AS traits,
        coalesce(max(wholeDigits), 0)::INTEGER AS wholeDigits, coalesce(max(scale), 0)::INTEGER AS scale
      FROM (${withTraitsSql(values, time, spacedThousands(thousandsSeparator), this.#readsAllLayouts || counted.length > 0)})
      WHERE ${counted.join(' AND ') || 'true'} GROUP BY file_index, leaf`;
  }
}

/** The engine looks up every file of a statement, even those that it never reads. */
function firstWith(parts: readonly Part[], rows: number): Part[] {
  let before = 0;
  return parts.filter(({ reading }) => {
    before += reading.rows;
    return before - reading.rows < rows;
  });
}

function isText({ shape }: Leaf): boolean {
  return shape.kind === 'text' || (shape.kind === 'typed' && shape.type === 'string');
}

function add(profiles: Map<string, Profile>, path: string, profile: Profile): void {
  profiles.set(path, mergeProfiles(profiles.get(path) ?? NOTHING_SEEN, profile));
}
