import { IngestError } from '../api/errors.ts';
import type { TargetSpec } from '../api/target.ts';
import type { Constraint } from '../delta/constraints.ts';
import type { Written } from '../delta/write.ts';
import type { Engine } from '../engine/engine.ts';
import type { Field } from '../schema/types.ts';
import type { Store } from '../storage/store.ts';
import type { FollowUp } from './follow-up.ts';
import type { Layout, RowCounts } from './layout.ts';
import type { Ledger, LedgerEntry, Stamp } from './ledger.ts';
import type { LogEntry } from './log-entry.ts';

/** A Datastore that holds tables: a lakehouse or a warehouse. It serves one run at a time. */
export interface Destination {
  open(spec: TargetSpec): Promise<Target>;
  /** The locations of the folders that loading this table writes, so that no source takes them for deliveries. */
  ownLocations(spec: TargetSpec): string[];
  /** Adds a run that published nothing to the run log. */
  log(entry: LogEntry): Promise<void>;
  /** The upkeep that is due after a run. Gives warnings, and never throws. */
  maintain(spec: TargetSpec): Promise<string[]>;
  /** Gives up what is staged and not published. Never throws. */
  close(): Promise<void>;
}

/** A table as it was when a run looked at it. */
export interface Target {
  /** `schema.table` */
  name: string;
  /** Absent until the first load. */
  table?: {
    version: number;
    fields: Field[];
    partitionColumns: string[];
    /** Absent if they would have to be counted. */
    rows?: number;
    /** Its user chose its columns, so not even an overwrite drops or retypes them. */
    keepsColumns?: boolean;
    /** The columns that it fills itself where a file lacks them. */
    defaulted?: string[];
    /** It has constraints, indexes or triggers, so only a trial shows which rows it takes. */
    isGuarded?: boolean;
  };
  warnings?: string[];
  /** What has been loaded into it. */
  ledger: Ledger;
  /** The latest commit, if its run did not get to the end. Nothing may be published before that is made up for. */
  unfinished?: Published;
  /** Local folders that an engine must be able to read for `stage` and `quarantined`. */
  folders: string[];
  /** Whether another run has published since. */
  isStale(): Promise<boolean>;
  /** Throws if the table cannot take rows in this layout. Writes nothing. */
  assertAccepts(layout: Layout): void;
  /** What the table would demand of each row in this layout, where a load can check that beforehand. */
  constraints?(layout: Pick<Layout, 'fields' | 'partitionColumns'>): Constraint[];
  /**
   * Writes rows where no reader sees them yet. Without `sql` there are none. The rows of the `replaced` readings go in
   * the same commit. A target that has `vet` may throw RowsRefused. `rowBytes` is about what a row takes, if known.
   */
  stage(
    engine: Engine,
    layout: Layout,
    sql: string | undefined,
    replaced?: readonly Stamp[],
    rowBytes?: number,
  ): Promise<Staged>;
  /**
   * Finds the rows that `stage` would refuse, and changes nothing. `sql` has `ROW_COLUMN` too. Gives a SELECT with that
   * `id`, a `rule`, a `reason`, and whether it `is_clash` with another row. With `valuesOnly`, constraints are not tried.
   */
  vet?(
    engine: Engine,
    layout: Layout,
    sql: string,
    options: { replaced: readonly Stamp[]; valuesOnly: boolean },
  ): Promise<string>;
  /** Absent if one worker must stage all rows. */
  sharing?: Sharing;
  /** Publishes an entry that comes with no rows. */
  note(publication: Publication): Promise<Published>;
  /** A SELECT of the quarantine table, if there is one. */
  quarantined(engine: Engine): Promise<string | undefined>;
}

/** How several workers write the rows of one commit. */
export interface Sharing {
  /** For what they tell each other. A vacuum removes what they leave there. */
  notes: Store;
  /** Whether they write the table's own files, so that `stage` need not read their rows. */
  isDirect: boolean;
  /** Changes with the table's schema, properties and protocol. */
  definition: string;
  /** As `Target.stage`, for one worker's rows. */
  write(engine: Engine, layout: Layout, sql: string): Promise<Written>;
  /** Never removes the shares' files, which another worker may be committing. */
  stage(engine: Engine, layout: Layout, shares: readonly WrittenShare[], replaced: readonly Stamp[]): Promise<Staged>;
  discard(shares: readonly WrittenShare[]): Promise<void>;
}

/** `orderOffset` puts its `MERGE_COLUMNS.order` after those of the shares before it. */
export type WrittenShare = Written & { orderOffset: bigint };

/** The table does not take one of the rows. `Target.vet` tells which. */
export class RowsRefused extends IngestError {
  constructor(message: string) {
    super('BadRow', message);
  }
}

export interface Staged {
  counts: RowCounts;
  warnings: string[];
  /** For `overwritePartitions`, if the table has the lineage columns: what marked the rows that go. */
  displaced?: Stamp[];
  /** Rows in the table afterwards, where that is known. */
  tableRows?: number;
  /** Makes the rows and their ledger entry visible together. Throws CommitConflict if another run came first. */
  publish(publication: Publication): Promise<Published>;
  discard(): Promise<void>;
}

export interface Publication {
  entry: LedgerEntry;
  followUp: FollowUp;
  /** The local file that `followUp.quarantine.added` describes. */
  quarantineRows?: string;
}

/** A commit and what must follow it. Each step may be repeated, also by several runs at once. */
export interface Published {
  /** Absent while there is no table. */
  version?: number;
  warnings: string[];
  followUp: FollowUp;
  updateQuarantine(): Promise<void>;
  /** The last step: logs the run, and records which files did not get to the archive. */
  close(stayed: readonly string[]): Promise<void>;
}
