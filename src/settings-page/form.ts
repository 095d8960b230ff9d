// Checks what the browser has sent as the form's values.
import { messageOf } from '../common/errors.js';
import { NOT_PORTABLE } from '../common/text.js';
import { checkPassword } from '../deploy/config-edit.js';
import { CONTROLS } from '../kindle/topics.js';
import { type BrokerUrl, parseBrokerUrl } from '../mqtt/url.js';
import { fieldError } from './errors.js';
import type { FormValues } from './protocol.js';

export interface CheckedForm extends Omit<FormValues, 'broker'> {
  broker: BrokerUrl;
}

/** Gives any error of `work` as one of that field. */
function inField<T>(field: keyof FormValues, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw fieldError(field, messageOf(error));
  }
}

function brokerOf(text: string): BrokerUrl {
  if (text === '') throw fieldError('broker', "Type the broker's address, such as 192.168.1.20.");
  // A Japanese or Chinese keyboard types full-width digits and dots.
  const broker = inField('broker', () => parseBrokerUrl(text.normalize('NFKC').replaceAll('\u3002', '.')));
  if (broker.username)
    throw fieldError('broker', 'Give only the address here. The user name and password have fields below.');
  return broker;
}

/** Throws a RequestError that names the field. What the config file itself requires is checked with the file. */
export function checkForm(body: Record<string, unknown>): CheckedForm {
  const text = (field: keyof FormValues): string => {
    const value = body[field];
    if (typeof value !== 'string') throw fieldError(field, `${field} must be text.`);
    if (NOT_PORTABLE.test(value)) throw fieldError(field, 'This has a broken character. Type it again.');
    return value;
  };
  const flag = (field: keyof FormValues): boolean => {
    const value = body[field];
    if (typeof value !== 'boolean') throw fieldError(field, `${field} must be true or false.`);
    return value;
  };
  const controls = Object.keys(CONTROLS);
  const { allow } = body;
  if (!Array.isArray(allow) || !allow.every((control) => controls.includes(control)))
    throw fieldError('allow', `allow must be a list of these: ${controls.join(', ')}.`);

  const form: CheckedForm = {
    broker: brokerOf(text('broker').trim()),
    username: text('username').trim(),
    password: text('password'),
    name: text('name').trim(),
    prefix: text('prefix').trim(),
    timeZone: text('timeZone').trim(),
    persistent: flag('persistent') || allow.length > 0,
    allow: controls.filter((control) => allow.includes(control)),
    details: flag('details'),
    highlights: flag('highlights'),
  };
  if (form.password === '') return form;
  inField('password', () => checkPassword(form.password));
  if (form.username === '') throw fieldError('username', 'A password needs a user name. Type it here.');
  return form;
}
