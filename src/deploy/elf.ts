// Just enough ELF for 32-bit little-endian ARM. It reads segments only, as the loader does.

const EM_ARM = 40;
const PT_LOAD = 1;
const PT_DYNAMIC = 2;
const DT_NEEDED = 1;
const DT_STRTAB = 5;
const DT_VERDEF = 0x6ffffffc;
const DT_VERNEED = 0x6ffffffe;
const FLAGS_OFFSET = 36;
const SOFT_FLOAT = 0x200;
const HEADER_BYTES = 52;

interface Segment {
  type: number;
  offset: number;
  address: number;
  size: number;
}

export interface Links {
  libraries: string[];
  /** Each symbol version that the file asks for, such as GLIBC_2.4, and the library it asks. */
  needs: { library: string; version: string }[];
  /** The symbol versions that the file defines. */
  offers: string[];
}

export function isArmElf(file: Buffer): boolean {
  return (
    file.length >= HEADER_BYTES &&
    file.toString('latin1', 0, 6) === '\x7fELF\x01\x01' &&
    file.readUInt16LE(18) === EM_ARM
  );
}

export function hasSoftFloatFlag(file: Buffer): boolean {
  return (file.readUInt32LE(FLAGS_OFFSET) & SOFT_FLOAT) !== 0;
}

export function withoutSoftFloatFlag(file: Buffer): Buffer {
  const copy = Buffer.from(file);
  copy.writeUInt32LE((file.readUInt32LE(FLAGS_OFFSET) & ~SOFT_FLOAT) >>> 0, FLAGS_OFFSET);
  return copy;
}

function segments(file: Buffer): Segment[] {
  return Array.from({ length: file.readUInt16LE(44) }, (_, index) => {
    const word = (at: number): number =>
      file.readUInt32LE(file.readUInt32LE(28) + index * file.readUInt16LE(42) + at);
    return { type: word(0), offset: word(4), address: word(8), size: word(16) };
  });
}

/** A copy without what the loader never reads: symbols, debug data and the section table. */
export function stripped(file: Buffer): Buffer {
  const end = Math.max(...segments(file).map(({ offset, size }) => offset + size));
  if (end > file.length) throw new RangeError('the file is cut short');
  return Buffer.from(file.subarray(0, end)).fill(0, 32, 36).fill(0, 48, HEADER_BYTES);
}

/** What a file asks of other libraries and offers them. Throws a RangeError for a damaged one. */
export function readLinks(file: Buffer): Links {
  const all = segments(file);
  const dynamic = all.find(({ type }) => type === PT_DYNAMIC);
  const tags = Array.from({ length: (dynamic?.size ?? 0) / 8 }, (_, index) => {
    const at = (dynamic?.offset ?? 0) + index * 8;
    return { tag: file.readUInt32LE(at), value: file.readUInt32LE(at + 4) };
  });
  const table = (wanted: number): number | undefined => {
    const at = tags.find(({ tag }) => tag === wanted)?.value;
    if (at === undefined) return undefined;
    const home = all.find(
      ({ type, address, size }) => type === PT_LOAD && at >= address && at < address + size,
    );
    if (!home) throw new RangeError('a table lies outside the file');
    return at - home.address + home.offset;
  };
  const text = (index: number): string => {
    const start = (table(DT_STRTAB) ?? 0) + index;
    return file.toString('latin1', start, file.indexOf(0, start));
  };
  /** The offsets of the entries of a linked list, in which each entry holds the distance to the next. */
  const chain = (first: number | undefined, nextField: number): number[] => {
    const offsets: number[] = [];
    for (let at = first; at !== undefined; ) {
      offsets.push(at);
      const step = file.readUInt32LE(at + nextField);
      at = step === 0 ? undefined : at + step;
    }
    return offsets;
  };

  return {
    libraries: tags.filter(({ tag }) => tag === DT_NEEDED).map(({ value }) => text(value)),
    needs: chain(table(DT_VERNEED), 12).flatMap((at) =>
      chain(at + file.readUInt32LE(at + 8), 12).map((entry) => ({
        library: text(file.readUInt32LE(at + 4)),
        version: text(file.readUInt32LE(entry + 8)),
      })),
    ),
    offers: chain(table(DT_VERDEF), 16).map((at) => text(file.readUInt32LE(at + file.readUInt32LE(at + 12)))),
  };
}

/** The versions that `file` asks of `libraries` and they lack. Other libraries are not judged. */
export function unmetVersions(file: Buffer, libraries: ReadonlyMap<string, Buffer>): string[] {
  return readLinks(file)
    .needs.filter(({ library, version }) => {
      const provider = libraries.get(library);
      return provider !== undefined && !readLinks(provider).offers.includes(version);
    })
    .map(({ version }) => version);
}
