import { fstatSync, readSync } from 'node:fs';
import { IngestError } from '../../api/errors.ts';
import { LIMITS, limitExceeded, MIB } from '../limits.ts';

const CHUNK_BYTES = MIB;
const QUOTES_BYTES = 2;

/** The part of a file that is being parsed. Reads are synchronous, so that a parse need not wait at every token. */
export class Window {
  /** A zero follows the last byte that was read, which ends any token without a check of bounds. */
  bytes: Buffer;
  /** The current token is `bytes[start..end]`. */
  start = 0;
  end = 0;
  line = 1;
  /** How many of `bytes` come from the file. */
  protected filled = 0;
  protected exhausted = false;
  readonly label: string;
  /** Absent for a single record, which is all in `bytes`. */
  readonly #descriptor: number | undefined;
  #passed = 0;

  /** `source` is an open file, or the text of one record. */
  constructor(label: string, source: number | Buffer) {
    this.label = label;
    if (typeof source === 'number') {
      this.#descriptor = source;
      this.bytes = Buffer.allocUnsafe(Math.min(fstatSync(source).size + 2, CHUNK_BYTES));
    } else {
      this.bytes = Buffer.allocUnsafe(source.length + 1);
      this.filled = source.copy(this.bytes);
      this.exhausted = true;
    }
    this.bytes[this.filled] = 0;
  }

  protected get whole(): 'file' | 'record' {
    return this.#descriptor === undefined ? 'record' : 'file';
  }

  /** Where in the file the current token ends. */
  get offset(): number {
    return this.#passed + this.end;
  }

  get place(): string {
    return `${this.label}, line ${this.line}`;
  }

  /** The current token as it is written. */
  raw(): string {
    return this.bytes.toString('utf8', this.start, this.end);
  }

  /** The file's text from `offset` to the end of the current token. */
  textSince(offset: number): string {
    if (offset >= this.#passed || this.#descriptor === undefined)
      return this.bytes.toString('utf8', offset - this.#passed, this.end);
    const bytes = Buffer.allocUnsafe(this.offset - offset);
    return bytes.toString('utf8', 0, readSync(this.#descriptor, bytes, 0, bytes.length, offset));
  }

  /** As Latin-1, some of what has been read past the current token. Undefined unless it reaches beyond `known`. */
  textAhead(mostBytes: number, known: number): string | undefined {
    const end = Math.min(this.end + mostBytes, this.filled);
    return this.#passed + end > known ? this.bytes.toString('latin1', this.end, end) : undefined;
  }

  /** Leaves out the bytes up to `offset`, as if a token ended there. */
  skipTo(offset: number): void {
    if (offset <= this.#passed + this.filled) {
      this.end = offset - this.#passed;
      return;
    }
    [this.#passed, this.start, this.end, this.filled] = [offset, 0, 0, 0];
    this.bytes[0] = 0;
  }

  fault(cause: string, wayOut = `Correct the ${this.whole}.`): IngestError {
    return new IngestError('UnreadableFile', `${this.place}: ${cause}. ${wayOut}`);
  }

  protected checkSize(tokenBytes: number): void {
    if (tokenBytes - QUOTES_BYTES <= LIMITS.fieldBytes.most) return;
    throw limitExceeded(this.place, 'fieldBytes', 'Shorten the value, or look for a missing quote.');
  }

  /** Drops what lies before `start`, which becomes 0, and reads on. */
  protected readMore(): void {
    if (this.#descriptor === undefined) return;
    const kept = this.filled - this.start;
    const target = kept * 2 > this.bytes.length ? Buffer.allocUnsafe(this.bytes.length * 2) : this.bytes;
    this.bytes.copy(target, 0, this.start, this.filled);
    this.#passed += this.start;
    const read = readSync(this.#descriptor, target, kept, target.length - kept - 1, this.#passed + kept);
    this.bytes = target;
    this.start = 0;
    this.end = 0;
    this.filled = kept + read;
    this.exhausted = read === 0;
    target[this.filled] = 0;
  }
}
