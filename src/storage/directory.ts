import { randomUUID } from 'node:crypto';
import { type Stats, stat } from 'node:fs';
import * as fs from 'node:fs/promises';
import { dirname, join, posix, relative, resolve, sep } from 'node:path';
import { promisify } from 'node:util';
import { codeOf, IngestError } from '../api/errors.ts';
import { shown } from '../api/wording.ts';
import { flush, MISSING, makeFolder, NO_HARD_LINKS, unless } from './disk.ts';
import { hashOf } from './hash.ts';
import { moveOnDisk } from './move.ts';
import type { Listing, MoveOutcome, Store, StoredFile } from './store.ts';

/** Lighter than that of `fs/promises`, which tells over a hundred thousand files. */
const quickStat = promisify(stat);

/** A store on a local disk or a mounted volume. */
export class DirectoryStore implements Store {
  readonly location: string;
  readonly remote = false;
  #hasLinked = false;

  constructor(root: string) {
    this.location = resolve(root);
  }

  within(folder: string): Store {
    return new DirectoryStore(this.#absolute(folder));
  }

  async list(folder: string): Promise<Listing | undefined> {
    const absolute = this.#absolute(folder);
    const entries = await unless(MISSING, fs.readdir(absolute, { encoding: 'buffer', withFileTypes: true }));
    if (!entries) return undefined;
    const [root, real] = await Promise.all([fs.realpath(this.location), fs.realpath(absolute)]);
    const realFolder = relative(root, real);
    const found = await Promise.all(
      entries.map(async (entry) => {
        const name = decodeName(entry.name, absolute);
        const onDisk = absolute + sep + name;
        const stats = await unless([...MISSING, 'ELOOP'], quickStat(onDisk));
        const isLink = stats && entry.isSymbolicLink();
        const linksTo = isLink ? relative(root, await fs.realpath(onDisk)) : posix.join(realFolder, name);
        return { path: posix.join(folder, name), stats, linksTo };
      }),
    );
    const listing: Listing = { files: [], folders: [] };
    for (const { path, stats, linksTo } of found.sort((a, b) => (a.path < b.path ? -1 : 1))) {
      if (stats?.isFile()) listing.files.push({ ...describe(path, stats), ...(linksTo !== path && { linksTo }) });
      else if (stats?.isDirectory() && !(await this.#leadsBackUp(path))) listing.folders.push(path);
    }
    return listing;
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    const stats = await unless([...MISSING, 'ENAMETOOLONG'], quickStat(this.#absolute(path)));
    return stats?.isFile() ? describe(path, stats) : undefined;
  }

  read(path: string): Promise<Buffer | undefined> {
    return unless(MISSING, fs.readFile(this.#absolute(path)));
  }

  hash({ path, size }: StoredFile): Promise<string> {
    return hashOf(this.#absolute(path), size);
  }

  create(path: string, content: Uint8Array | string): Promise<boolean> {
    // rename() would overwrite, and an exclusive open would show readers half a file. link() does neither.
    return this.#throughDraft(path, writing(content), (draft, target) => this.#link(draft, target));
  }

  replace(path: string, content: Uint8Array | string): Promise<void> {
    return this.#throughDraft(path, writing(content), fs.rename);
  }

  async upload(localPath: string, path: string): Promise<StoredFile> {
    const target = this.#absolute(path);
    await makeFolder(dirname(target));
    await bringIn(localPath, target);
    // A mount that will be refused its commit says so now, while the writer can still take its files back.
    if (!this.#hasLinked) {
      const probe = draftBeside(target);
      await this.#link(target, probe);
      await fs.rm(probe);
    }
    await flush(dirname(target));
    return describe(path, await fs.stat(target));
  }

  publish(localPath: string, path: string): Promise<StoredFile> {
    return this.#throughDraft(
      path,
      (draft) => bringIn(localPath, draft),
      async (draft, target) => {
        await fs.rename(draft, target);
        return describe(path, await fs.stat(target));
      },
    );
  }

  move({ path, size, modifiedMs }: StoredFile, to: string): Promise<MoveOutcome> {
    const isExpected = (stats: Stats): boolean => stats.size === size && stats.mtimeMs === modifiedMs;
    return moveOnDisk(this.#absolute(path), this.#absolute(to), isExpected);
  }

  remove(path: string): Promise<void> {
    return fs.rm(this.#absolute(path), { force: true });
  }

  inPlace(paths: readonly string[]): string[] {
    return paths.map((path) => this.#absolute(path));
  }

  async localPath({ path }: StoredFile): Promise<string> {
    return this.#absolute(path);
  }

  #absolute(path: string): string {
    const absolute = join(this.location, path);
    if (relative(this.location, absolute).split(sep)[0] === '..') {
      throw new IngestError('AccessDenied', `${shown(path)} is outside ${this.location}.`);
    }
    return absolute;
  }

  /** A link to a folder that was passed on the way down would list the same files again, without end. */
  async #leadsBackUp(folder: string): Promise<boolean> {
    if (!(await fs.lstat(this.#absolute(folder))).isSymbolicLink()) return false;
    const target = await fs.realpath(this.#absolute(folder));
    for (let above = posix.dirname(folder); ; above = posix.dirname(above)) {
      if (`${await fs.realpath(this.#absolute(above))}${sep}`.startsWith(join(target, sep))) return true;
      if (above === posix.dirname(above)) return false;
    }
  }

  /** False if `to` exists. */
  async #link(from: string, to: string): Promise<boolean> {
    try {
      await fs.link(from, to);
      this.#hasLinked = true;
      return true;
    } catch (error) {
      if (codeOf(error) === 'EEXIST') return false;
      if (!NO_HARD_LINKS.includes(codeOf(error) ?? '')) throw error;
      throw new IngestError(
        'UnsupportedStore',
        `${this.location} is on a file system without hard links, so a commit there cannot be atomic. Use a block or NFS volume, or an object store by its URL, not an SMB or object-store mount.`,
        { cause: error },
      );
    }
  }

  async #throughDraft<Result>(
    path: string,
    write: (draft: string) => Promise<void>,
    publish: (draft: string, target: string) => Promise<Result>,
  ): Promise<Result> {
    const target = this.#absolute(path);
    const draft = draftBeside(target);
    await makeFolder(dirname(target));
    try {
      await write(draft);
      const result = await publish(draft, target);
      await flush(dirname(target));
      return result;
    } finally {
      await fs.rm(draft, { force: true });
    }
  }
}

function draftBeside(target: string): string {
  return join(dirname(target), `.${randomUUID()}.tmp`);
}

function writing(content: Uint8Array | string): (draft: string) => Promise<void> {
  return (draft) => fs.writeFile(draft, content, { flush: true });
}

async function bringIn(localPath: string, target: string): Promise<void> {
  try {
    await fs.rename(localPath, target);
  } catch (error) {
    if (codeOf(error) !== 'EXDEV') throw error;
    await fs.copyFile(localPath, target);
    await fs.rm(localPath);
  }
  await flush(target);
}

function describe(path: string, stats: Stats): StoredFile {
  return { path, size: stats.size, modifiedMs: stats.mtimeMs, version: String(stats.ctimeMs) };
}

/** A name that is not UTF-8 could not be opened again, so the file would be passed over unseen. */
function decodeName(name: Buffer, folder: string): string {
  const text = name.toString();
  if (Buffer.from(text).equals(name)) return text;
  throw new IngestError('UnreadableFile', `The name of ${shown(text)} in ${folder} is not valid UTF-8. Rename it.`);
}
