// Prints the figures of docs/contributing/performance.md, each beside its target. Usage: npm run bench [-- PART…]
import { cpus, loadavg } from 'node:os';
import { type Contestant, daemon, onCharger, peer, shellLoop } from './contestants.js';
import {
  bareMegabytes,
  chargerCost,
  idleCost,
  QUIET_SECONDS,
  SETTLE_MS,
  sizes,
  startTimes,
  yearCost,
} from './footprint.js';
import { type HourCost, hourOfReading } from './hour.js';
import { lookUpTimes } from './look-up.js';
import { type Result, race, screenChange, wakeUp } from './race.js';
import { type Broker, distant, ROUND_TRIP_MS, type Route, startBroker } from './rig.js';
import { EARLIER_RELEASE } from './subject.js';

const FAR = `${ROUND_TRIP_MS} ms round trip`;

function row(measure: string, result: string, target: string = '', met?: boolean): void {
  console.log(`| ${measure} | ${result} | ${target} | ${met === undefined ? '' : met ? 'yes' : '**no**'} |`);
}

const ms = (value: number): string => `${value.toFixed(value < 10 ? 2 : 1)} ms`;
const times = (value: number): string => `${value.toFixed(2)}×`;
const kb = (bytes: number): string => `${Math.round(bytes / 1000)} kB`;
const mb = (value: number): string => `${value.toFixed(2)} MB`;

const oneshots = (route: Route): Record<'ours' | 'floor' | 'plain' | 'mqttjs' | 'shell', Contestant> => ({
  ours: daemon(route),
  floor: peer('floor', route),
  plain: peer('plain', route),
  mqttjs: peer('mqttjs', route),
  shell: shellLoop(route),
});

/** On battery, the daemon gives up its connection when the screen goes off. */
const holders = (route: Route): Record<'ours' | 'mqttjs', Contestant> => ({
  ours: onCharger(daemon(route, { mode: 'persistent' })),
  mqttjs: onCharger(peer('mqttjsHeld', route)),
});

const bothKinds = (broker: Broker): [string, Route][] => [
  ['plain', broker.plain],
  ['TLS', broker.secure],
];

function medians({
  ours,
  floor,
  plain,
  mqttjs,
  shell,
}: Record<keyof ReturnType<typeof oneshots>, Result>): string {
  return `${ms(ours.ms)}; floor ${ms(floor.ms)}, plain oneshot ${ms(plain.ms)}, MQTT.js ${ms(mqttjs.ms)}, shell loop ${ms(shell.ms)}`;
}

async function handshakeCost(broker: Broker, arm: boolean): Promise<void> {
  const { kept, fresh, plain } = await race(
    {
      kept: daemon(broker.secure, { arm }),
      fresh: daemon(broker.secure, { arm, forgetful: true }),
      plain: daemon(broker.plain, { arm }),
    },
    screenChange(broker),
    arm ? { rounds: 40, pauseMs: 100 } : { rounds: 200 },
  );
  const share = kept.processorMs / fresh.processorMs;
  row(
    `Processor time of a TLS event${arm ? ', ARM bundle under qemu-arm' : ''}`,
    `${ms(kept.processorMs)}; fresh handshake ${ms(fresh.processorMs)}, no TLS ${ms(plain.processorMs)}: ${times(share)}`,
    'at most 0.8× that of a fresh handshake',
    share <= 0.8,
  );
}

