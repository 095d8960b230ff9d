// Prepares a message for the screen, so that no part of it is taken for markup.
import { NOT_PORTABLE } from '../common/text.js';

const MAX_MESSAGE_LENGTH = 500;
const SHOWN_MS = 30_000;
const UNFIT = new RegExp(`${NOT_PORTABLE.source}|(?!\\n)[\\p{Control}\\u2028\\u2029]`, 'gu');
/**
 * Some firmware takes an alert's text for HTML, and braces for placeholders. What other firmware does is unconfirmed.
 * Characters that look alike are readable in both cases, which HTML entities would not be.
 */
const LOOK_ALIKES: Record<string, string> = { '<': '‹', '>': '›', '&': '＆', '{': '(', '}': ')' };

/** The payload as printable text of a limited length. It is empty when there is nothing to show. */
export function messageText(payload: Buffer): string {
  const letters = [
    ...payload
      .toString('utf8', 0, 8 * MAX_MESSAGE_LENGTH)
      .replace(UNFIT, ' ')
      .trim(),
  ];
  return (
    letters.length > MAX_MESSAGE_LENGTH ? [...letters.slice(0, MAX_MESSAGE_LENGTH - 1), '…'] : letters
  ).join('');
}

/** The value for `pillowAlert`. */
export function alertOf(text: string): string {
  const customStrings = [
    { matchStr: 'alertTitle', replaceStr: 'Message' },
    { matchStr: 'alertText', replaceStr: text.replace(/[<>&{}]/g, (sign) => LOOK_ALIKES[sign] ?? '') },
  ];
  return JSON.stringify({
    clientParams: { alertId: 'appAlert1', show: true, autoHide: SHOWN_MS, customStrings },
  });
}
