import * as arrow from 'apache-arrow';
import * as parquet from 'parquet-wasm';
import { MIB } from '../limits.ts';

const ROW_GROUP_BYTES = 16 * MIB;
/** The engine gives each row group to one thread. */
const ROW_GROUP_ROWS = 122_880;
/** Nulls take next to no bytes in the file, but they do in the writer's memory. */
const ROW_GROUP_VALUES = 2 ** 24;

/** The bytes of one Parquet file whose columns are the fields of these structs, which are all of one type. */
export async function* parquetOf(structs: AsyncIterable<arrow.Data>, leaves: number): AsyncIterable<Uint8Array> {
  // An error must not cross WebAssembly, where it would end the process.
  const failures: unknown[] = [];
  async function* batches(): AsyncIterable<parquet.RecordBatch> {
    try {
      for await (const struct of structs) yield* intoWasm(struct);
    } catch (error) {
      failures.push(error);
    }
  }
  const source = batches()[Symbol.asyncIterator]();
  const first = await source.next();
  async function* all(): AsyncIterable<parquet.RecordBatch> {
    for (let next = first; !next.done; next = await source.next()) yield next.value;
  }
  if (!first.done) yield* await parquet.transformParquetStream(ReadableStream.from(all()), properties(leaves));
  if (failures.length > 0) throw failures[0];
}

function intoWasm(struct: arrow.Data): parquet.RecordBatch[] {
  const { length, children } = struct;
  const type = new arrow.Struct(struct.type.children);
  const rows = arrow.makeData({ type, length, children, nullCount: 0 });
  const table = new arrow.Table(new arrow.RecordBatch(new arrow.Schema(type.children), rows));
  const inWasm = parquet.Table.fromIPCStream(arrow.tableToIPC(table, 'stream'));
  try {
    return inWasm.recordBatches();
  } finally {
    inWasm.free();
  }
}

function properties(leaves: number): parquet.WriterProperties {
  // The file is read once or twice and thrown away, so it is written the cheapest way that keeps it small.
  return new parquet.WriterPropertiesBuilder()
    .setCompression(parquet.Compression.LZ4_RAW)
    .setDictionaryEnabled(false)
    .setStatisticsEnabled(parquet.EnabledStatistics.None)
    .setMaxRowGroupBytes(ROW_GROUP_BYTES)
    .setMaxRowGroupSize(Math.min(ROW_GROUP_ROWS, Math.ceil(ROW_GROUP_VALUES / leaves)))
    .build();
}
