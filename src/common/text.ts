/** Matches the characters for which D-Bus and MQTT brokers drop a client: lone surrogates and noncharacters. */
export const NOT_PORTABLE = /[\p{Surrogate}\p{Noncharacter_Code_Point}]/u;

/** Makes text from outside fit for a message or the log: it is put in quotes, on one line, and shortened. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (const [line, letter] of a.split('').entries()) {
    const next = [line + 1];
    for (let column = 0; column < b.length; column++) {
      const replace = (row[column] as number) + (letter === b[column] ? 0 : 1);
      next.push(Math.min(replace, (row[column + 1] as number) + 1, (next[column] as number) + 1));
    }
    row = next;
  }
  return row[b.length] as number;
}

/** A sentence that offers the nearest of `choices`, or lists them when none is near. */
export function suggest(word: string, choices: readonly string[]): string {
  const typed = word.slice(0, 40).toLowerCase();
  const letters = (text: string): string => [...text].sort().join('');
  const distance = (choice: string): number => {
    const part = typed.length > 2 && (choice.startsWith(typed) || typed.endsWith(choice));
    return part || letters(typed) === letters(choice) ? 1.5 : editDistance(typed, choice);
  };
  const [nearest] = [...choices].sort((a, b) => distance(a) - distance(b));
  // A short word gets a smaller distance, because two edits can turn it into almost any other short word.
  const reach = Math.max(typed.length > 4 ? 2 : 1.5, typed.length / 3);
  return nearest !== undefined && distance(nearest) <= reach
    ? `Did you mean "${nearest}"?`
    : `Use one of: ${choices.join(', ')}.`;
}
