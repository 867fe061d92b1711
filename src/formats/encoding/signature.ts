// What the first bytes of a file say about it.

const BYTE_ORDER_MARKS: [encoding: string, hex: string][] = [
  ['utf-8', 'efbbbf'],
  ['utf-32le', 'fffe0000'],
  ['utf-32be', '0000feff'],
  ['utf-16le', 'fffe'],
  ['utf-16be', 'feff'],
];

const SAVE_AS_CSV = 'Save the sheet as CSV.';
const BINARY_KINDS: [start: RegExp, kind: string, wayOut: string][] = [
  [/^504b0304/, 'a spreadsheet or another zip archive', `${SAVE_AS_CSV} Give an archive the extension .zip.`],
  [/^d0cf11e0a1b11ae1/, 'an Excel workbook or another Office document', SAVE_AS_CSV],
  [/^5041523115/, 'a Parquet file', 'Set source.format to parquet.'],
  [/^4f626a01/, 'an Avro file', 'Set source.format to avro.'],
  [/^255044462d3[12]2e/, 'a PDF document', 'Leave it out with source.pattern.'],
  [/^(1f8b08|28b52ffd|425a683.314159|fd377a585a00)/, 'compressed data', 'Decompress it first.'],
];

export function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  return BYTE_ORDER_MARKS.find(([, hex]) => start.startsWith(hex))?.[0];
}

/** UTF-16 or UTF-32 without a mark, told by where the zero bytes of its ASCII characters fall. */
export function wideEncoding(head: Buffer): string | undefined {
  if (!head.includes(0)) return undefined;
  const share = (width: number, isAscii: (at: number) => boolean): number => {
    let found = 0;
    for (let at = 0; at + width <= head.length; at += width) if (isAscii(at)) found++;
    return (found * width) / head.length;
  };
  const isText = (code: number): boolean => (code >= 0x20 && code < 0x7f) || code === 9 || code === 10 || code === 13;
  if (share(4, (at) => isText(head.readUInt32LE(at))) > 0.1 && share(4, (at) => head[at + 3] !== 0) === 0) {
    return 'utf-32le';
  }
  if (share(4, (at) => isText(head.readUInt32BE(at))) > 0.1 && share(4, (at) => head[at] !== 0) === 0) {
    return 'utf-32be';
  }
  const little = share(2, (at) => isText(head.readUInt16LE(at)));
  const big = share(2, (at) => isText(head.readUInt16BE(at)));
  // Narrow text with a stray NUL has few such units, and nearly all of its bytes are ASCII.
  const least = share(1, (at) => isText(head.readUInt8(at))) > 0.75 ? 0.4 : 0.1;
  if (Math.max(little, big) < least || Math.min(little, big) * 4 > Math.max(little, big)) return undefined;
  if (share(2, (at) => head.readUInt16LE(at) === 0) > 0.02) return undefined;
  return little > big ? 'utf-16le' : 'utf-16be';
}

/** The cause and the way out, if the file is of a known kind that is not text. */
export function knownBinary(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 8);
  const found = BINARY_KINDS.find(([pattern]) => pattern.test(start));
  return found && `this is ${found[1]}, not text. ${found[2]}`;
}

/** Text may hold a stray NUL, and control characters as delimiters, but not many kinds of them. */
export function looksBinary(head: Buffer): boolean {
  const kinds = new Set<number>();
  let zeros = 0;
  for (let at = 0; at < head.length; at++) {
    const byte = head[at] as number;
    if (byte === 0) zeros++;
    if (byte < 9 || (byte > 13 && byte < 26)) kinds.add(byte);
  }
  return kinds.size > 5 || (zeros > 4 && zeros > head.length / 4);
}
