import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';

/** From here on, a thread saves more than it takes to start. */
export const WORTH_SCOUTS_BYTES = 32 * 2 ** 20;
const MOST_THREADS = 3;
/** With the rest of its last line, a stretch makes a string below 128 KiB, which is cheap to collect. */
const STRETCH_BYTES = 112 * 1024;
const OVERHANG_BYTES = 8 * 1024;
/** For each stretch: `lines`, which is written last, `start` and `end` within it, and `longest`. */
const FINDINGS = 4;

const IN_THREAD = `
  const { openSync, readSync } = require('node:fs');
  const { path, end, line, lineStart, found, left } = require('node:worker_threads').workerData;
  const [file, buffer] = [openSync(path, 'r'), Buffer.allocUnsafe(${STRETCH_BYTES + OVERHANG_BYTES})];
  for (let stretch; (stretch = Atomics.sub(left, 0, 1) - 1) >= 0; ) {
    const from = stretch * ${STRETCH_BYTES};
    const text = buffer.toString('latin1', 0, readSync(file, buffer, 0, Math.min(buffer.length, end - from), from));
    const start = text.search(lineStart);
    let [at, lines, longest] = [start, 0, 0];
    for (line.lastIndex = at; at >= 0 && at < ${STRETCH_BYTES} && line.test(text); at = line.lastIndex) {
      lines++;
      longest = Math.max(longest, line.lastIndex - at);
    }
    found.set([start, at, longest], stretch * ${FINDINGS} + 1);
    Atomics.store(found, stretch * ${FINDINGS}, lines);
  }`;

let busyThreads = 0;

/** Matching lines that follow each other. `longest` is in bytes. */
export interface Run {
  start: number;
  end: number;
  lines: number;
  longest: number;
}

/**
 * Idle cores that match a file's lines from its end backwards, while a survey works forwards. They cannot know where a
 * record begins, so a run counts only for a survey that has itself arrived exactly at its start.
 */
export class Scouts {
  readonly #found: Int32Array;
  readonly #threads: Worker[] = [];

  /** `line` is sticky, and `lineStart` finds where it could first match. Both see one character for each byte. */
  constructor(path: string, end: number, line: RegExp, lineStart: RegExp) {
    const stretches = Math.ceil(end / STRETCH_BYTES);
    const shared = (length: number): Int32Array => new Int32Array(new SharedArrayBuffer(4 * length));
    this.#found = shared(stretches * FINDINGS);
    const workerData = { path, end, line, lineStart, found: this.#found, left: shared(1).fill(stretches) };
    for (; busyThreads < Math.min(availableParallelism() - 1, MOST_THREADS); busyThreads++) {
      // What a thread fails to do, the survey does itself.
      this.#threads.push(new Worker(IN_THREAD, { eval: true, workerData, execArgv: [] }).on('error', () => {}));
    }
  }

  /** The first run that starts at `offset` or soon after, if one has been found yet. */
  ahead(offset: number): Run | undefined {
    const first = Math.floor(offset / STRETCH_BYTES);
    for (const stretch of [first, first + 1]) {
      const [at, from] = [stretch * FINDINGS, stretch * STRETCH_BYTES];
      const lines = at < this.#found.length ? Atomics.load(this.#found, at) : 0;
      if (lines === 0) continue;
      const [start = 0, end = 0, longest = 0] = this.#found.subarray(at + 1, at + FINDINGS);
      if (from + start >= offset) return { start: from + start, end: from + end, lines, longest };
    }
    return undefined;
  }

  async recall(): Promise<void> {
    const threads = this.#threads.splice(0);
    await Promise.all(threads.map((thread) => thread.terminate()));
    busyThreads -= threads.length;
  }
}
