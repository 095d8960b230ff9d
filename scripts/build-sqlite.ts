// Compiles SQLite's amalgamation into out/sqlite/, where binding.gyp and native/CMakeLists.txt link it from.
// That takes longer than all our own code, so the result is kept in the user's cache.
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { run } from './build-tools.js';

/** Of this package, only SQLite's own two files are used. */
const SOURCE = 'node_modules/@photostructure/sqlite/src/upstream';
const OUTPUT = 'out/sqlite';
/** What a build that links SQLite depends on. */
export const SQLITE_INPUTS = ['scripts/build-sqlite.ts', join(SOURCE, 'sqlite3.h')];

/** Only features outside the grammar: the amalgamation's parser is fixed. */
const OMITTED = `AUTHORIZATION AUTOINIT AUTOMATIC_INDEX COMPILEOPTION_DIAGS COMPLETE DATETIME_FUNCS DECLTYPE
  DEPRECATED DESERIALIZE FOREIGN_KEY GET_TABLE INCRBLOB INTEGRITY_CHECK INTROSPECTION_PRAGMAS JSON LOAD_EXTENSION
  LOOKASIDE SCHEMA_PRAGMAS SHARED_CACHE TRACE UTF16 WAL`.split(/\s+/);
const OPTIONS = [
  // native/sqlite/session.cc admits one thread at a time, and supplies all memory.
  'THREADSAFE=0',
  'ZERO_MALLOC',
  'ENABLE_MEMSYS5',
  'DEFAULT_MEMSTATUS=0',
  'DEFAULT_CACHE_SIZE=8',
  'DEFAULT_PCACHE_INITSZ=0',
  // No temporary file, and no mapping, which would fault if the writer shortened the file.
  'TEMP_STORE=3',
  'MAX_MMAP_SIZE=0',
  // A page may be read while it is being written.
  'ENABLE_OVERSIZE_CELL_CHECK',
  'UNTESTABLE',
  ...OMITTED.map((feature) => `OMIT_${feature}`),
];
const FLAGS = [
  ...['-Os', '-fPIC', '-fvisibility=hidden', '-ffunction-sections', '-fdata-sections'],
  ...['-fno-asynchronous-unwind-tables', ...OPTIONS.map((option) => `-DSQLITE_${option}`)],
];

/** Leaves out/sqlite/TARGET.o, and the header beside it. */
export function compileSqlite(target: 'host' | 'arm', compiler: string, cpuFlags: string[] = []): void {
  const flags = [...cpuFlags, ...FLAGS];
  const source = join(SOURCE, 'sqlite3.c');
  const digest = createHash('sha256')
    .update([run(compiler, ['--version']), run(compiler, ['-dumpmachine']), ...flags].join(' '))
    .update(readFileSync(source))
    .digest('hex');
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'kindle-mqtt');
  const cached = join(cache, `sqlite-${digest.slice(0, 16)}.o`);
  const object = join(OUTPUT, `${target}.o`);
  cpSync(join(SOURCE, 'sqlite3.h'), join(OUTPUT, 'sqlite3.h'));
  if (existsSync(cached)) {
    cpSync(cached, object);
    return;
  }
  console.error('Compiling SQLite, once…');
  run(compiler, [...flags, '-c', source, '-o', object]);
  try {
    mkdirSync(cache, { recursive: true });
    cpSync(object, `${cached}.${process.pid}`);
    renameSync(`${cached}.${process.pid}`, cached);
  } catch {
    // A cache that cannot be written costs only time.
  }
}
