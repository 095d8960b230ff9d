// Each function gives what is wrong with a name, or undefined when it is legal.
import { NOT_PORTABLE } from '../common/text.js';
import { MAX_STRING_BYTES } from './packets.js';

/** MQTT forbids only U+0000, but Mosquitto disconnects for any control character. */
export function stringProblem(text: string): string | undefined {
  if (Buffer.byteLength(text) > MAX_STRING_BYTES)
    return `is longer than ${MAX_STRING_BYTES} bytes. Shorten it`;
  if (/^[ -~]*$/.test(text)) return undefined;
  if (/\p{Control}/u.test(text)) return 'has a control character, such as a line break. Remove it';
  return NOT_PORTABLE.test(text) ? 'has invalid Unicode. Remove it' : undefined;
}

export function topicProblem(topic: string): string | undefined {
  if (topic === '') return 'is empty. Give it a name';
  if (/[+#]/.test(topic)) return 'has a + or #, which only subscribers may use. Remove it';
  return stringProblem(topic);
}

export function filterProblem(filter: string): string | undefined {
  const withoutWildcards = filter.replace(/(?<=^|\/)(\+(?=\/|$)|#$)/g, 'x');
  if (/[+#]/.test(withoutWildcards))
    return 'has a misplaced wildcard. Give + or a final # a level of its own';
  return topicProblem(withoutWildcards);
}
