// The patterns of `reading.ignore`. They disregard case, as the Kindle's drive does.

const DRIVE = '/mnt/us/';

function namesIn(path: string): string[] {
  return path.normalize().toLowerCase().split('/').filter(Boolean);
}

/** `*` stands for any text and `?` for one character. The work grows only with the product of the two lengths. */
function nameMatches(pattern: string, name: string): boolean {
  const letters = [...name];
  // For each length of the name's beginning: whether the pattern so far matches it.
  let matches = [true, ...letters.map(() => false)];
  for (const symbol of pattern) {
    const before = matches;
    const shortest = before.indexOf(true);
    matches = before.map((_, length) =>
      symbol === '*'
        ? shortest >= 0 && length >= shortest
        : before[length - 1] === true && (symbol === '?' || symbol === letters[length - 1]),
    );
  }
  return matches.at(-1) === true;
}

function patternMatches(written: string, path: string): boolean {
  // On the owner's computer the Kindle's drive is E:\ or /Volumes/Kindle.
  const pattern = written.replaceAll('\\', '/').replace(/^([a-z]:|\/Volumes\/Kindle)\//i, DRIVE);
  const names = namesIn(path);
  if (pattern.endsWith('/')) names.pop();
  // The positions in the path at which the rest of the pattern may begin.
  const everywhere = names.map((_, position) => position);
  let positions = pattern.startsWith('/') ? [0, ...(path.startsWith(DRIVE) ? [2] : [])] : everywhere;
  for (const part of namesIn(pattern)) {
    const earliest = Math.min(...positions);
    positions =
      part === '**'
        ? everywhere.filter((position) => position >= earliest)
        : positions
            .filter((at) => at < names.length && nameMatches(part, names[at] ?? ''))
            .map((at) => at + 1);
  }
  return positions.length > 0;
}

/** A pattern covers a file if it matches the file's name, or a folder above it. With a final / it must be a folder. */
export function isIgnored(path: string, patterns: readonly string[]): boolean {
  return patterns.some((pattern) => patternMatches(pattern, path));
}
