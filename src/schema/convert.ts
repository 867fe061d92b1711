import { bind, identifier, literal } from '../engine/sql.ts';
import { castText, type TextRules, trim, typedAsText } from './cast.ts';
import { isIntegerType } from './cast-number.ts';
import type { CastPool } from './cast-pool.ts';
import { type Check, type Conversion, firstProblem } from './conversion.ts';
import { jsonArray, jsonObject, jsonString, jsonText, type Member } from './json-text.ts';
import { byName, nameKey } from './names.ts';
import type { LeafShape, Shape, ShapeField } from './shape.ts';
import { type Child, childrenOf, fieldSql, pathBelow, TEXT_FIELD } from './tree.ts';
import {
  type ArrayType,
  type DataType,
  engineType,
  type Field,
  field,
  type MapType,
  nullOf,
  type PrimitiveType,
} from './types.ts';

/** A value of a file. */
interface From {
  shape: Shape;
  sql: string;
  path: string;
  /** Whether `sql` is an item of a list or map, so that it means nothing outside its lambda. */
  isItem?: boolean;
  /** The same value, for a cast to an integer type, where that need not go through text. */
  integer?: string;
}

/** The fields of a file or struct. */
export interface FileFields {
  fields: readonly ShapeField[];
  path: string;
  isItem?: boolean;
  /** Gives the SQL of one. */
  read(child: Child): string;
  readInteger?(child: Child): string | undefined;
}

/** Where it goes. `declared` is the manifest's type for the same place, if it gives one. */
interface To {
  column: string;
  type: DataType;
  nullable: boolean;
  declared?: DataType;
}

interface ConversionContext {
  /** Gives the check's number. */
  register(check: Check): number;
  rulesFor(shape: LeafShape, path: string, type: PrimitiveType, declared: boolean): TextRules;
  pool?: CastPool;
  /** Whether the manifest says what becomes of values that have no column. */
  mayLeaveOut: boolean;
}

const ABSENT: From = { shape: { kind: 'null' }, sql: 'NULL', path: '' };

/** Builds the SQL that turns values, as files hold them, into values of a table's types. */
export class Converter {
  readonly #context: ConversionContext;
  #lambdas = 0;

  constructor(context: ConversionContext) {
    this.#context = context;
  }

  /** Matches the fields of a file or struct to `fields` by name. */
  fields(
    from: FileFields,
    to: { fields: readonly Field[]; column: string; declared: readonly Field[] },
  ): { conversions: Conversion[]; rest?: string } {
    const children = childrenOf(from.fields, from.path);
    const unmatched = new Map(children.map((child) => [child.key, child]));
    const declared = byName(to.declared);
    const rests: Member[] = [];
    const conversions = to.fields.map(({ name, type, nullable }) => {
      const key = nameKey(name);
      const child = unmatched.get(key);
      unmatched.delete(key);
      const found = child && {
        ...child,
        sql: from.read(child),
        isItem: from.isItem,
        integer: from.readInteger?.(child),
      };
      const conversion = this.value(found ?? ABSENT, {
        column: pathBelow(to.column, name),
        type,
        nullable,
        declared: declared.get(key)?.type,
      });
      if (conversion.rest) rests.push([name, conversion.rest]);
      return conversion;
    });
    for (const child of unmatched.values()) rests.push([child.spelled, jsonText(child.shape, from.read(child))]);
    return { conversions, rest: rests.length > 0 ? `nullif(${jsonObject(rests)}, '{}')` : undefined };
  }

  value(from: From, to: To): Conversion {
    const conversion = this.#nullable(from, to);
    if (to.nullable) return conversion;
    const missing = this.failure(`${conversion.value} IS NULL`, { kind: 'required', column: to.column }, 'NULL');
    const onlyNulls = conversion.problem === undefined || conversion.nullIsProblem !== undefined;
    const problem = firstProblem([conversion.problem, missing]);
    return { ...conversion, problem, nullIsProblem: onlyNulls ? 'true' : undefined };
  }

  failure(condition: string, check: Check, text: string): string {
    return `CASE WHEN ${condition} THEN {"check": ${this.#context.register(check)}, value: CAST(${text} AS VARCHAR)} END`;
  }

