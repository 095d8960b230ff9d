// The notice that says where the source of a bundle's LGPL and GPL libraries is.
import { readFileSync } from 'node:fs';
import { run } from '../build-tools.js';

/** The archives that keep every version of a source package. */
const DEBIAN_ARCHIVE = 'https://snapshot.debian.org/package';
const UBUNTU_ARCHIVE = 'https://launchpad.net/ubuntu/+source';

export interface Sources {
  glibc: string[];
  gcc: string[];
}

/**
 * Says where the source of a cross package is. `fields` comes from dpkg-query: first the source package that holds the
 * build rules, then those that it was built from. The first of the latter that `wanted` matches holds the library's code.
 */
export function packageSources(fields: string, wanted: RegExp, system: string): string[] {
  const archive = /ubuntu/.test(system) ? UBUNTU_ARCHIVE : DEBIAN_ARCHIVE;
  const [rules, ...used] = Array.from(
    fields.matchAll(/(\S+) \(= ([^)]+)\)/g),
    ([, name = '', version = '']) => ({
      name,
      place: `${name} ${version}: ${archive}/${name}/${encodeURIComponent(version)}/`,
    }),
  );
  const code = used.find(({ name }) => wanted.test(name));
  const built = `Built by the source package ${rules?.place}`;
  return code ? [`The source package ${code.place}`, built] : [built];
}

export function distributionSources(): Sources {
  const system =
    readFileSync('/etc/os-release', 'utf8')
      .match(/^ID(_LIKE)?=.*/gm)
      ?.join() ?? '';
  const format = ['source:Package', 'source:Version', 'Built-Using'].map((field) => `\${${field}}`);
  const of = (name: string, wanted: RegExp): string[] =>
    packageSources(
      run('dpkg-query', ['-W', '-f', `${format[0]} (= ${format[1]}), ${format[2]}`, name]),
      wanted,
      system,
    );
  return { glibc: of('libc6-armhf-cross', /^glibc$/), gcc: of('libstdc++6-armhf-cross', /^gcc-\d+$/) };
}

/** `cross` is the compiler's path up to "gcc". */
export function crosstoolSources(cross: string): Sources {
  const macros = run(`${cross}gcc`, ['-E', '-dM', '-include', 'features.h', '-x', 'c', '/dev/null']);
  const glibc = ['__GLIBC__', '__GLIBC_MINOR__']
    .map((name) => macros.match(`#define ${name} (\\d+)`)?.[1])
    .join('.');
  const gcc = run(`${cross}gcc`, ['-dumpfullversion']);
  const builder = /\((crosstool-NG \d[^)]*)\)/.exec(run(`${cross}gcc`, ['--version']))?.[1] ?? 'crosstool-NG';
  const built = [
    `Built by ${builder}, whose packages/ folder has the patches that it adds:`,
    '  https://github.com/crosstool-ng/crosstool-ng',
    'Its configuration is crosstool-ng.defconfig, beside this file.',
  ];
  const copy = (name: string): string =>
    `Debian's copy of that release, less its manuals: ${DEBIAN_ARCHIVE}/${name}/`;
  return {
    glibc: [
      `glibc ${glibc}: https://ftp.gnu.org/gnu/glibc/glibc-${glibc}.tar.xz`,
      copy('glibc'),
      'Changed by the patches in glibc-patches/, beside this file.',
      ...built,
    ],
    gcc: [
      `GCC ${gcc}: https://ftp.gnu.org/gnu/gcc/gcc-${gcc}/`,
      copy(`gcc-${Number.parseInt(gcc, 10)}`),
      ...built,
    ],
  };
}

/** `libraries` are the file names of the toolchain's libraries in the bundle. */
export function sourceNotice(libraries: string[], { glibc, gcc }: Sources): string {
  const fromGcc = libraries.filter((name) => /^lib(stdc\+\+|gcc_s|atomic)\./.test(name));
  const part = (title: string, files: string[], terms: string, places: string[]): string =>
    [title, `Files: ${files.join(', ')}`, `Terms: ${terms}`, ...places].join('\n  ');
  return `${[
    'Where the source of the LGPL and GPL parts is',
    "They are shared libraries in the bundle's runtime/lib/, with their symbols stripped. You may replace them.",
    part(
      'The GNU C Library',
      libraries.filter((name) => !fromGcc.includes(name)),
      'LGPL 2.1 or later; see LGPL-2.1.txt and glibc.txt',
      glibc,
    ),
    part(
      "GCC's runtime libraries",
      fromGcc,
      'GPL 3 or later with the GCC Runtime Library Exception; see GPL-3.txt and gcc.txt',
      gcc,
    ),
  ].join('\n\n')}\n`;
}
