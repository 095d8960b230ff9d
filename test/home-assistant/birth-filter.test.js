import { expect, test } from 'vitest';
import { fakeWorld, settingsOf } from '../daemon/fake-world.js';

/** Each message is `[payload, flagged as retained]`. The first comes just after the subscription, the others later. */
test.for([
  [
    'a retained one is not',
    false,
    [
      ['online', true],
      ['offline', true],
      ['online', true],
    ],
    [0, 0, 0],
  ],
  [
    'every unflagged one is',
    false,
    [
      ['online', false],
      ['online', false],
    ],
    [1, 1],
  ],
  [
    'a flagged one is, after "offline"',
    true,
    [
      ['online', true],
      ['online', true],
      ['offline', true],
      ['online', true],
    ],
    [0, 0, 0, 1],
  ],
])('which births are answered: %s (accept_retained = %s)', async ([, acceptRetained, messages, expected]) => {
  const settings = settingsOf(
    `mode = "persistent"\n[control]\nallow = ["warmth"]\naccept_retained = ${acceptRetained}`,
  );
  const { network, pass, values } = await fakeWorld({ settings });
  const answers = [];
  await pass(200);
  for (const [payload, flagged] of messages) {
    const before = values('BATTERY_STATE').length;
    network.deliver('homeassistant/status', payload, flagged);
    await pass(5000);
    answers.push(values('BATTERY_STATE').length - before);
  }
  expect(answers).toEqual(expected);
});

test('a birth that ioBroker replays at every subscription is answered only the first time', async () => {
  const prepare = ({ network, clock }) => {
    network.subscribed = (topic) => clock.after(200, () => network.deliver(topic, 'online'), 'broker');
  };
  const { kindle, pass, values } = await fakeWorld({ settings: settingsOf('mode = "persistent"'), prepare });
  for (let count = 0; count < 6; count++) {
    await pass(5000);
    kindle.screenOn ? kindle.sleep() : kindle.wake();
  }
  await pass(5000);
  expect(values('BATTERY_STATE')).toHaveLength(2);
});
