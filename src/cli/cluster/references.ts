import { API_GROUP, resourceName } from '../../api/common.ts';
import type { KindDefinition } from '../../api/kinds.ts';
import { listed, meantBy, shown } from '../../api/wording.ts';
import { UsageError } from '../usage.ts';
import { type Resource, referenceTo, STEERED_KINDS } from './resources.ts';

export interface Reference {
  /** Those that it may be of. */
  kinds: KindDefinition[];
  name: string;
}

/** kubectl's names for a kind, and its everyday one: `schedule` for IngestionSchedule. */
function wordsFor({ kind, plural, shortName, word: everyday }: KindDefinition): string[] {
  return [
    shortName,
    everyday,
    `${everyday}s`,
    ...[kind.toLowerCase(), plural].flatMap((word) => [word, `${word}.${API_GROUP}`]),
  ];
}

function kindsCalled(word: string): KindDefinition[] {
  return STEERED_KINDS.filter((kind) => wordsFor(kind).includes(word.toLowerCase()));
}

/** Reads `NAME…`, `KIND/NAME…`, `KIND NAME…` and `KIND`. */
export function parseReferences(words: readonly string[]): { kinds: KindDefinition[]; references: Reference[] } {
  const leading = kindsCalled(words[0] ?? '');
  const kinds = leading.length > 0 ? leading : STEERED_KINDS;
  const references = words.slice(leading.length > 0 ? 1 : 0).map((word) => {
    const slash = word.indexOf('/');
    const name = word.slice(slash + 1);
    const checked = resourceName.safeParse(name);
    if (checked.error) throw new UsageError(`${shown(word)}: a name ${checked.error.issues[0]?.message}.`);
    return { kinds: slash < 0 ? kinds : requireKinds(word.slice(0, slash)), name };
  });
  return { kinds, references };
}

function requireKinds(word: string): KindDefinition[] {
  const kinds = kindsCalled(word);
  if (kinds.length > 0) return kinds;
  const meant = meantBy(word, STEERED_KINDS.flatMap(wordsFor));
  const valid = STEERED_KINDS.map(({ kind, shortName }) => `${shortName} (${kind})`);
  const advice = meant ? `Did you mean ${meant}?` : `Those are ${listed(valid)}. A namespace goes after -n.`;
  throw new UsageError(`${shown(word)} is not a kind that runs. ${advice}`);
}

export function ambiguity({ name }: Reference, found: readonly Resource[]): string {
  return `${name} is the name of more than one resource. Write ${found.map(referenceTo).join(' or ')}.`;
}

/** Why a reference finds nothing among the resources of `place`, and what may have been meant. */
export function absence({ kinds, name }: Reference, resources: readonly Resource[], place: string): string {
  const meant = meantBy(
    name,
    resources.map(({ metadata }) => metadata.name),
  );
  const near = resources.filter(({ metadata }) => metadata.name === meant).map(referenceTo);
  const others = resources.length > 0 ? `It has ${listed(resources.map(referenceTo), 20)}.` : 'Choose another with -n.';
  const advice = near.length > 0 ? `Did you mean ${near.join(' or ')}?` : others;
  return `There is no ${kinds.map(({ kind }) => kind).join(' or ')} ${name} in ${place}. ${advice}`;
}
