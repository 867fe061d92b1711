import { identifier, literal, literalList } from '../../engine/sql.ts';
import type { Shape, ShapeField } from '../../schema/shape.ts';
import type { Scan } from '../format.ts';

/** The engine's default. It holds buffers of twice this size, so it is raised only for a file that needs it. */
const USUAL_LINE_BYTES = 2 ** 24;
/** Empty, with a control character, like a stand-in, or the name of a column that the engine adds. */
const UNFIT_KEY = /^$|\p{Cc}|^#\d+$|^file_index$/iu;

/** The keys under which `scanOfLines` looks for these fields: each name, or a stand-in if the engine can't take it. */
export function engineKeys(names: readonly string[]): string[] {
  const taken = new Set<string>();
  return names.map((name, position) => {
    const folded = name.toLowerCase();
    if (UNFIT_KEY.test(name) || taken.has(folded)) return `#${position}`;
    taken.add(folded);
    return name;
  });
}

/** The scan of a file with one JSON object on each line. */
export function scanOfLines(
  path: string,
  columns: readonly ShapeField[],
  longestLineBytes: number,
  bytes?: number,
): Scan {
  const lineBytes = USUAL_LINE_BYTES * Math.ceil((longestLineBytes + 2) / USUAL_LINE_BYTES);
  return {
    key: `records ${lineBytes} ${JSON.stringify(columns)}`,
    path,
    bytes,
    withColumns: (wider) => scanOfLines(path, wider, longestLineBytes, bytes),
    sql(paths, { integers = [] } = {}): string {
      const fields = typedKeys(columns).map((field, at) =>
        integers.includes(at) ? { ...field, type: 'BIGINT' } : field,
      );
      return `
        SELECT file_index, ${fields.map(({ key }, position) => `${identifier(key)} AS c${position}`).join(', ')}
        FROM read_json(
          ${literalList(paths)},
          columns = {${fields.map(({ key, type }) => `${identifier(key)}: ${literal(type)}`).join(', ')}},
          format = 'newline_delimited', records = true, maximum_object_size = ${lineBytes},
          compression = 'uncompressed', hive_partitioning = false
        )`;
    },
  };
}

function typedKeys(fields: readonly ShapeField[]): { key: string; type: string }[] {
  const keys = engineKeys(fields.map(({ name }) => name));
  return fields.map(({ shape }, position) => ({ key: keys[position] as string, type: typeOf(shape) }));
}

function typeOf(shape: Shape): string {
  switch (shape.kind) {
    case 'struct': {
      const fields = typedKeys(shape.fields).map(({ key, type }) => `${identifier(key)} ${type}`);
      return `STRUCT(${fields.join(', ')})`;
    }
    case 'array':
      return `${typeOf(shape.element)}[]`;
    case 'map':
      return `MAP(VARCHAR, ${typeOf(shape.value)})`;
    default:
      return 'VARCHAR';
  }
}
