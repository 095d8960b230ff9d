// Explains why a broker has refused a login. A hint names a kind of mistake, and never a part of the password.
import { MqttError } from './errors.js';

export interface Login {
  username?: string;
  password?: string;
  /** A sentence for when the login is refused, from whoever knows how the password was written. */
  passwordHint?: string;
}

const REFUSALS: Record<number, string> = {
  1: 'it does not accept MQTT 3.1.1. Allow that protocol version on the broker.',
  2: 'it rejects the client id or the keep-alive. Try a client_id of up to 23 letters and digits, and a max_keepalive of at least 60.',
  3: 'it is unavailable just now. Check its log.',
  4: 'the user name or password is wrong. Correct them.',
  5: 'not authorized. Check the user name and password.',
};
const ANONYMOUS =
  'not authorized without a user name. Mosquitto 2 refuses anonymous clients: ' +
  'give a user name and password, or set "allow_anonymous true" on the broker.';

/** More would not fit on a line of the log. */
const MAX_HINTS = 2;
const MISTAKES: [RegExp, string][] = [
  [/^$/, 'No password is set.'],
  [/ $/, 'The password ends with a space, which "echo … > file" adds on Windows. Remove it.'],
  [/^ /, 'The password starts with a space. Remove it.'],
  [/^\s*["'‘“„].*["'’”“]\s*$/, 'The password has quotes around it, which count as part of it. Remove them.'],
  [/(?! )[\p{Control}\p{Format}\p{Separator}]/u, 'The password has a tab or another invisible character.'],
  [
    /^([^:]+:)?\$(6|7|2[aby]|argon2id)\$/,
    "The password looks like a broker's hash. Give the password itself.",
  ],
  [/^\s*(!secret |\$\{\w+\}|%\w+%\s*$)/, 'The password looks like a variable, and none is filled in.'],
  [/^\s*password\s*[=:]/i, 'The password looks like a line of a config file. Give only its value.'],
  [/[–—‘’“”…]/, 'The password has typographic punctuation, which editors put in for the plain kind.'],
  [/(?=\P{ASCII})[\p{Letter}\p{Symbol}„]/u, 'The password is not all ASCII. Save its file as UTF-8.'],
];

function loginProblem(reason: string, { username, password = '', passwordHint }: Login): string {
  if (username === undefined) return ANONYMOUS;
  const hints = MISTAKES.filter(([pattern]) => pattern.test(password)).map(([, hint]) => hint);
  return [reason, ...[passwordHint ?? [], hints].flat().slice(0, MAX_HINTS)].join(' ');
}

export function refusal(returnCode: number, login: Login): MqttError {
  const reason = REFUSALS[returnCode] ?? 'it gave a code that MQTT 3.1.1 does not define. Check its log.';
  const problem = returnCode === 4 || returnCode === 5 ? loginProblem(reason, login) : reason;
  return new MqttError(
    'refused',
    `The broker refused the connection (code ${returnCode}): ${problem}`,
    returnCode,
  );
}
