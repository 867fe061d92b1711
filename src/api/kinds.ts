import type { z } from 'zod';
import { datastore } from './datastore.ts';
import { flatFileExport } from './export.ts';
import { flatFileIngestion } from './ingestion.ts';
import type { RunResult } from './result.ts';
import { ingestionSchedule } from './schedule.ts';
import { scheduleStatus } from './schedule-status.ts';
import { datastoreStatus, runStatus } from './status.ts';
import { streamIngestion } from './stream.ts';

interface PrinterColumn {
  name: string;
  type: 'string' | 'integer' | 'date';
  jsonPath: string;
  /** 1 shows the column only with `-o wide`. */
  priority?: 1;
}

/** How a kind appears in the Kubernetes API. */
export interface KindDefinition {
  kind: string;
  plural: string;
  shortName: string;
  /** What people call it, and may on the command line. */
  word: string;
  description: string;
  spec: z.ZodType;
  status: z.ZodType;
  columns: PrinterColumn[];
}

const ready = (field: string): string => `.status.conditions[?(@.type=="Ready")].${field}`;

const CLOSING_COLUMNS: PrinterColumn[] = [
  { name: 'Reason', type: 'string', jsonPath: ready('reason') },
  { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
  { name: 'Message', type: 'string', jsonPath: ready('message'), priority: 1 },
];

export const DATASTORE: KindDefinition = {
  kind: 'Datastore',
  plural: 'datastores',
  shortName: 'dstore',
  word: 'datastore',
  description: 'A named place that holds files or tables.',
  spec: datastore.shape.spec,
  status: datastoreStatus,
  columns: [
    { name: 'URL', type: 'string', jsonPath: '.spec.url' },
    { name: 'Ready', type: 'string', jsonPath: ready('status') },
    ...CLOSING_COLUMNS,
  ],
};

const runColumns = (rows: keyof RunResult, ...more: PrinterColumn[]): PrinterColumn[] => [
  { name: 'State', type: 'string', jsonPath: '.status.state' },
  { name: 'Rows', type: 'integer', jsonPath: `.status.lastRun.${rows}` },
  ...more,
  { name: 'Target', type: 'string', jsonPath: '.status.target' },
  { name: 'Last run', type: 'date', jsonPath: '.status.lastRun.finishedAt' },
  ...CLOSING_COLUMNS,
];

export const FLAT_FILE_INGESTION: KindDefinition = {
  kind: 'FlatFileIngestion',
  plural: 'flatfileingestions',
  shortName: 'ffi',
  word: 'ingestion',
  description: 'Loads files into a table, each exactly once.',
  spec: flatFileIngestion.shape.spec,
  status: runStatus,
  columns: runColumns('rowsRead'),
};

export const FLAT_FILE_EXPORT: KindDefinition = {
  kind: 'FlatFileExport',
  plural: 'flatfileexports',
  shortName: 'ffe',
  word: 'export',
  description: 'Writes a table or the result of a query to files.',
  spec: flatFileExport.shape.spec,
  status: runStatus,
  columns: runColumns('rowsExported'),
};

export const STREAM_INGESTION: KindDefinition = {
  kind: 'StreamIngestion',
  plural: 'streamingestions',
  shortName: 'sti',
  word: 'stream',
  description: 'Loads messages, or the new rows of a Delta table, into a table, each exactly once.',
  spec: streamIngestion.shape.spec,
  status: runStatus,
  columns: runColumns('rowsRead', { name: 'Lag', type: 'integer', jsonPath: '.status.lastRun.lagSeconds' }),
};

export const INGESTION_SCHEDULE: KindDefinition = {
  kind: 'IngestionSchedule',
  plural: 'ingestionschedules',
  shortName: 'isched',
  word: 'schedule',
  description: 'Runs the resources that it selects at set times, group by group.',
  spec: ingestionSchedule.shape.spec,
  status: scheduleStatus,
  columns: [
    { name: 'Schedule', type: 'string', jsonPath: '.spec.schedule' },
    { name: 'Time zone', type: 'string', jsonPath: '.spec.timeZone', priority: 1 },
    { name: 'State', type: 'string', jsonPath: '.status.state' },
    { name: 'Members', type: 'integer', jsonPath: '.status.memberCount' },
    // A date column shows a time in the future as "<invalid>".
    { name: 'Next run', type: 'string', jsonPath: '.status.nextRunTime' },
    { name: 'Last run', type: 'date', jsonPath: '.status.lastRun.finishedAt' },
    ...CLOSING_COLUMNS,
  ],
};

export const KINDS = [DATASTORE, FLAT_FILE_INGESTION, FLAT_FILE_EXPORT, STREAM_INGESTION, INGESTION_SCHEDULE];
