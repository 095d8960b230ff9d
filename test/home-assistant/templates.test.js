import { expect, test } from 'vitest';
import { SENSORS } from '../../src/home-assistant/entities.ts';
import { render } from './jinja.js';

const ENTITIES = Object.fromEntries(SENSORS.map(({ key, entity }) => [key, entity]));

/** The payload for a name such as `a7`, which is seq 7 of run a. */
function event(name, fields = {}) {
  const [, run, seq] = /^(\D+)(\d+)$/.exec(name);
  return JSON.stringify({ event_type: 'book_finished', run, seq: Number(seq), age_ms: 5, ...fields });
}

/** The events that one Event entity fires for these payloads. */
function fired(payloads, attributes = {}) {
  const template = ENTITIES.event.value_template;
  const cases = payloads.map((payload, index) => ({
    template,
    payload,
    entity: index === 0 ? { attributes } : {},
    keepsResult: true,
  }));
  return render(cases)
    .filter((result) => result !== '{}')
    .map((result) => JSON.parse(result));
}

const namesOf = (events) => events.map(({ run, seq }) => `${run}${seq}`).join(' ');

test.for([
  ['a repeated batch', 'a1 a2 a1 a2 a3', 'a1 a2 a3'],
  ['a stored event that is repeated after later runs', 'a7 b1 b2 a7 c1 a7 b2 c2', 'a7 b1 b2 c1 c2'],
  ['a stored event that had not arrived', 'a6 b1 a6 a7 b1 a7 b2', 'a6 b1 a7 b2'],
])('each event fires once: %s', ([, sent, expected]) => {
  expect(namesOf(fired(sent.split(' ').map((name) => event(name))))).toBe(expected);
});

test('the last 20 earlier runs are remembered, and no more', () => {
  const runs = [...'abcdefghijklmnopqrstuv'];
  const events = fired([...runs, 'b', 'a'].map((run) => event(`${run}1`)));
  expect(events.map(({ run }) => run)).toEqual([...runs, 'a']);
  expect(events.at(-1).earlier_runs).toHaveLength(20);
});

test('the last event from before an upgrade counts as seen, and texts pass unchanged', () => {
  const text = 'Ünï "quoted" \'too\' <b> {{ 1 + 1 }} \\ \n 📖';
  const events = fired([event('a3'), event('b1', { text })], { run: 'a', seq: 3 });
  expect(events).toEqual([{ ...JSON.parse(event('b1', { text })), earlier_runs: [['a', 3]] }]);
});

test('only a screen or charger event goes stale, and what is no event is ignored', () => {
  const late = { age_ms: 120_001 };
  const payloads = ['', '{}', event('a1', { ...late, event_type: 'screen_on' }), event('a2', late)];
  expect(namesOf(fired([...payloads, event('a3', { event_type: 'screen_on', age_ms: 120_000 })]))).toBe(
    'a2 a3',
  );
});

test('where `this` is undefined, events and activations pass as they are', () => {
  const cases = [
    { template: ENTITIES.event.value_template, payload: event('a1') },
    { template: ENTITIES.screen_state.json_attributes_template, payload: '{"opening":"a-1","age_ms":4}' },
  ];
  expect(render(cases)).toEqual(cases.map(({ payload }) => payload));
});

test('an activation of the screen loses its age only just after the state has shown the same wake', () => {
  const template = ENTITIES.screen_state.json_attributes_template;
  const payload = '{"opening":"a-1","age_ms":4}';
  const entities = [
    { state: 'on', changedSecondsAgo: 0.1 },
    { state: 'on', changedSecondsAgo: 3 },
    { state: 'off', changedSecondsAgo: 0.1 },
  ];
  const results = render(entities.map((entity) => ({ template, payload, entity })));
  expect(results).toEqual(['{"opening": "a-1"}', payload, payload]);
});

test('Last seen changes once in a quarter of an hour', () => {
  const times = ['03:00:00.000', '03:14:59.999', '03:15:00.000', '03:08:09.000', '23:59:59.999'];
  const template = ENTITIES.last_seen.value_template;
  expect(render(times.map((time) => ({ template, payload: `2026-01-02T${time}Z` })))).toEqual(
    ['03:00', '03:00', '03:15', '03:00', '23:45'].map((time) => `2026-01-02T${time}:00Z`),
  );
});

test('each part of BOOK_INFO and READING_LOG shows its field, and is unknown without it', () => {
  const book = { page: 10, pages: 30, page_label: 'iii', chapter: 'x'.repeat(300), seconds: 61 };
  const log = { days: {}, streak: 4, last_day: '2026-03-02', books_finished: 0, finished: [{ seconds: 9 }] };
  const payloads = { BOOK_INFO: { ...book, minutes_left: 95, chapter_minutes_left: 0 }, READING_LOG: log };
  const parts = SENSORS.filter(({ topic }) => topic in payloads);
  const results = (option, payloadOf) => {
    const chosen = parts.filter(({ entity }) => entity[option]);
    const texts = render(
      chosen.map(({ topic, entity }) => ({ template: entity[option], payload: payloadOf(topic) })),
    );
    return Object.fromEntries(chosen.map(({ key }, index) => [key, texts[index]]));
  };
  const whole = (topic) => JSON.stringify(payloads[topic]);

  expect(results('value_template', whole)).toEqual({
    page: '10',
    chapter: 'x'.repeat(255),
    book_seconds: '61',
    minutes_left: '95',
    chapter_minutes_left: '0',
    streak: '4',
    last_day: '2026-03-02',
    books_finished: '0',
  });
  expect(results('json_attributes_template', whole)).toEqual({
    page: '{"page_label": "iii", "pages": 30}',
    streak: '{"last_day": "2026-03-02"}',
    books_finished: '{"finished": [{"seconds": 9}]}',
  });
  for (const empty of ['{}', ''])
    expect(new Set(Object.values(results('value_template', () => empty)))).toEqual(new Set(['None']));
});
