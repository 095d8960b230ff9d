import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../../src/common/clock.ts';
import { propertiesOf } from '../../src/kindle/rules.ts';
import { WIFID } from '../../src/lipc/catalogue.ts';
import { HashUnavailableError, LipcError } from '../../src/lipc/errors.ts';
import { Poller } from '../../src/state/poller.ts';

const HOUR_MS = 3_600_000;
const SUBJECT = { service: WIFID, property: 'currentEssid' };
const failure = (code) => new LipcError(code, 'lipcErr', SUBJECT);
const unavailable = (code) => new HashUnavailableError(code, 'lipcErr', SUBJECT);

/** Polls one rule in virtual time. Each read takes the next of `answers`, and throws it if it is an error. */
function poll(property, answers) {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const told = [];
  const lines = [];
  const read = vi.fn(async () => {
    const answer = answers.shift();
    if (answer instanceof Error) throw answer;
    return answer;
  });
  const results = { value: (_, payload) => told.push(payload), lacking: () => told.push('withdrawn') };
  const log = { say: (level, line) => lines.push(`${level} ${line}`) };
  const poller = new Poller({ get: read, getAny: read }, results, systemClock, log);
  poller.use(propertiesOf([{ service: WIFID, property, every: 60, topic: 'NETWORK', payload: '{essid}' }]));
  return { poller, read, told, lines };
}

test.for([15, 13, 4])(
  "a time-out or a service's own error, here %i, is retried, and the topic stays",
  async (code) => {
    const { told } = poll('currentEssid', [failure(code), [{ essid: 'Home' }], []]);
    await vi.advanceTimersByTimeAsync(61_000);
    expect(told).toEqual(['Home', 'None']);
  },
);

test.for([
  [
    'the service is asked for no more hashes',
    [[{ essid: 'Home' }], failure(15), failure(15), unavailable(13)],
    ['Home', 'withdrawn'],
  ],
  ['liblipc has no hashes', [unavailable(4)], ['withdrawn']],
])('when %s, the topic is withdrawn and polling ends', async ([, answers, expected]) => {
  const { read, told, lines } = poll('currentEssid', [...answers]);
  await vi.advanceTimersByTimeAsync(HOUR_MS);
  expect(told).toEqual(expected);
  expect(read).toHaveBeenCalledTimes(answers.length);
  expect(lines.at(-1)).toMatch(/^warn NETWORK is not read\. com.lab126.wifid currentEssid/);
  expect(vi.getTimerCount()).toBe(0);
});

test('a refused rule is never read, whatever asks for it, and is logged once', async () => {
  const { poller, read, told, lines } = poll('profileData', []);
  poller.read(() => true);
  poller.serviceJoined(WIFID);
  poller.serviceSentEvent(WIFID);
  await vi.advanceTimersByTimeAsync(HOUR_MS);
  expect(read).not.toHaveBeenCalled();
  expect(told).toEqual(['withdrawn']);
  expect(lines).toEqual([expect.stringMatching(/^warn .*refused/)]);
});
