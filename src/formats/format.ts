import type { DetectedSettings } from '../api/result.ts';
import type { SourceSpec } from '../api/source.ts';
import type { Engine } from '../engine/engine.ts';
import type { Form } from '../schema/forms.ts';
import type { Settled } from '../schema/notation.ts';
import type { ShapeField } from '../schema/shape.ts';
import type { Field } from '../schema/types.ts';

/** Bytes on this machine, no longer compressed. */
export interface InputFile {
  /** The file in messages: its path in the datastore, followed by `/<member>` if it came out of a zip archive. */
  label: string;
  /** Without the extension of a compression. Only the extension matters. */
  name: string;
  /** Readable by Node and by the engine, and no glob to either. */
  localPath: string;
}

export interface ReadContext {
  engine: Engine;
  source: SourceSpec;
  /** Names of `schema.columns`, in order. */
  declaredNames: readonly string[];
  /** Every column name known from the manifest or the table. They help to tell a header from a title. */
  knownNames: readonly string[];
  /** Those columns with their types, for a format that could hold a nested value in more than one way. */
  knownFields?: readonly Field[];
  /** Whether a broken record is set aside instead of thrown, where it can be told from those around it. */
  tolerant?: boolean;
  /** The size of all files that are read with this context. */
  batchBytes?: number;
}

/** A record as its file has it. */
export interface RawRecord {
  /** Where it begins, from 1. In Parquet and Avro, the number of the row. */
  line: number;
  /** Its text without a line end. In Parquet and Avro, the row as JSON that loses nothing. */
  raw: string;
  /** Set for a message, whose batch is no place that a user could look up. */
  origin?: Origin;
}

export interface Origin {
  /** For the quarantine table, in place of the file's name and the line. */
  path: string;
  line: number;
  /** For messages, such as `orders/3, offset 17`. */
  place: string;
  /** All of the message but its value, as JSON. */
  envelope?: string;
}

export interface BrokenRecord extends RawRecord {
  /** Whole sentences: the cause and the way out, without file and line. */
  problem: string;
}

/** What is known of all files of one statement. A scan may do without. */
export interface ScanHints {
  largestBytes?: number;
  /** The positions of columns that may come as BIGINT in place of text. */
  integers?: readonly number[];
}

/** How the engine reads a file. */
export interface Scan {
  /** Files with equal keys have equal columns and are read by one call of `sql`. */
  key: string;
  /** The local file that the engine reads: the input itself, or a rewritten copy in the scratch folder. */
  path: string;
  /** Its size, where that tells how wide the rows are. */
  bytes?: number;
  /**
   * A SELECT over the `path` of one or more files with this key. It gives `file_index`, the position in `paths`, then
   * `c0`, `c1`, …, one per column, typed as its shape says. Over one file, rows come in the file's order.
   */
  sql(paths: readonly string[], hints?: ScanHints): string;
  /** For a format that finds fields by name: the scan for more columns than this file has, which are then null. */
  withColumns?(columns: readonly ShapeField[]): Scan;
}

/** What a format has found out about one file. */
export interface Reading {
  columns: ShapeField[];
  /** Absent when the file has no rows. */
  scan?: Scan;
  detected: DetectedSettings;
  /** Whole sentences. The caller says which file they concern. */
  warnings: string[];
  /** Whether an unquoted comma can be part of a value, which makes `1,5` a likely number. */
  decimalCommaLikely?: boolean;
  /** For each of `columns`, the form that all its values are known to have. */
  forms?: (Form | undefined)[];
  /** For quarantined records: how their whole file wrote numbers and dates. */
  settled?: Settled;
  /** How many rows the scan must give, counted apart from it. Zero without a scan. */
  rows: number;
  /** The records that the scan leaves out. Only a tolerant reading has it, and only if there are any. */
  broken?: { count: number; records(): AsyncIterable<BrokenRecord> };
  /**
   * These rows of the scan (from 0, ascending) as the file has them, in one pass and bounded memory. It may run a
   * statement before it gives the first, so no result may be streaming from the engine then.
   */
  records(rows: Iterable<number>): AsyncIterable<RawRecord & { row: number; sharesLine?: true }>;
  /** What `openQuarantined` needs besides the records: opaque, versioned JSON, equal for files of equal layout. */
  frame(): Promise<string>;
  /** Where a row of the scan (from 0) is in the file: `line 12`, or `row 12` in a binary format. May be slow. */
  place(row: number): Promise<string>;
  /**
   * Reads the file again by the exact, slower reader, after the engine refused the scan. It throws an IngestError that
   * names the place if the file is broken. The new reading may have other columns.
   */
  reread?(): Promise<Reading>;
}

/** Throws an IngestError, beginning with the file's label, for a file that cannot be read. */
export type Format = (file: InputFile, context: ReadContext) => Promise<Reading>;
