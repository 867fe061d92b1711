import { readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { Scratch } from '../engine/scratch.ts';
import { unpack } from '../formats/compression/unpack.ts';
import { CHUNK_BYTES, holding } from '../formats/encoding/chunks.ts';
import { hashInThread, hashOf, hashOfBytes, WORTH_A_THREAD_BYTES } from '../storage/hash.ts';
import type { Store, StoredFile } from '../storage/store.ts';
import type { Identity } from '../targets/ledger.ts';

/** The files of one datastore, identified by their content only when that is needed. */
export class Identities {
  readonly store: Store;
  readonly datastore: string;
  readonly #known = new Map<string, Promise<Identity>>();

  constructor(store: Store, datastore: string) {
    this.store = store;
    this.datastore = datastore;
  }

  of(file: StoredFile): Promise<Identity> {
    return this.#identify(file, () => this.store.hash(file));
  }

  /** Whether `file`, at the path of `loaded`, has its content. It is read only if it was written to since. */
  async holds(file: StoredFile | undefined, loaded: Identity): Promise<boolean> {
    if (file?.size !== loaded.size) return false;
    return isUntouched(file, loaded) || (await this.of(file)).sha256 === loaded.sha256;
  }

  /** A remote file is identified from this copy, so that it is fetched once. */
  async localPath(file: StoredFile, scratch: Scratch): Promise<string> {
    const localPath = await this.store.localPath(file, scratch);
    if (this.store.remote) await this.#identify(file, () => hashOf(localPath, file.size));
    return localPath;
  }

  /** Runs `open`, and identifies the file on the way: a small one from the same read, a large one on another core. */
  async beside<Result>(file: StoredFile, localPath: string, open: () => Promise<Result>): Promise<Result> {
    if (file.size < CHUNK_BYTES) {
      const content = readFileSync(localPath);
      await this.#identify(file, async () => hashOfBytes(content));
      return holding(localPath, content, open);
    }
    if (file.size < WORTH_A_THREAD_BYTES || this.#known.has(file.path)) return open();
    const stop = new AbortController();
    // Whoever needs the identity after a failure finds it anew.
    this.#identify(file, () => hashInThread(localPath, stop.signal)).catch(() => undefined);
    try {
      return await open();
    } catch (error) {
      this.#known.delete(file.path);
      stop.abort();
      throw error;
    }
  }

  /** The SHA-256 of what a compressed file holds, if that is one file. */
  async unpackedHash(file: StoredFile): Promise<string | undefined> {
    const { path } = file;
    const scratch = await Scratch.create();
    try {
      const localPath = await this.store.localPath(file, scratch);
      const [only, second] = await unpack({ label: path, name: posix.basename(path), localPath }, scratch);
      return only && !second ? await hashOf(only.localPath) : undefined;
    } finally {
      await scratch.remove();
    }
  }

  #identify({ path, size, modifiedMs, version }: StoredFile, hash: () => Promise<string>): Promise<Identity> {
    const { datastore } = this;
    const identity =
      this.#known.get(path) ?? hash().then((sha256) => ({ datastore, path, size, modifiedMs, version, sha256 }));
    this.#known.set(path, identity);
    return identity;
  }
}

export function isUntouched(now: StoredFile | undefined, before: StoredFile): boolean {
  return now?.size === before.size && now.modifiedMs === before.modifiedMs && now.version === before.version;
}
