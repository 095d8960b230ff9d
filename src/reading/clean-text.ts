// Text from a book or its reader, made fit for a topic: limited in size, and free of what brokers refuse.
import { NOT_PORTABLE } from '../common/text.js';

/** For a highlighted passage, a note or a message. */
export const TEXT_BYTES = 2048;
/** For a title, an author's name and the like. */
export const NAME_BYTES = 512;
/** For all the authors of a book together. */
export const AUTHORS_BYTES = 1024;
export const MAX_AUTHORS = 16;

const EVERY_NOT_PORTABLE = new RegExp(NOT_PORTABLE, 'gu');

/** At most `limit` bytes of UTF-8, not cut inside a character. */
export function cutToBytes(text: string, limit: number): string {
  const bytes = Buffer.from(text.slice(0, limit + 1));
  let end = limit;
  while (((bytes[end] ?? 0) & 0xc0) === 0x80) end--;
  return bytes.toString('utf8', 0, end);
}

/** Keeps line breaks. Undefined for anything but a string with some text in it. */
export function cleanText(value: unknown, limit: number = TEXT_BYTES): string | undefined {
  if (typeof value !== 'string') return undefined;
  const text = cutToBytes(value.replace(EVERY_NOT_PORTABLE, '\ufffd'), limit);
  return text.replace(/(?!\n)\p{Control}/gu, ' ').trim() || undefined;
}

/** Like `cleanText`, with spaces for line breaks. */
export function cleanLine(value: unknown, limit: number = NAME_BYTES): string | undefined {
  return cleanText(value, limit)?.replaceAll('\n', ' ');
}
