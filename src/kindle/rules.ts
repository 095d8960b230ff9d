import type { LipcValue } from '../lipc/binding.js';
import type { TopicProperty } from './properties.js';
import { NO_VALUE } from './topics.js';

/** A `[[rule]]`: it has either an event, or a property and `every`. */
export interface Rule {
  service: string;
  event?: string;
  property?: string;
  every?: number;
  topic: string;
  payload: string;
  retain: boolean;
}

export const DEFAULT_PAYLOAD = '{0}';

/** `{1}` is the second value as it is, less a final line break; `{1:json}` is the same as a JSON literal. */
export function render(rule: Rule, values: readonly LipcValue[]): string {
  if (rule.event && values.length === 0 && rule.payload === DEFAULT_PAYLOAD) return rule.event;
  const payload = rule.payload.replace(/\{(\d+)(:json)?\}/g, (_, index: string, json?: string) => {
    const raw = values[Number(index)];
    const value = typeof raw === 'string' ? raw.replace(/\r?\n$/, '') : raw;
    return json ? JSON.stringify(value ?? null) : String(value ?? '');
  });
  return payload || NO_VALUE;
}

export function propertiesOf(rules: readonly Rule[]): TopicProperty[] {
  return rules.flatMap((rule) => {
    const { topic, service, property, every } = rule;
    const parse: TopicProperty['parse'] = (value) => render(rule, [value ?? '']);
    return property ? [{ topic, service, property, every, parse }] : [];
  });
}
