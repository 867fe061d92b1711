import { realpathSync } from 'node:fs';
import { symlink } from 'node:fs/promises';
import { availableParallelism, totalmem } from 'node:os';
import { dirname, join, sep } from 'node:path';
import type { DuckDBConnection, DuckDBInstance, DuckDBType } from '@duckdb/node-api';
import { IngestError, messageOf } from '../api/errors.ts';
import { Scratch } from './scratch.ts';
import { literal, literalList } from './sql.ts';

const MIB = 2 ** 20;
/** What Node, the libraries and the engine's untracked buffers need beside the engine's own limit. */
const RESERVED_BYTES = 256 * MIB;
const ENGINE_SHARE = 0.6;
const LEAST_BYTES_PER_THREAD = 160 * MIB;

/** A quarter of the engine's default. Rows reach such a write in order or for few files, so more would gain nothing. */
export const ROWS_HELD_BY_PARTITIONED_WRITE = 131_072;

export interface EngineOptions {
  /** Local files that SQL may read. Nothing outside their folders and the scratch folder can be opened. */
  files?: readonly string[];
  /** Further local folders that SQL may read, with all below them. They need not exist yet. */
  folders?: readonly string[];
  /** One thread keeps rows in their order, even where a statement does not promise it. */
  mostThreads?: number;
  /** The zone in which SQL sees the year or date of a timestamp. */
  timeZone?: string;
}

const open = new Set<Engine>();

/** A process cannot exit while a statement runs. */
export function interruptEngines(): void {
  for (const engine of open) engine.connection.interrupt();
}

/** The engine could not parse, bind or run a statement. */
export class EngineError extends Error {
  /** The message on one line, without the statement that the engine quotes. */
  get summary(): string {
    return this.message
      .replace(/\n\n.*/s, '')
      .replace(/\s+/g, ' ')
      .slice(0, 400);
  }
}

/** One sandboxed DuckDB session with its scratch folder. Statements run one after another. */
export class Engine {
  readonly scratch: Scratch;
  /** For what the methods below do not cover, such as streaming a result. */
  readonly connection: DuckDBConnection;
  readonly #instance: DuckDBInstance;

  private constructor(instance: DuckDBInstance, connection: DuckDBConnection, scratch: Scratch) {
    this.#instance = instance;
    this.connection = connection;
    this.scratch = scratch;
    open.add(this);
  }

  static async open(options: EngineOptions = {}): Promise<Engine> {
    const { files = [], mostThreads = Infinity, timeZone = 'UTC' } = options;
    const { DuckDBInstance } = await import('@duckdb/node-api');
    const folders = [...foldersOf(files), ...(options.folders ?? []).map(resolved)];
    const settings = limits(mostThreads);
    const scratch = await Scratch.create();
    const instance = await DuckDBInstance.create(':memory:', {
      ...settings,
      temp_directory: join(scratch.folder, 'spill'),
      autoinstall_known_extensions: 'false',
      autoload_known_extensions: 'false',
    });
    const engine = new Engine(instance, await instance.connect(), scratch);
    await engine.run(`
      SET GLOBAL TimeZone = ${literal(timeZone)};
      SET GLOBAL Calendar = 'gregorian';
      SET enable_progress_bar = true;
      SET enable_progress_bar_print = false;
      SET enable_external_file_cache = false;
      SET GLOBAL partitioned_write_flush_threshold = ${ROWS_HELD_BY_PARTITIONED_WRITE};
      SET allowed_directories = ${literalList([scratch.folder, ...folders].map((folder) => join(folder, sep)))};
      SET allowed_configs = ['preserve_insertion_order', 'partitioned_write_flush_threshold'];
      SET enable_external_access = false;
      SET lock_configuration = true;
    `);
    return engine;
  }

  async run(sql: string): Promise<void> {
    await translated(this.connection.run(sql));
  }

