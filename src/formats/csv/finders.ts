import { FormFinder, LEAST_BYTES_FOR_FORMS } from '../../schema/forms.ts';
import type { ReadContext } from '../format.ts';
import type { Layout } from './layout.ts';
import { suitsForms } from './plain.ts';

/** Every form that is found means new patterns to compile, which small files repay only together. */
const MOST_SHARED_HEADERS = 4;

const latestByBatch = new WeakMap<ReadContext, Map<string, FormFinder[]>>();

/** One for each column, or none. A small file goes on from the latest of its batch that had the same header. */
export function findersFor(layout: Layout, context: ReadContext): FormFinder[] {
  if (!suitsForms(layout)) return [];
  const fresh = (): FormFinder[] => layout.names.map(() => new FormFinder());
  if (layout.csv.end >= LEAST_BYTES_FOR_FORMS) return fresh();
  if ((context.batchBytes ?? 0) < LEAST_BYTES_FOR_FORMS) return [];
  const latest = latestByBatch.get(context) ?? new Map<string, FormFinder[]>();
  latestByBatch.set(context, latest);
  const header = JSON.stringify(layout.names);
  if (!latest.has(header) && latest.size === MOST_SHARED_HEADERS) return [];
  // Copies, as the earlier file may still be under way.
  const finders = latest.get(header)?.map((finder) => finder.copy()) ?? fresh();
  latest.set(header, finders);
  return finders;
}
