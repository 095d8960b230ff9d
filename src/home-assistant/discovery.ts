import { VERSION } from '../common/version.js';
import type { Config } from '../config/parse.js';
import type { Identity } from '../kindle/identity.js';
import { CONTROLS, USUAL_MAX_LEVEL } from '../kindle/topics.js';
import { BOOK_FIELDS, CONTROL_ENTITIES, type Entity, OPENING_SENSORS, SENSORS, TEXT } from './entities.js';

const ORIGIN = 'kindle-mqtt';

export type Components = Record<string, { platform: string }>;

/** What this Kindle turned out to have. */
export interface Abilities {
  /** With `field`, whether the topic's JSON has that. */
  has(topic: string, field?: string): boolean;
  maxFrontlight: number;
}

/** With + for the id, the filter for every device. */
export function discoveryTopic({ homeAssistant }: Config, id: string): string {
  return `${homeAssistant.prefix}/device/${id}/config`;
}

export function birthTopic({ homeAssistant }: Config): string {
  return `${homeAssistant.prefix}/status`;
}

/** Where a sensor's openings are told. It is for Home Assistant alone, so it lies beside the discovery message. */
export function openingTopic({ homeAssistant }: Config, id: string, topic: string): string {
  return `${homeAssistant.prefix}/device/${id}/${topic.toLowerCase()}`;
}

/** Legal in an id, and different for different topics. */
function ruleKey(topic: string): string {
  return `rule_${topic.replace(/\W/gu, (letter) => `-${letter.codePointAt(0)?.toString(16)}-`)}`;
}

export function componentsOf(config: Config, id: string, { has, maxFrontlight }: Abilities): Components {
  const full = (topic: string): string => `${config.device.prefix}/${topic}`;
  const components: Record<string, Entity> = {};
  const add = (key: string, topic: string, entity: Entity): void => {
    const source = entity.platform === 'image' ? 'image_topic' : 'state_topic';
    components[key] = {
      ...entity,
      unique_id: `${id}_${key}`,
      [source]: entity.platform === 'notify' ? undefined : full(topic),
    };
  };

  for (const [topic, entity] of Object.entries(SENSORS)) {
    const own = entity.json_attributes_template ? full(topic) : undefined;
    const json_attributes_topic = OPENING_SENSORS.includes(topic) ? openingTopic(config, id, topic) : own;
    if (has(topic)) add(topic.toLowerCase(), topic, { ...entity, json_attributes_topic });
  }
  for (const [field, entity] of Object.entries(BOOK_FIELDS))
    if (has('BOOK_INFO', field)) add(field, 'BOOK_INFO', entity);
  for (const { topic, retain } of config.rules) {
    // A sensor takes no notice of a value that equals its last, unless it is forced to.
    add(ruleKey(topic), topic, { ...TEXT, name: topic, force_update: retain ? undefined : true });
  }
  const maxima: Record<string, number> = { frontlight: maxFrontlight, warmth: USUAL_MAX_LEVEL };
  for (const control of config.allow.filter((name) => name === 'message' || has(CONTROLS[name]))) {
    add(`set_${control}`, CONTROLS[control], {
      ...CONTROL_ENTITIES[control],
      max: maxima[control],
      command_topic: full(`${CONTROLS[control]}/set`),
      // A connection has one will, which is CONNECTED; LISTENING covers the orderly ends.
      availability_mode: 'all',
      availability: ['LISTENING', 'CONNECTED'].map((topic) => ({
        topic: full(topic),
        payload_available: '1',
        payload_not_available: '0',
      })),
    });
  }
  return components;
}

export function discoveryPayload(
  config: Config,
  { id, model, firmware }: Identity,
  components: Components,
): string {
  return JSON.stringify({
    device: {
      identifiers: [id],
      name: config.device.name,
      manufacturer: 'Amazon',
      model,
      sw_version: firmware,
    },
    origin: { name: ORIGIN, sw_version: VERSION },
    components,
  });
}

/** Whether a discovery message, from anyone, is one of ours and puts its Kindle under `prefix`. */
export function claimsPrefix(payload: string, prefix: string): boolean {
  try {
    const { origin, components } = JSON.parse(payload);
    return origin.name === ORIGIN && components.event.state_topic === `${prefix}/EVENT`;
  } catch {
    return false;
  }
}