  #nullable(from: From, to: To): Conversion {
    const { shape } = from;
    const { type } = to;
    if (shape.kind === 'null') return { value: nullOf(type) };
    if (shape.kind === 'array' && shape.repeated && (typeof type === 'string' || type.type !== 'array')) {
      const only = this.#nullable({ ...from, shape: shape.element, sql: `${from.sql}[1]` }, to);
      const several = this.failure(`len(${from.sql}) > 1`, { kind: 'single', column: to.column }, `len(${from.sql})`);
      return { value: only.value, problem: firstProblem([several, only.problem]), rest: only.rest };
    }
    if (typeof type === 'string') {
      if (shape.kind === 'text' || shape.kind === 'typed') return this.#leaf(shape, from, type, to);
      if (shape.kind === 'struct' && shape.fields.some(({ name }) => name === TEXT_FIELD)) {
        return this.#elementText(shape.fields, from, to);
      }
      return type === 'string' ? { value: jsonText(shape, from.sql) } : this.#misfit(from, to);
    }
    if (shape.kind === 'text' && shape.nested) return this.#misfit(from, to);
    if (type.type === 'array') return this.#array(from, type, to);
    if (type.type === 'map') return this.#map(from, type, to);
    if (shape.kind === 'struct')
      return this.#struct(shape.fields, (child) => fieldSql(from.sql, child), from, type.fields, to);
    if (byName(type.fields).has(nameKey(TEXT_FIELD)) && shape.kind === 'text') {
      return this.#struct([{ name: TEXT_FIELD, shape }], () => from.sql, from, type.fields, to);
    }
    return this.#misfit(from, to);
  }

  #leaf(shape: LeafShape, { sql, path, isItem, integer }: From, type: PrimitiveType, to: To): Conversion {
    if ((shape.kind === 'typed' ? shape.type : 'string') === type) return { value: sql };
    const rules = this.#context.rulesFor(shape, path, type, to.declared !== undefined);
    const text = shape.kind === 'typed' ? typedAsText(sql, shape.type) : sql;
    const form = shape.kind === 'text' ? shape.form : undefined;
    const value =
      integer && isIntegerType(type)
        ? `TRY_CAST(${integer} AS ${engineType(type)})`
        : ((isItem ? undefined : this.#context.pool?.cast(text, type, rules)) ?? castText(text, type, rules, form));
    const nullIsProblem = `CASE WHEN ${sql} IS NOT NULL THEN coalesce(${trim(text)} <> '', true) END`;
    const lost = `CASE WHEN ${value} IS NULL THEN ${nullIsProblem} END`;
    const check: Check = { kind: 'type', column: to.column, type, path, rules };
    return { value, nullIsProblem, problem: this.failure(lost, check, `coalesce(${text}, CAST(${sql} AS VARCHAR))`) };
  }

  /** An XML element with attributes, for a column that has room only for its text. */
  #elementText(fields: ShapeField[], { sql, path, isItem }: From, to: To): Conversion {
    const { conversions, rest } = this.fields(
      { fields, path, isItem, read: (child) => fieldSql(sql, child) },
      {
        fields: [field(TEXT_FIELD, to.type)],
        column: to.column,
        declared: to.declared ? [field(TEXT_FIELD, to.declared)] : [],
      },
    );
    const [text = { value: nullOf(to.type) }] = conversions;
    // A declared type gives up the attributes, with a warning. Nothing else is lost unless the manifest says so.
    const needed = childrenOf(fields).filter(
      ({ name }) => name !== TEXT_FIELD && !(to.declared && name.startsWith('_')),
    );
    if (this.#context.mayLeaveOut || needed.length === 0) return { ...text, rest };
    const found = jsonObject(needed.map((child) => [child.spelled, jsonText(child.shape, fieldSql(sql, child))]));
    const lost = this.failure(`${found} <> '{}'`, { kind: 'besideText', column: to.column }, found);
    return { value: text.value, problem: firstProblem([text.problem, lost]) };
  }

  #struct(shapes: ShapeField[], read: (child: Child) => string, from: From, fields: Field[], to: To): Conversion {
    const declared = typeof to.declared === 'object' && to.declared.type === 'struct' ? to.declared.fields : [];
    const { conversions, rest } = this.fields(
      { fields: shapes, path: from.path, isItem: from.isItem, read },
      { fields, column: to.column, declared },
    );
    const members = fields.map(({ name }, index) => `${identifier(name)} := ${conversions[index]?.value}`);
    const problem = firstProblem(conversions.map((conversion) => conversion.problem));
    const ifPresent = (sql: string): string => `CASE WHEN ${from.sql} IS NOT NULL THEN ${sql} END`;
    return { value: ifPresent(`struct_pack(${members.join(', ')})`), problem: problem && ifPresent(problem), rest };
  }

  #array({ shape, sql, path }: From, type: ArrayType, to: To): Conversion {
    const list = shape.kind === 'array' ? sql : `CASE WHEN ${sql} IS NOT NULL THEN [${sql}] END`;
    const item = `item${this.#lambdas++}`;
    const declared =
      typeof to.declared === 'object' && to.declared.type === 'array' ? to.declared.elementType : undefined;
    const element = this.value(
      { shape: shape.kind === 'array' ? shape.element : shape, sql: item, path, isItem: true },
      { column: to.column, type: type.elementType, nullable: type.containsNull, declared },
    );
    const each = (body: string): string => `list_transform(${list}, lambda ${item}: ${body})`;
    // Text that spells a whole list is not one element.
    const check: Check = { kind: 'type', column: to.column, type, path };
    const spelled = shape.kind === 'text' ? this.failure(`${trim(sql)} LIKE '[%]'`, check, sql) : undefined;
    return {
      value: each(element.value),
      problem: firstProblem([spelled, element.problem && `${present(each(element.problem))}[1]`]),
      rest:
        element.rest &&
        bind('rests', each(element.rest), (rests) => `if(list_count(${rests}) > 0, ${jsonArray(rests)}, NULL)`),
    };
  }

  #map(from: From, type: MapType, to: To): Conversion {
    const { shape, sql, path } = from;
    const declared = typeof to.declared === 'object' && to.declared.type === 'map' ? to.declared : undefined;
    const entry = (key: From, value: From): Conversion => {
      const k = this.value(key, {
        column: `${to.column} (a key)`,
        type: type.keyType,
        nullable: false,
        declared: declared?.keyType,
      });
      const v = this.value(value, {
        column: to.column,
        type: type.valueType,
        nullable: type.valueContainsNull,
        declared: declared?.valueType,
      });
      return {
        value: `{key: ${k.value}, value: ${v.value}}`,
        problem: firstProblem([k.problem, v.problem]),
        rest: v.rest && `${jsonString(`CAST(${key.sql} AS VARCHAR)`)} || ':' || ${v.rest}`,
      };
    };
    let each: (part: keyof Conversion) => string | undefined;
    if (shape.kind === 'map') {
      const item = `item${this.#lambdas++}`;
      const converted = entry(
        { shape: shape.key, sql: `${item}.key`, path: pathBelow(path, 'key'), isItem: true },
        { shape: shape.value, sql: `${item}.value`, path: pathBelow(path, 'value'), isItem: true },
      );
      each = (part) => converted[part] && `list_transform(map_entries(${sql}), lambda ${item}: ${converted[part]})`;
    } else if (shape.kind === 'struct') {
      const entries = childrenOf(shape.fields, path).map((child) => {
        const value = { ...child, sql: fieldSql(sql, child), isItem: from.isItem };
        return { value, converted: entry({ shape: { kind: 'text' }, sql: literal(child.spelled), path: '' }, value) };
      });
      each = (part) => {
        const items = entries.flatMap(({ value, converted }) =>
          converted[part] ? [`CASE WHEN ${value.sql} IS NOT NULL THEN ${converted[part]} END`] : [],
        );
        return items.length > 0
          ? `CASE WHEN ${sql} IS NOT NULL THEN ${present(`[${items.join(', ')}]`)} END`
          : undefined;
      };
    } else {
      return this.#misfit(from, to);
    }
    // Keys such as "1" and "01" can become equal, and a map with a repeated or null key cannot be built.
    const value = bind('entries', `${each('value')}`, (entries) => {
      const keys = `list_transform(${entries}, lambda entry: entry.key)`;
      return `CASE WHEN list_unique(${keys}) = len(${entries}) THEN map_from_entries(${entries}) END`;
    });
    const [problems, rests] = [each('problem'), each('rest')];
    const check: Check = { kind: 'type', column: to.column, type, path };
    const repeated = this.failure(`${sql} IS NOT NULL AND ${value} IS NULL`, check, jsonText(shape, sql));
    return {
      value,
      problem: firstProblem([problems && `${present(problems)}[1]`, repeated]),
      rest: rests && `('{' || list_aggr(${rests}, 'string_agg', ',') || '}')`,
    };
  }

  #misfit({ shape, sql, path }: From, { column, type }: To): Conversion {
    const text = shape.kind === 'text' ? sql : jsonText(shape, sql);
    const mixed = shape.kind === 'text' && shape.nested === 'mixed';
    // An empty XML element or JSON object has no shape of its own, and nothing to lose.
    const empty = shape.kind === 'text' ? `('', '{}')` : `('[]', '{}')`;
    return {
      value: nullOf(type),
      problem: this.failure(`${trim(text)} NOT IN ${empty}`, { kind: 'type', column, type, path, mixed }, text),
    };
  }
}

function present(list: string): string {
  return `list_filter(${list}, lambda found: found IS NOT NULL)`;
}
