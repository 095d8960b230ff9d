import { VERSION } from '../common/version.js';
import type { Config } from '../config/parse.js';
import type { Identity } from '../kindle/identity.js';
import { CONTROLS, type Control, USUAL_MAX_LEVEL } from '../kindle/topics.js';
import { ACTIVATION_SENSORS, CONTROL_ENTITIES, type Entity, SENSORS, type Sensor, TEXT } from './entities.js';

const ORIGIN = 'kindle-mqtt';

/** The entities of a discovery message, by their keys. */
export type Components = Record<string, { platform: string }>;

/** What this Kindle offers. */
export interface Abilities {
  /** Whether the config leaves this topic of ours in use. It does not if a rule has taken its name. */
  offers(topic: string): boolean;
  /** Whether the Kindle has given a value for the sensor. */
  hasValue(sensor: Sensor): boolean;
  /** Whether the topic has been deleted, as the cover's is for a book that has none. */
  isDeleted(topic: string): boolean;
  maxFrontlight: number;
}

/** A topic that exists for Home Assistant alone. With + for the id, it is the filter for every device. */
export function deviceTopic({ homeAssistant }: Config, id: string, name: string): string {
  return `${homeAssistant.prefix}/device/${id}/${name}`;
}

export function discoveryTopic(config: Config, id: string): string {
  return deviceTopic(config, id, 'config');
}

/** The topic that carries the attributes `opening` and `age_ms` for the sensor of `topic`. */
export function activationTopic(config: Config, id: string, topic: string): string {
  return deviceTopic(config, id, topic.toLowerCase());
}

/** Home Assistant says `online` here when it has started. */
export function birthTopic({ homeAssistant }: Config): string {
  return `${homeAssistant.prefix}/status`;
}

/** The key of a rule's sensor. It has only characters that an id may have, and differs for different topics. */
function ruleKey(topic: string): string {
  return `rule_${topic.replace(/\W/gu, (letter) => `-${letter.codePointAt(0)?.toString(16)}-`)}`;
}

/**
 * The id that Home Assistant gave a new entity before 2026.6, when it began to put the device's area in front. It counts
 * only when an entity is created. Characters outside ASCII are left for Home Assistant to transliterate.
 */
function defaultEntityId(deviceName: string, { platform, name }: Entity): string {
  const words = `${deviceName} ${name}`.toLowerCase().match(/[a-z\d\u0080-\uffff]+/g) ?? [];
  return `${platform}.${words.join('_')}`;
}

function fullTopic({ device }: Config, topic: string): string {
  return `${device.prefix}/${topic}`;
}

function sensorEntity(
  config: Config,
  id: string,
  { topic, entity }: Sensor,
  { isDeleted }: Abilities,
): Entity {
  const source = fullTopic(config, topic);
  if (entity.platform === 'image') {
    // Home Assistant shows an image with no bytes as a broken picture. An availability topic on which nothing is ever
    // sent makes it unavailable instead. The image's own topic cannot serve, since it is not read both as bytes and as text.
    const availability_topic = isDeleted(topic) ? deviceTopic(config, id, 'no_image') : undefined;
    return { ...entity, image_topic: source, availability_topic };
  }
  const withState = { ...entity, state_topic: source };
  if (ACTIVATION_SENSORS.includes(topic))
    return { ...withState, json_attributes_topic: activationTopic(config, id, topic) };
  return entity.json_attributes_template ? { ...withState, json_attributes_topic: source } : withState;
}

function controlEntity(config: Config, control: Control, entity: Entity, maxFrontlight: number): Entity {
  const topic = fullTopic(config, CONTROLS[control]);
  const maxima: Partial<Record<Control, number>> = { frontlight: maxFrontlight, warmth: USUAL_MAX_LEVEL };
  return {
    ...entity,
    max: maxima[control],
    state_topic: entity.platform === 'switch' || entity.platform === 'number' ? topic : undefined,
    command_topic: `${topic}/set`,
    // The will sets CONNECTED to 0 when the connection breaks, and LISTENING becomes 0 when it is closed on purpose.
    availability_mode: 'all',
    availability: ['LISTENING', 'CONNECTED'].map((name) => ({
      topic: fullTopic(config, name),
      payload_available: '1',
      payload_not_available: '0',
    })),
  };
}

export function componentsOf(config: Config, id: string, abilities: Abilities): Components {
  const { offers, hasValue, maxFrontlight } = abilities;
  const components: Record<string, Entity> = {};
  const add = (key: string, entity: Entity): void => {
    const default_entity_id = defaultEntityId(config.device.name, entity);
    components[key] = { ...entity, unique_id: `${id}_${key}`, default_entity_id };
  };

  const sensors = SENSORS.filter((sensor) => offers(sensor.topic) && hasValue(sensor));
  for (const sensor of sensors) add(sensor.key, sensorEntity(config, id, sensor, abilities));
  for (const { topic, retain } of config.rules) {
    // A sensor ignores a value that equals its last, but each message of an unretained rule must count.
    const force_update = retain ? undefined : true;
    add(ruleKey(topic), { ...TEXT, name: topic, state_topic: fullTopic(config, topic), force_update });
  }
  const isUsable = (control: Control): boolean => {
    if (control === 'message' || control === 'page') return true;
    // Night mode has no value until KOReader runs, but it does not depend on the model as the others do.
    if (control === 'night_mode') return offers(CONTROLS[control]);
    return sensors.some(({ topic }) => topic === CONTROLS[control]);
  };
  for (const control of config.allow.filter(isUsable)) {
    for (const [key, entity] of Object.entries(CONTROL_ENTITIES[control]))
      add(key, controlEntity(config, control, entity, maxFrontlight));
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

/** Whether a payload is a discovery message of kindle-mqtt for a Kindle whose topics lie under `prefix`. */
export function claimsPrefix(payload: string, prefix: string): boolean {
  try {
    const { origin, components } = JSON.parse(payload);
    return origin.name === ORIGIN && components.event.state_topic === `${prefix}/EVENT`;
  } catch {
    return false;
  }
}
