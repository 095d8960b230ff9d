import { isUtf8 } from 'node:buffer';
import { UsageError } from '../common/errors.js';

/** Bytes 0x80 to 0x9f of Windows-1252. Node 20's TextDecoder reads them as Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
/**
 * Matches what Windows-1252 text would not have: a long run of accented letters, or a pair of bytes that looks like
 * UTF-8. Such a line is in another code page, or in a mix of two.
 */
const NOT_WESTERN = /[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]/;

/** Decodes each line by itself, since a second editor may have added to the file in its own encoding. */
function decodeLine(line: string, number: number, name: string): string {
  const bytes = Buffer.from(line, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  if (NOT_WESTERN.test(line) && !/^\s*#/.test(line)) {
    throw new UsageError(
      `${name}, line ${number}: its encoding cannot be told. Retype it, and save the file as UTF-8.`,
    );
  }
  return line.replace(/[\x80-\x9f]/g, (letter) => WINDOWS_1252.charAt(letter.charCodeAt(0) - 0x80));
}

function utf16(bytes: Buffer): string | undefined {
  const [first, second] = bytes;
  const even = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return even.toString('utf16le');
  if ((first === 0xfe && second === 0xff) || (first === 0 && second))
    return even.swap16().toString('utf16le');
  return undefined;
}

/** Gives the text as an editor showed it to its user, with \n for every line ending. Errors call the file `name`. */
export function decodeConfig(bytes: Buffer, name: string = 'The config file'): string {
  const wide = utf16(bytes);
  const lines = (wide ?? bytes.toString('latin1')).replace(/^(\ufeff|\xef\xbb\xbf)+/, '').split(/\r*\n|\r/);
  return lines.map((line, index) => (wide ? line : decodeLine(line, index + 1, name))).join('\n');
}