  /** Rows as JavaScript values: BIGINT gives a bigint, and a decimal loses digits unless it is cast to text. */
  async rows<Row>(sql: string): Promise<Row[]> {
    return (await translated(this.connection.runAndReadAll(sql))).getRowObjectsJS() as Row[];
  }

  /** Lends another session, whose statements run beside this one's. It shares all but temporary tables. */
  async withSibling<Result>(work: (sibling: Engine) => Promise<Result>): Promise<Result> {
    const sibling = new Engine(this.#instance, await this.#instance.connect(), this.scratch);
    try {
      return await work(sibling);
    } finally {
      open.delete(sibling);
      sibling.connection.closeSync();
    }
  }

  /** The columns that a SELECT would give. It is not run. */
  async columnsOf(select: string): Promise<{ name: string; type: DuckDBType }[]> {
    const statement = await translated(this.connection.prepare(select));
    const column = (_: unknown, index: number): { name: string; type: DuckDBType } => ({
      name: statement.columnName(index),
      type: statement.columnType(index),
    });
    return Array.from({ length: statement.columnCount }, column);
  }

  /** The name under which SQL reads a local file. The engine would take `x[1].csv` as a glob and read `x1.csv`. */
  async nameFor(localPath: string): Promise<string> {
    if (!/[*?[\\]/.test(localPath)) return localPath;
    const alias = this.scratch.newPath();
    await symlink(localPath, alias);
    return alias;
  }

  /** How far the running statement is, from 0 to 1, where the engine can tell. */
  get progress(): number | undefined {
    const { percentage } = this.connection.progress;
    return percentage < 0 ? undefined : percentage / 100;
  }

  async close(): Promise<void> {
    open.delete(this);
    this.connection.closeSync();
    this.#instance.closeSync();
    await this.scratch.remove();
  }
}

export async function withEngine<Result>(
  options: EngineOptions,
  work: (engine: Engine) => Promise<Result>,
): Promise<Result> {
  const engine = await Engine.open(options);
  try {
    return await work(engine);
  } finally {
    await engine.close();
  }
}

/** Sorts the engine's failures into those of the machine and those of the statement. */
export async function translated<Result>(work: Promise<Result>): Promise<Result> {
  try {
    return await work;
  } catch (error) {
    const message = messageOf(error);
    const [firstLine] = message.split('\n');
    if (message.startsWith('Out of Memory Error')) {
      throw new IngestError('OutOfMemory', `${firstLine}. Give the run more memory or scratch space.`, {
        cause: error,
      });
    }
    if (/^IO Error: .*(No space left|Input\/output error|Stale file handle|Too many open files)/.test(message)) {
      throw new IngestError('StorageError', `${firstLine}`, { cause: error });
    }
    throw new EngineError(message, { cause: error });
  }
}

function foldersOf(files: readonly string[]): Set<string> {
  const folders = new Set<string>();
  // The sandbox judges a link by its target. A file that has gone is reported by whoever reads it.
  for (const file of files) folders.add(dirname(resolved(file)));
  return folders;
}

/** Synchronous, since a trip to the thread pool for each of thousands of files costs more than the call. */
function resolved(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return path;
  }
}

function limits(mostThreads: number): Record<string, string> {
  const { INGEST_MEMORY_MIB = '' } = process.env;
  if (!/^\d*$/.test(INGEST_MEMORY_MIB)) {
    throw new IngestError('InvalidSpec', 'INGEST_MEMORY_MIB must be a whole number of MiB, such as 1024.');
  }
  const stated = Number(INGEST_MEMORY_MIB) * MIB;
  const available = Math.min(stated || Infinity, process.constrainedMemory() || Infinity, totalmem());
  const bytes = Math.max((available - RESERVED_BYTES) * ENGINE_SHARE, LEAST_BYTES_PER_THREAD);
  const threads = Math.min(mostThreads, availableParallelism(), Math.floor(bytes / LEAST_BYTES_PER_THREAD));
  return { memory_limit: `${Math.floor(bytes / MIB)}MiB`, threads: String(threads) };
}
