import { open, rm } from 'node:fs/promises';
import { posix } from 'node:path';
import { IngestError } from '../../api/errors.ts';
import type { Scratch } from '../../engine/scratch.ts';
import { textAt } from '../encoding/chunks.ts';
import type { InputFile } from '../format.ts';
import { bzip2, gzip, zstd } from './decoders.ts';
import { Allowance, chunksOf, damaged, spill } from './expansion.ts';
import { withoutCompressionExtension } from './names.ts';
import { HEAD_BYTES, refusalOf, type Wrapper, wrapperOf } from './signatures.ts';

const MOST_LAYERS = 4;
const DECODERS = { gzip, zstd, bzip2 };

interface Packed {
  label: string;
  name: string;
  content: AsyncIterable<Uint8Array>;
}

/** What the layers of one source file share. */
interface Unpacking {
  scratch: Scratch;
  written: string[];
  allowance?: Allowance;
}

/**
 * The file itself if it is not compressed, else what it holds, in the scratch folder. The first bytes decide, not the
 * name. An archive may hold no file at all.
 */
export async function unpack(file: InputFile, scratch: Scratch): Promise<InputFile[]> {
  const unpacking: Unpacking = { scratch, written: [] };
  try {
    return await unwrap(file, unpacking, 0);
  } catch (error) {
    for (const path of unpacking.written) await rm(path, { force: true });
    throw error;
  }
}

async function unwrap(file: InputFile, unpacking: Unpacking, layer: number): Promise<InputFile[]> {
  const head = textAt(file.localPath, 0, HEAD_BYTES);
  const wrapper = wrapperOf(head, layer === 0 && withoutCompressionExtension(file.label) !== file.label);
  if (!wrapper) {
    const refusal = refusalOf(head);
    if (refusal) throw new IngestError('UnreadableFile', `${file.label}: ${refusal}`);
    return [{ ...file, name: withoutCompressionExtension(file.name) }];
  }
  const handle = await open(file.localPath);
  const files: InputFile[] = [];
  try {
    if (layer === MOST_LAYERS) {
      const message = `${file.label}: past the limit of ${MOST_LAYERS} layers of compression. Compress it once.`;
      throw new IngestError('LimitExceeded', message);
    }
    unpacking.allowance ??= new Allowance(file.label, (await handle.stat()).size);
    for (const { label, name, content } of await contentsOf(file, wrapper, handle.fd, unpacking.allowance)) {
      const localPath = await spill(label, metered(label, wrapper, content, unpacking.allowance), unpacking.scratch);
      unpacking.written.push(localPath);
      for (const inner of await unwrap({ label, name, localPath }, unpacking, layer + 1)) files.push(inner);
    }
  } finally {
    await handle.close();
  }
  if (layer > 0) await rm(file.localPath);
  return files;
}

async function contentsOf(file: InputFile, wrapper: Wrapper, fd: number, allowance: Allowance): Promise<Packed[]> {
  if (wrapper !== 'zip') return [{ ...file, content: DECODERS[wrapper](chunksOf(fd, 0, Infinity, allowance)) }];
  const { membersOf } = await import('./zip.ts');
  const members = await membersOf(file, fd, allowance).catch((error: unknown) => {
    throw damaged(file.label, wrapper, error);
  });
  return members.map(({ name, content }) => ({ label: `${file.label}/${name}`, name: posix.basename(name), content }));
}

async function* metered(
  label: string,
  wrapper: Wrapper,
  content: AsyncIterable<Uint8Array>,
  allowance: Allowance,
): AsyncIterable<Uint8Array> {
  try {
    for await (const piece of content) {
      allowance.spend(piece.length);
      yield piece;
    }
  } catch (error) {
    throw damaged(label, wrapper, error);
  }
}
