// Knows only the discovery message and Home Assistant's rules, and nothing of how kindle-mqtt works.
import assert from 'node:assert/strict';
import { render } from './jinja.js';

const ID = /^[\w-]+$/;
const CLASSES = {
  sensor: ['battery', 'timestamp', 'date', 'duration'],
  binary_sensor: ['battery_charging', 'connectivity'],
};

export function checkDiscovery(topic, { device, origin, components, ...rest }) {
  assert.match(topic, /^.+\/device\/[\w-]+\/config$/);
  assert.deepEqual(rest, {});
  assert.ok(device.identifiers.length > 0 && device.name && origin.name);
  for (const key of Object.keys(device))
    assert.ok(['identifiers', 'name', 'manufacturer', 'model', 'sw_version'].includes(key));
  const entities = Object.values(components);
  assert.equal(
    new Set(entities.map(({ unique_id }) => unique_id)).size,
    entities.length,
    'unique ids repeat',
  );

  for (const [key, entity] of Object.entries(components)) {
    assert.match(key, ID);
    assert.match(entity.unique_id, ID);
    assert.ok(entity.default_entity_id.startsWith(`${entity.platform}.`), key);
    const source =
      { image: 'image_topic', notify: 'command_topic', button: 'command_topic' }[entity.platform] ??
      'state_topic';
    assert.doesNotMatch(entity[source], /[+#]/);
    for (const banned of ['object_id', 'retain', 'expire_after'])
      assert.ok(!(banned in entity), `${key} has ${banned}`);
    const isControl = ['switch', 'number', 'notify', 'button'].includes(entity.platform);
    assert.equal('command_topic' in entity, isControl, key);
    assert.equal('availability' in entity, isControl, `${key} would be unavailable in sleep, or never`);
    if (entity.device_class) assert.ok(CLASSES[entity.platform].includes(entity.device_class), key);
    if (entity.device_class === 'battery') assert.equal(entity.unit_of_measurement, '%');
    if (entity.device_class === 'timestamp') assert.ok(!entity.state_class && !entity.unit_of_measurement);
    if (entity.platform === 'number') assert.ok(entity.min === 0 && entity.max > 0);
  }
}

/** Checks each [entity, payload], after running the entity's template on the payload. */
export function checkValues(pairs) {
  const states = render(
    pairs.map(([entity, payload]) => ({ template: entity.value_template ?? '{{ value }}', payload })),
  );
  for (const [index, [entity, payload]] of pairs.entries()) checkState(entity, payload, states[index]);
}

function checkState(entity, payload, state) {
  const about = `${entity.unique_id} got ${payload}`;
  if (entity.platform === 'event') {
    assert.ok(entity.event_types.includes(JSON.parse(state).event_type), about);
  } else if (entity.platform === 'binary_sensor' || entity.platform === 'switch') {
    assert.ok([entity.payload_on ?? 'ON', entity.payload_off ?? 'OFF'].includes(state), about);
  } else if (entity.device_class === 'timestamp') {
    assert.match(state, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/, about);
  } else if (entity.device_class === 'date') {
    assert.match(state, /^(\d{4}-\d\d-\d\d|None)$/, about);
  } else if (entity.platform === 'number' || entity.state_class || entity.unit_of_measurement) {
    if (state === 'None') return;
    assert.match(state, /^\d+(\.\d)?$/, about);
    assert.ok(Number(state) <= (entity.max ?? (entity.device_class === 'battery' ? 100 : Infinity)), about);
  } else {
    assert.ok(state.length > 0 && state.length <= 255, about);
  }
}

/** Whether Home Assistant would show the entity as available, given the newest payload of each topic. */
export function isAvailable({ availability = [], availability_mode }, last) {
  const online = availability.map(({ topic, payload_available }) => last(topic) === payload_available);
  assert.equal(availability_mode, 'all');
  return online.every(Boolean);
}

/** Waits for a discovery message that has all of `keys`, and gives it. */
export function discovered(seen, keys = [], prefix = 'homeassistant') {
  return seen.until(() => {
    const message = seen.messages.findLast(
      ({ topic, payload }) => topic.startsWith(`${prefix}/device/`) && topic.endsWith('/config') && payload,
    );
    const config = message && JSON.parse(message.payload);
    return (
      config && keys.every((key) => config.components[key]?.unique_id) && { topic: message.topic, ...config }
    );
  });
}

export const ALL_SENSORS = [
  ...['screen_state', 'battery_state', 'charging', 'connected', 'app', 'reading', 'book'],
  ...['frontlight', 'warmth', 'wifi_signal', 'last_seen', 'event', 'reading_time'],
  ...['reading_chart', 'streak', 'last_day', 'books_finished'],
];
