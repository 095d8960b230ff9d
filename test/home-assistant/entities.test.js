import { expect, test } from 'vitest';
import { topicsOf } from '../../src/daemon/publisher.ts';
import { componentsOf, discoveryPayload, discoveryTopic } from '../../src/home-assistant/discovery.ts';
import { coverJpeg } from '../../src/simulator/covers.ts';
import { fakeWorld, settingsOf } from '../daemon/fake-world.js';
import { checkDiscovery } from './checker.js';

const ALL_CONTROLS =
  'mode = "persistent"\n[control]\nallow = ["screen", "frontlight", "warmth", "message", "page", "night_mode"]\n';

/** The entities of a Kindle that has given every value, once their discovery message has passed the checker. */
function entitiesOf(toml) {
  const config = settingsOf(toml);
  const abilities = {
    offers: (topic) => topicsOf(config).includes(topic),
    hasValue: () => true,
    isDeleted: () => false,
    maxFrontlight: 24,
  };
  const identity = { id: 'k', model: 'Kindle' };
  const message = JSON.parse(discoveryPayload(config, identity, componentsOf(config, 'k', abilities)));
  checkDiscovery(discoveryTopic(config, 'k'), message);
  return message.components;
}

// Home Assistant finds a stored entity by its platform and unique id. The ids are those that its 2025.6 generates.
test('every entity keeps its unique id, and asks for the entity id that the manual uses', () => {
  const entities = Object.values(entitiesOf(ALL_CONTROLS));
  expect(Object.fromEntries(entities.map((entity) => [entity.unique_id, entity.default_entity_id]))).toEqual({
    k_screen_state: 'binary_sensor.kindle_screen',
    k_battery_state: 'sensor.kindle_battery',
    k_charging: 'binary_sensor.kindle_charging',
    k_connected: 'binary_sensor.kindle_connected',
    k_app: 'sensor.kindle_app',
    k_reading: 'binary_sensor.kindle_reading',
    k_book: 'sensor.kindle_book',
    k_book_file: 'sensor.kindle_book_file',
    k_book_title: 'sensor.kindle_book_title',
    k_book_author: 'sensor.kindle_book_author',
    k_book_progress: 'sensor.kindle_book_progress',
    k_book_cover: 'image.kindle_book_cover',
    k_reading_time: 'sensor.kindle_reading_time',
    k_reading_chart: 'image.kindle_reading_chart',
    k_night_mode: 'binary_sensor.kindle_night_mode',
    k_frontlight: 'sensor.kindle_front_light',
    k_warmth: 'sensor.kindle_warmth',
    k_wifi_signal: 'sensor.kindle_wi_fi_signal',
    k_last_seen: 'sensor.kindle_last_seen',
    k_event: 'event.kindle_event',
    k_page: 'sensor.kindle_page',
    k_chapter: 'sensor.kindle_chapter',
    k_book_seconds: 'sensor.kindle_time_in_this_book',
    k_minutes_left: 'sensor.kindle_time_left_in_book',
    k_chapter_minutes_left: 'sensor.kindle_time_left_in_chapter',
    k_streak: 'sensor.kindle_latest_streak',
    k_last_day: 'sensor.kindle_last_reading_day',
    k_books_finished: 'sensor.kindle_books_finished',
    k_set_screen: 'switch.kindle_screen',
    k_set_frontlight: 'number.kindle_front_light',
    k_set_warmth: 'number.kindle_warmth',
    k_set_message: 'notify.kindle_message',
    k_set_night_mode: 'switch.kindle_night_mode',
    k_next_page: 'button.kindle_next_page',
    k_previous_page: 'button.kindle_previous_page',
    k_next_chapter: 'button.kindle_next_chapter',
    k_previous_chapter: 'button.kindle_previous_chapter',
  });
});

test.for([
  ["Anna's Kindle #2", 'sensor.anna_s_kindle_2_battery'],
  ['Küche. Книга', 'sensor.küche_книга_battery'],
  ['!!', 'sensor.battery'],
])('the device name %j goes into the entity id', ([name, id]) => {
  expect(entitiesOf(`[device]\nname = "${name}"`).battery_state.default_entity_id).toBe(id);
});

test('the page buttons and the night mode switch appear only when they are allowed', () => {
  const commandsOf = (toml) =>
    Object.values(entitiesOf(toml)).flatMap(({ command_topic, payload_press, state_topic }) =>
      command_topic ? `${command_topic} ${payload_press ?? state_topic}` : [],
    );
  expect(commandsOf('')).toEqual([]);
  expect(commandsOf('mode = "persistent"\n[control]\nallow = ["page", "night_mode"]')).toEqual([
    'KINDLE/PAGE/set next',
    'KINDLE/PAGE/set previous',
    'KINDLE/PAGE/set next_chapter',
    'KINDLE/PAGE/set previous_chapter',
    'KINDLE/NIGHT_MODE/set KINDLE/NIGHT_MODE',
  ]);
});

test.for(['NIGHT_MODE', 'READING_LOG', 'READING_CHART', 'BOOK_INFO'])(
  'a rule with the topic %s keeps it, and has its only entity',
  (topic) => {
    const rule = `[[rule]]\nservice = "com.lab126.wifid"\nevent = "cmStateChange"\ntopic = "${topic}"`;
    const users = Object.entries(entitiesOf(ALL_CONTROLS + rule)).filter(([, entity]) =>
      Object.values(entity).includes(`KINDLE/${topic}`),
    );
    expect(users.map(([key]) => key)).toEqual([`rule_${topic}`]);
  },
);

test("with details = false, no entity of a book is left, and the log's entities stay", () => {
  const entities = entitiesOf('[reading]\ndetails = false');
  expect(JSON.stringify(entities)).not.toContain('KINDLE/BOOK');
  expect(Object.keys(entities)).toEqual(
    expect.arrayContaining(['reading_chart', 'streak', 'books_finished']),
  );
});

test('the cover is unavailable while the book has none, and the entity stays', async () => {
  const { kindle, network, pass } = await fakeWorld();
  kindle.addBook({ file: 'with.azw3', title: 'With', cover: coverJpeg(1) });
  kindle.addBook({ file: 'without.azw3', title: 'Without' });
  const covers = [];
  for (const file of ['with.azw3', 'without.azw3', 'with.azw3']) {
    kindle.openBook(file);
    await pass(20_000);
    covers.push(
      JSON.parse(network.retained.get('homeassistant/device/kindletest/config')).components.book_cover,
    );
  }
  const [first, { availability_topic, ...second }, third] = covers;
  expect(first).not.toHaveProperty('availability_topic');
  expect([second, third]).toEqual([first, first]);
  expect(availability_topic).toBe('homeassistant/device/kindletest/no_image');
  expect(network.values(availability_topic)).toEqual([]);
});
