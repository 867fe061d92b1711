import { randomUUID } from 'node:crypto';
import { link, open, readdir } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Scratch } from '../engine/scratch.ts';
import { mapSettled } from '../storage/parallel.ts';
import type { Store, StoredFile } from '../storage/store.ts';

const UPLOADS_AT_ONCE = 8;
const POLL_MS = 100;
const PARQUET_MARK = Buffer.from('PAR1');

/** The data files of one write, on their way into the table's folder. */
export class Uploads {
  readonly #store: Store;
  readonly #scratch: Scratch;
  readonly #inTurn = pLimit(UPLOADS_AT_ONCE);
  readonly #early = new Map<string, Promise<StoredFile | undefined>>();
  /** All that may be in the store. */
  readonly #begun = new Set<string>();
  #hasFailed = false;

  constructor(store: Store, scratch: Scratch) {
    this.#store = store;
    this.#scratch = scratch;
  }

  /** Sends a file to the store while the engine writes the next. It is only a head start, and never fails. */
  sendAhead(localPath: string, folder: string): void {
    if (this.#early.has(localPath)) return;
    const sending = this.#inTurn(async () => {
      if (this.#hasFailed) return undefined;
      // An upload takes its file away, and this one may be read again for its statistics.
      const twin = this.#scratch.newPath();
      await link(localPath, twin);
      return this.#send(twin, folder);
    });
    this.#early.set(
      localPath,
      sending.catch(() => {
        this.#hasFailed = true;
        return undefined;
      }),
    );
  }

  /** Sends ahead what a statement writes below `localFolder`. The engine names its files only when it has written all. */
  async watching<Result>(localFolder: string, writing: Promise<Result>): Promise<Result> {
    const stop = new AbortController();
    const watch = async (): Promise<void> => {
      while (this.#store.remote) {
        await sleep(POLL_MS, undefined, stop);
        for (const entry of await readdir(localFolder, { recursive: true, withFileTypes: true })) {
          const path = join(entry.parentPath, entry.name);
          if (entry.isFile() && !this.#early.has(path) && (await seemsWhole(path))) this.sendAhead(path, '');
        }
      }
    };
    const watched = watch().catch(() => undefined);
    try {
      return await writing;
    } finally {
      stop.abort();
      await watched;
    }
  }

  /** Makes the store hold exactly these files. */
  async finish(files: readonly { path: string; bytes: number; folder: string }[]): Promise<StoredFile[]> {
    const stored = await mapSettled(
      files,
      async ({ path, bytes, folder }) => {
        const early = await this.#early.get(path);
        // A file only grows, so one that was sent too soon is shorter.
        return early?.size === bytes ? early : this.#send(path, folder);
      },
      UPLOADS_AT_ONCE,
    );
    for (const { path } of stored) this.#begun.delete(path);
    await this.discard();
    return stored;
  }

  async discard(): Promise<void> {
    this.#hasFailed = true;
    await Promise.all(this.#early.values());
    await discardFiles(this.#store, [...this.#begun]);
  }

  #send(localPath: string, folder: string): Promise<StoredFile> {
    const path = posix.join(folder, `part-${randomUUID()}.snappy.parquet`);
    this.#begun.add(path);
    return this.#store.upload(localPath, path);
  }
}

/** Gives up at the first failure, since a store that is down would take its time over each. A vacuum finds the rest. */
export async function discardFiles(store: Store, paths: readonly string[]): Promise<void> {
  await mapSettled(paths, (path) => store.remove(path)).catch(() => undefined);
}

async function seemsWhole(localPath: string): Promise<boolean> {
  const handle = await open(localPath);
  try {
    const { length } = PARQUET_MARK;
    const { size } = await handle.stat();
    // The mark begins a file too.
    if (size <= length) return false;
    return (await handle.read(Buffer.alloc(length), 0, length, size - length)).buffer.equals(PARQUET_MARK);
  } finally {
    await handle.close();
  }
}