const PARTS: Record<string, (broker: Broker) => Promise<void>> = {
  async loopback(broker) {
    for (const withCover of [false, true]) {
      const all = await race(oneshots(broker.plain), screenChange(broker, withCover), { rounds: 400 });
      const ratio = all.ours.ms / all.floor.ms;
      const met = ratio <= 1.15 && all.ours.ms < Math.min(all.mqttjs.ms, all.shell.ms);
      const target = 'at most 1.15× the floor; ahead of MQTT.js and the shell loop';
      row(
        withCover ? 'The same, with another book opened at each wake' : 'Median latency, loopback',
        `${medians(all)}: ${times(ratio)} the floor`,
        target,
        met,
      );
    }
  },
  async network(broker) {
    const all = await race(oneshots(await distant(broker.plain)), screenChange(broker, true), { rounds: 60 });
    const lead = Math.min(all.plain.ms, all.mqttjs.ms, all.shell.ms) / all.ours.ms;
    const result = `${medians(all)}: ${times(lead)} faster than the best peer`;
    row(`Median latency, ${FAR}`, result, 'at least 1.5× faster than each peer', lead >= 1.5);
  },
  async wake(broker) {
    const route = await distant(broker.plain);
    const contestants = { ours: daemon(route), plain: peer('plainWake', route) };
    const { ours, plain } = await race(contestants, wakeUp(broker), { rounds: 20 });
    const lead = plain.ms / ours.ms;
    const result = `${ms(ours.ms)}; one connection per message ${ms(plain.ms)}: ${times(lead)} faster`;
    row(`A wake's 10 topics, ${FAR}`, result, 'at least 8× faster', lead >= 8);
  },
  async held(broker) {
    for (const [kind, near] of bothKinds(broker)) {
      for (const [where, route, rounds, limit] of [
        ['loopback', near, 400, 1.1],
        [FAR, await distant(near), 100, 1.05],
      ] as const) {
        const { ours, mqttjs } = await race(holders(route), screenChange(broker), { rounds });
        const ratio = ours.ms / mqttjs.ms;
        const result = `${ms(ours.ms)}; MQTT.js ${ms(mqttjs.ms)}: ${times(ratio)}`;
        row(`Held connection, ${kind}, ${where}`, result, `at most ${times(limit)} MQTT.js`, ratio <= limit);
      }
    }
  },
  async 'held-memory'(broker) {
    const pace = { rounds: 200, settleMs: SETTLE_MS };
    const bare = bareMegabytes();
    for (const [kind, route] of bothKinds(broker)) {
      const all = await race(holders(route), screenChange(broker), pace);
      const [ours, mqttjs] = [all.ours.megabytes - (await bare), all.mqttjs.megabytes - (await bare)];
      const measure = `Held connection, ${kind}, memory above bare Node`;
      const result = `${mb(ours)}; MQTT.js ${mb(mqttjs)}: ${times(ours / mqttjs)}`;
      if (route.caFile) row(measure, result);
      else row(measure, result, 'at most half', ours <= mqttjs / 2);
    }
  },
  async tls(broker) {
    const route = await distant(broker.secure);
    const contestants = { ours: daemon(route), mqttjs: peer('mqttjs', route) };
    const { ours, mqttjs } = await race(contestants, screenChange(broker), { rounds: 60 });
    const lead = mqttjs.ms / ours.ms;
    const result = `${ms(ours.ms)}; MQTT.js ${ms(mqttjs.ms)}: ${times(lead)} faster`;
    row(`Oneshot with TLS, ${FAR}`, result, 'at least 1.3× faster', lead >= 1.3);
  },
  handshake: (broker) => handshakeCost(broker, false),
  'handshake-arm': (broker) => handshakeCost(broker, true),
  async hour(broker) {
    const play = async (reader: 'kindle' | 'koreader', name: string): Promise<void> => {
      const variants = [{}, { earlierRelease: true }, { yearOfReading: true }];
      const [ours, earlier, full] = (await hourOfReading(broker, reader, variants)) as [
        HourCost,
        HourCost,
        HourCost,
      ];
      const ratio = ours.ms / earlier.ms;
      const result = `${ms(ours.ms)}; with a year's log ${ms(full.ms)}; ${EARLIER_RELEASE} ${ms(earlier.ms)}: ${times(ratio)}`;
      row(`Processor time of an hour in ${name}`, result, `at most 1.2× ${EARLIER_RELEASE}`, ratio <= 1.2);
      const bytes = `${kb(ours.flashBytes)}; with a year's log ${kb(full.flashBytes)}; ${EARLIER_RELEASE} ${kb(earlier.flashBytes)}`;
      row('Written to flash in that hour', bytes);
    };
    await play('kindle', "Amazon's reader");
    await play('koreader', 'KOReader');
  },
  async 'look-up'() {
    const { inSeries, inNone } = await lookUpTimes();
    for (const [which, { among100, among10k }] of Object.entries({
      'a series': inSeries,
      'no series': inNone,
    })) {
      const result = `${ms(among10k)}; among 100 ${ms(among100)}: ${times(among10k / among100)}`;
      row(`Look-up among 10,000 books, of one in ${which}`, result, 'at most 2×', among10k <= 2 * among100);
    }
  },
  async idle(broker) {
    const [bare, year, { fresh, after10k, after100k, wakeUps }] = await Promise.all([
      bareMegabytes(),
      yearCost(broker),
      idleCost(broker),
    ]);
    const [limit, target] = [bare + 2.5, 'at most bare Node + 2.5 MB'];
    row(
      'Anonymous memory, settled, with the book database used',
      `${mb(fresh)}; bare Node ${mb(bare)}`,
      target,
      fresh <= limit,
    );
    row("The same with a year's log", mb(year), target, year <= limit);
    row('The same after 10,000 events with outages', mb(after10k), target, after10k <= limit);
    row('The same after 100,000', mb(after100k), 'flat: within 0.5 MB of that', after100k - after10k <= 0.5);
    row(`Wake-ups in ${QUIET_SECONDS} s with the screen off`, String(wakeUps), 'none', wakeUps === 0);
  },
  async charger(broker) {
    const { settled, after100k } = await chargerCost(broker);
    const measure = 'Anonymous memory after 100,000 events on the charger, screen off';
    row(measure, `${mb(after100k)}; settled ${mb(settled)}`, 'within 1 MB', after100k - settled <= 1);
  },
  async start(broker) {
    const { bare, ours } = await startTimes(broker, 40);
    // It happens once per boot, and is mostly code that runs for the first time. It should merely not grow.
    const result = `${ms(ours)}; bare Node ${ms(bare)}: ${times(ours / bare)}`;
    row('Start to first publish', result, 'at most 2.4× bare Node', ours <= 2.4 * bare);
  },
  async size() {
    const { gzipped, script } = await sizes();
    const result = `${mb(gzipped / 1e6)} gzipped; ${Math.round(script / 1e3)} kB of JavaScript`;
    row('Bundle', result, 'at most 32 MB', gzipped <= 32e6);
  },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
if (!chosen.every((part) => Object.hasOwn(PARTS, part))) {
  console.error(`The parts are: ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}
console.log(`${cpus().length} × ${cpus()[0]?.model}, load ${loadavg()[0]}, Node ${process.versions.node}\n`);
console.log('| Measure | Result | Target | Met |\n|---|---|---|---|');
const broker = await startBroker();
for (const part of chosen) await PARTS[part]?.(broker);
process.exit(0);
