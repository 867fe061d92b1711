import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { Worker } from 'node:worker_threads';

const READ_BYTES = 2 ** 20;
/** From here on, a thread saves more than it takes to start. */
export const WORTH_A_THREAD_BYTES = 64 * 2 ** 20;

const IN_THREAD = `
  const { parentPort, workerData } = require('node:worker_threads');
  const { openSync, readSync } = require('node:fs');
  const [hash, file] = [require('node:crypto').createHash('sha256'), openSync(workerData, 'r')];
  const buffer = Buffer.allocUnsafe(${READ_BYTES});
  for (let read; (read = readSync(file, buffer)) > 0; ) hash.update(buffer.subarray(0, read));
  parentPort.postMessage(hash.digest('hex'));`;

export function hashOfBytes(content: Uint8Array): string {
  return createHash('sha256').update(content).digest('hex');
}

/** SHA-256. With `size`, a small file is read in one go. */
export async function hashOf(localPath: string, size = Infinity): Promise<string> {
  if (size < READ_BYTES) return hashOfBytes(readFileSync(localPath));
  const [hash, buffer, file] = [createHash('sha256'), Buffer.allocUnsafe(READ_BYTES), await open(localPath)];
  try {
    for (;;) {
      const { bytesRead } = await file.read(buffer);
      if (bytesRead === 0) return hash.digest('hex');
      hash.update(buffer.subarray(0, bytesRead));
    }
  } finally {
    await file.close();
  }
}

/** As `hashOf`, on another core. */
export async function hashInThread(localPath: string, signal: AbortSignal): Promise<string> {
  const thread = new Worker(IN_THREAD, { eval: true, workerData: localPath, execArgv: [] });
  try {
    return (await once(thread, 'message', { signal }))[0];
  } finally {
    await thread.terminate();
  }
}
