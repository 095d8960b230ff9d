// Prints the table in docs/performance.md. Usage: npm run bench [-- PART…]
import { cpus } from 'node:os';
import { idleCost, QUIET_SECONDS, sizes, startTimes } from './footprint.js';
import { type Medians, screenLatency, wakeLatency } from './latency.js';
import { type Broker, startBroker, startRelay } from './rig.js';

const ROUND_TRIP_MS = 20;

function row(measure: string, result: string, target: string, met: boolean): void {
  console.log(`| ${measure} | ${result} | ${target} | ${met ? 'yes' : '**no**'} |`);
}

const ms = (value: number): string => `${value.toFixed(value < 10 ? 2 : 1)} ms`;
const times = (value: number): string => `${value.toFixed(2)}×`;
const mb = (value: number): string => `${value.toFixed(1)} MB`;

function contestants({ daemon, floor, plain, mqttjs, shell }: Medians): string {
  return `${ms(daemon)}; floor ${ms(floor)}, plain oneshot ${ms(plain)}, MQTT.js ${ms(mqttjs)}, shell loop ${ms(shell)}`;
}

const PARTS: Record<string, (broker: Broker) => Promise<void>> = {
  async loopback(broker) {
    const all = await screenLatency(broker, broker.port, 400);
    const { daemon, floor, mqttjs, shell } = all;
    const met = daemon <= 1.25 * floor && daemon < Math.min(mqttjs, shell);
    const target = 'at most 1.25× the floor; ahead of MQTT.js and the shell loop';
    row('Median latency, loopback', `${contestants(all)}: ${times(daemon / floor)} the floor`, target, met);
  },
  async network(broker) {
    const all = await screenLatency(broker, await startRelay(broker.port, ROUND_TRIP_MS), 60);
    const lead = Math.min(all.plain, all.mqttjs, all.shell) / all.daemon;
    const result = `${contestants(all)}: ${times(lead)} faster than the best peer`;
    row('Median latency, 20 ms round trip', result, 'at least 1.5× faster than each peer', lead >= 1.5);
  },
  async wake(broker) {
    const { daemon, plainWake } = await wakeLatency(broker, await startRelay(broker.port, ROUND_TRIP_MS), 20);
    const result = `${ms(daemon)}; one connection per message ${ms(plainWake)}: ${times(plainWake / daemon)} faster`;
    row(
      "A wake's 10 changed topics, 20 ms round trip",
      result,
      'at least 8× faster',
      plainWake / daemon >= 8,
    );
  },
  async idle(broker) {
    const { bare, busy, fresh, after10k, after100k, wakeUps } = await idleCost(broker);
    const limit = bare + 2;
    const settled = `${mb(fresh)}; bare Node ${mb(bare)}`;
    row('Anonymous memory, settled', settled, 'at most bare Node + 2 MB', fresh <= limit);
    row(
      'The same after 10,000 events with outages',
      mb(after10k),
      'at most bare Node + 2 MB',
      after10k <= limit,
    );
    row(
      'The same after 100,000',
      `${mb(after100k)}; ${mb(busy)} until the Kindle dozes off`,
      'flat: within 0.5 MB of that',
      after100k - after10k <= 0.5,
    );
    row(`Wake-ups in ${QUIET_SECONDS} s with the screen off`, String(wakeUps), 'none', wakeUps === 0);
  },
  async start(broker) {
    const { bare, daemon } = await startTimes(broker, 40);
    const result = `${ms(daemon)}; bare Node ${ms(bare)}: ${times(daemon / bare)}`;
    row('Start to first publish', result, "at most 1.5× bare Node's start", daemon <= 1.5 * bare);
  },
  async size() {
    const { gzipped, script } = await sizes();
    const result = `${mb(gzipped / 1e6)} gzipped; ${Math.round(script / 1e3)} kB of JavaScript`;
    row('Bundle', result, 'at most 32 MB and 150 kB', gzipped <= 32e6 && script <= 150e3);
  },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
if (!chosen.every((part) => Object.hasOwn(PARTS, part))) {
  console.error(`The parts are: ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}
console.log(`${cpus().length} × ${cpus()[0]?.model}, Node ${process.versions.node}\n`);
console.log('| Measure | Result | Target | Met |\n|---|---|---|---|');
const broker = await startBroker();
for (const part of chosen) await PARTS[part]?.(broker);
process.exit(0);
