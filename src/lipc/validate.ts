// liblipc answers a malformed argument with a 10 s wait, and bad text can cost the whole connection.
// So nothing reaches it unchecked. Each function gives the problem, or undefined when there is none.
import { NOT_PORTABLE, quoted } from '../common/text.js';

/** liblipc has 219 characters for the two names of a subscription together. */
const MAX_NAME_LENGTH = 100;
const MAX_VALUE_BYTES = 1 << 20;

export function serviceProblem(service: unknown): string | undefined {
  const legal = typeof service === 'string' && /^[A-Za-z_]\w*(\.[A-Za-z_]\w*)+$/.test(service);
  if (legal && service.length <= MAX_NAME_LENGTH) return undefined;
  return `${quoted(String(service))} is not a service name. Use letters, digits and _ with dots between, as in com.lab126.powerd`;
}

/** For the name of an event or a property. */
export function memberProblem(name: unknown): string | undefined {
  if (typeof name === 'string' && /^[A-Za-z_]\w*$/.test(name) && name.length <= MAX_NAME_LENGTH)
    return undefined;
  return `${quoted(String(name))} is not an event or property name. Use letters, digits and _, as in battLevel`;
}

export function valueProblem(value: unknown): string | undefined {
  if (typeof value === 'number') {
    return (value | 0) === value ? undefined : `${value} is not a 32-bit integer. Use a whole number`;
  }
  if (typeof value !== 'string') return 'the value must be a whole number or a string';
  if (Buffer.byteLength(value) > MAX_VALUE_BYTES) return 'the text is longer than 1 MiB. Shorten it';
  if (value.includes('\0') || NOT_PORTABLE.test(value))
    return 'the text has a NUL or invalid Unicode. Remove it';
  return undefined;
}
