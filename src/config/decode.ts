import { isUtf8 } from 'node:buffer';

/** Bytes 0x80 to 0x9f of Windows-1252. Node 20's TextDecoder reads them as Latin-1. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

function decodeBytes(bytes: Buffer): string {
  const [first, second] = bytes;
  const even = bytes.subarray(0, bytes.length & ~1);
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return even.toString('utf16le');
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) {
    return Buffer.from(even).swap16().toString('utf16le');
  }
  if (isUtf8(bytes)) return bytes.toString();
  // Notepad keeps a UTF-8 mark when another program has added to the file in the old code page.
  const text = bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  return text.replace(/[\x80-\x9f]/g, (letter) => WINDOWS_1252.charAt(letter.charCodeAt(0) - 0x80));
}

/** The text that an editor showed its user, with \n for every line ending. */
export function decodeConfig(bytes: Buffer): string {
  return decodeBytes(bytes)
    .replace(/^\ufeff+/, '')
    .replace(/\r*\n|\r/g, '\n');
}
