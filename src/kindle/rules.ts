import type { HashRow, LipcValue } from '../lipc/binding.js';
import { WIFID } from '../lipc/catalogue.js';
import { hashToJson, printable } from '../lipc/hash-json.js';
import type { TopicProperty } from './properties.js';
import { isSecretProperty, mayReadAsHash, withoutSecrets } from './secrets.js';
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

function format(raw: LipcValue | undefined, asJson: boolean): string {
  const value = typeof raw === 'string' ? raw.replace(/\r?\n$/, '') : raw;
  return asJson ? JSON.stringify(value ?? null) : String(value ?? '');
}

/** `{1}` is the second value as it is, less a final line break; `{1:json}` is the same as a JSON literal. */
export function render(rule: Rule, values: readonly LipcValue[]): string {
  if (rule.event && values.length === 0 && rule.payload === DEFAULT_PAYLOAD) return rule.event;
  const payload = rule.payload.replace(/\{(\d+)(:json)?\}/g, (_, index: string, json?: string) =>
    format(values[Number(index)], json !== undefined),
  );
  return payload || NO_VALUE;
}

/** For a hash, `{0}` is all rows as JSON, and `{essid}` or `{essid:json}` is that key of the first row. */
export function renderHash(rule: Rule, allRows: readonly HashRow[]): string {
  const rows = withoutSecrets(allRows);
  const firstRow = new Map(Object.entries(rows[0] ?? {}));
  const payload = rule.payload.replace(/\{([\w.-]+)(:json)?\}/g, (_, key: string, json?: string) => {
    if (key === '0') return hashToJson(rows);
    const value = firstRow.get(key);
    return format(value === undefined ? undefined : printable(value), json !== undefined);
  });
  return payload || NO_VALUE;
}

/** Why a rule is never run, if so. That is not an error in the config, because earlier releases accepted the rule. */
export function refusalOf({ property, topic }: Rule): string | undefined {
  if (!property || !isSecretProperty(property)) return undefined;
  return (
    `The rule for ${topic} is refused, because ${property} holds Wi-Fi passwords or keys. ` +
    "Remove the rule. For the network's name, use the property currentEssid."
  );
}

/** The properties that these rules read. */
export function propertiesOf(rules: readonly Rule[]): TopicProperty[] {
  return rules.flatMap((rule): TopicProperty[] => {
    const { topic, service, property, every } = rule;
    if (!property) return [];
    return [
      {
        ...{ topic, service, property, every },
        parse: (value) => render(rule, [value ?? '']),
        parseHash: mayReadAsHash(service, property) ? (rows) => renderHash(rule, rows) : undefined,
        refusal: refusalOf(rule),
        changesWithNetwork: service === WIFID && property === 'currentEssid',
      },
    ];
  });
}
