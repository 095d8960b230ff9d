// Tries on the broker all that the daemon will send and subscribe to. It changes no value and leaves nothing retained.
import { systemClock, within } from '../common/clock.js';
import { messageOf } from '../common/errors.js';
import { Log } from '../common/log.js';
import type { Settings } from '../config/load.js';
import { identify } from '../daemon/identify.js';
import { topicsOf } from '../daemon/publisher.js';
import { filtersOf, willOf } from '../daemon/route.js';
import { Store } from '../daemon/store.js';
import {
  activationTopic,
  claimsPrefix,
  componentsOf,
  deviceTopic,
  discoveryPayload,
  discoveryTopic,
} from '../home-assistant/discovery.js';
import { ACTIVATION_SENSORS } from '../home-assistant/entities.js';
import { MAX_COVER_BYTES } from '../kindle/books.js';
import type { Identity } from '../kindle/identity.js';
import { PROPERTIES } from '../kindle/properties.js';
import { USUAL_MAX_LEVEL } from '../kindle/topics.js';
import type { Lipc } from '../lipc/lipc.js';
import { formatEndpoint } from '../mqtt/url.js';
import { answersLikeIoBroker, sendTestMessage } from './doctor-iobroker.js';
import { type Outcome, Probe } from './doctor-probe.js';
import { type Finding, Report } from './report.js';

const USUAL_COVER_BYTES = 64 * 1024;
/** The size of a long highlight with its note. */
const LARGEST_EVENT_BYTES = 6 * 1024;
const LIPC_TIMEOUT_MS = 2000;

export interface CheckOptions {
  /** The daemon's state folder, which tells this Kindle's topics from another's. It is only read. */
  stateDir?: string;
  lipc?: Lipc;
  onFinding?(finding: Finding): void;
}

/** Checks the broker of `settings`, which need not be saved. A fault of the broker is a finding, not a rejection. */
export async function checkBroker(settings: Settings, options: CheckOptions = {}): Promise<Finding[]> {
  const { stateDir, lipc, onFinding } = options;
  const report = new Report(onFinding);
  const store = new Store(stateDir, new Log());
  const identity = await identify(settings, store, lipc);
  await new BrokerCheck(report, settings, { identity, store, lipc }).run();
  return report.findings;
}

const describe = (outcome: Outcome): string =>
  outcome === 'dropped' ? 'did not come back' : 'made the broker hang up';

class BrokerCheck {
  private readonly probe: Probe;
  private readonly prefix: string;

  constructor(
    private readonly report: Report,
    private readonly settings: Settings,
    private readonly device: { identity: Identity; store: Store; lipc: Lipc | undefined },
  ) {
    this.probe = new Probe(settings.access);
    this.prefix = settings.device.prefix;
  }

  async run(): Promise<void> {
    const { report, probe, settings } = this;
    const reached = (): string => `reached ${formatEndpoint(settings.broker)}`;
    if (!(await report.check('broker', probe.connection.open(), reached))) return;
    if (!(await report.check('login', probe.connection.login(), () => 'accepted'))) return;
    try {
      const first = await this.sendFirstMessage();
      if (first === 'ioBroker') await this.checkIoBroker();
      else await this.checkOrdinaryBroker(first);
    } catch (error) {
      report.add('FAIL', 'publish', messageOf(error));
    }
    await probe.connection.end();
  }

  private async sendFirstMessage(): Promise<Outcome | 'ioBroker'> {
    const { probe, prefix, settings } = this;
    if (await answersLikeIoBroker(probe)) return 'ioBroker';
    return sendTestMessage(probe, settings.access, `${prefix}/PROBE`);
  }

  /** ioBroker has no access rules and no size limit, so the login has shown all that a test message could. */
  private async checkIoBroker(): Promise<void> {
    const { report, probe, prefix, settings } = this;
    report.add(
      'ok',
      'publish',
      'the broker is ioBroker, which takes every topic. Its values were left alone.',
    );
    // Subscriptions with a wildcard make no objects there. Some versions replay without the retain flag.
    for (const filter of [`${prefix}/+`, discoveryTopic(settings, '+')]) await probe.subscribe(filter);
    await probe.awaitReplay();
    this.checkPrefix([...probe.received.keys()]);
  }

  private async checkOrdinaryBroker(firstMessage: Outcome): Promise<void> {
    const { probe, prefix, settings } = this;
    const canPublish = firstMessage === 'taken';
    if (canPublish) await this.checkTopics();
    else this.failTopic(`a message under ${prefix}/`, firstMessage);
    const canRetain = canPublish && (await this.checkRetain());
    if (settings.homeAssistant.discovery && (await this.checkDiscovery(canPublish)) && canRetain)
      await this.checkWildcardReplay();
    if (canPublish) await this.checkSizes();
    if (settings.broker.mode === 'persistent') await this.checkSubscriptions();
    await probe.subscribe(discoveryTopic(settings, '+'));
    await probe.awaitReplay(0);
    this.checkPrefix([...probe.retained]);
  }

  private async checkTopics(): Promise<void> {
    const { report, prefix, settings } = this;
    // Any message on the topic of an unretained rule could set off an automation, so those are not tried.
    const rules = settings.rules.filter(({ retain }) => retain).map(({ topic }) => topic);
    const values = await this.presentValues();
    const names = [...topicsOf(settings), ...rules];
    const failures = await this.repeatAll(
      new Map(names.map((name) => [`${prefix}/${name}`, values[name] ?? ''])),
    );
    for (const [topic, outcome] of failures) this.failTopic(topic, outcome);
    if (failures.length === 0) report.add('ok', 'publish', `the broker takes every topic under ${prefix}/`);
  }

  private failTopic(what: string, outcome: Outcome): void {
    const cure = `The broker's ACL denies publishing or reading there: allow "topic readwrite ${this.prefix}/#".`;
    this.report.add('FAIL', 'publish', `${what} ${describe(outcome)}. ${cure}`);
  }

  private async checkRetain(): Promise<boolean> {
    const outcome = await this.probe.send({ topic: `${this.prefix}/PROBE`, payload: '', retain: true });
    if (outcome !== 'taken')
      this.report.add(
        'FAIL',
        'retain',
        `a retained message ${describe(outcome)}. Allow retained messages there.`,
      );
    return outcome === 'taken';
  }

  /** Payloads that are true now, for topics that have no retained value to repeat. */
  private async presentValues(): Promise<Record<string, string | undefined>> {
    const values: Record<string, string | undefined> = { EVENT: '{}', LAST_SEEN: new Date().toISOString() };
    const reads = PROPERTIES.filter(({ topic }) => topic !== 'BOOK').map(
      async ({ topic, service, property, parse }) => {
        values[topic] = parse(await this.device.lipc?.get(service, property));
      },
    );
    await within(systemClock, LIPC_TIMEOUT_MS, Promise.allSettled(reads));
    return values;
  }

  /** Sends on each topic what the broker has retained there, or else the given payload. Gives the topics that failed. */
  private async repeatAll(payloads: Map<string, string | undefined>): Promise<[string, Outcome][]> {
    const { probe } = this;
    const outcomes = new Map<string, Outcome>();
    for (const topic of payloads.keys()) outcomes.set(topic, await probe.subscribe(topic));
    await probe.awaitReplay();
    for (const [topic, otherwise] of payloads) {
      const payload = probe.retained.has(topic) ? probe.received.get(topic) : otherwise;
      if (outcomes.get(topic) === 'taken' && payload !== null && payload !== undefined)
        outcomes.set(topic, await probe.echo({ topic, payload }));
    }
    return [...outcomes].filter(([, outcome]) => outcome !== 'taken');
  }

  /** Gives whether the broker takes messages under Home Assistant's prefix. */
  private async checkDiscovery(canReadBack: boolean): Promise<boolean> {
    const { report, probe, settings } = this;
    const { identity } = this.device;
    const topic = deviceTopic(settings, identity.id, 'probe');
    let outcome = await probe.echo({ topic, payload: 'doctor' });
    if (outcome === 'taken') {
      const payloads = new Map<string, string | undefined>(
        ACTIVATION_SENSORS.map((name) => [activationTopic(settings, identity.id, name), '{}']),
      );
      // An empty message would remove the device, so the discovery topic is tried only if it has a value to repeat.
      payloads.set(discoveryTopic(settings, identity.id), undefined);
      const [failure] = await this.repeatAll(payloads);
      outcome = failure?.[1] ?? outcome;
    }
    if (outcome !== 'taken') {
      const rule = `topic readwrite ${settings.homeAssistant.prefix}/device/#`;
      const cure = `The broker's ACL may deny it: allow "${rule}", or set discovery = false.`;
      report.add(canReadBack ? 'FAIL' : 'warn', 'discovery', `a message ${describe(outcome)}. ${cure}`);
      return false;
    }
    const abilities = {
      offers: (name: string) => topicsOf(settings).includes(name),
      hasValue: () => true,
      isDeleted: () => false,
      maxFrontlight: USUAL_MAX_LEVEL,
    };
    const payload = discoveryPayload(settings, identity, componentsOf(settings, identity.id, abilities));
    await this.checkSize('FAIL', 'the discovery message', topic, Buffer.byteLength(payload) + 1);
    return true;
  }

  /** Home Assistant finds devices with a wildcard subscription, so a test message is retained for a moment. */
  private async checkWildcardReplay(): Promise<void> {
    const { report, probe, settings } = this;
    const topic = deviceTopic(settings, this.device.identity.id, 'probe');
    if ((await probe.echo({ topic, payload: 'doctor', retain: true })) === 'hung up') return;
    probe.retained.delete(topic);
    const granted = (await probe.subscribe(deviceTopic(settings, '+', 'probe'))) === 'taken';
    await probe.awaitReplay(0);
    if (granted && !probe.retained.has(topic)) await probe.awaitReplay();
    const replayed = probe.retained.has(topic);
    await probe.send({ topic, payload: '', retain: true });
    if (replayed || !granted) return;
    report.add(
      'warn',
      'discovery',
      'the broker replays no retained message to a subscription with a wildcard, as is usual for RabbitMQ. ' +
        'After each restart, Home Assistant finds no Kindle until the Kindle next wakes. Mosquitto has no such limit.',
    );
  }

  private async checkSizes(): Promise<void> {
    const { details, highlights } = this.settings.reading;
    const topic = `${this.prefix}/PROBE`;
    if (!details) return;
    if (highlights) await this.checkSize('FAIL', 'a long highlight', topic, LARGEST_EVENT_BYTES);
    if (await this.checkSize('FAIL', "a book's cover", topic, USUAL_COVER_BYTES))
      await this.checkSize('warn', 'an unusually large cover', topic, MAX_COVER_BYTES);
  }

  private async checkSize(
    mark: 'warn' | 'FAIL',
    what: string,
    topic: string,
    bytes: number,
  ): Promise<boolean> {
    const outcome = await this.probe.echo({ topic, payload: ' '.repeat(bytes) });
    if (outcome === 'taken') return true;
    const cure = "Raise the broker's limit: max_packet_size or message_size_limit in Mosquitto.";
    this.report.add(
      mark,
      'size',
      `${Math.ceil(bytes / 1024)} kB, as for ${what}, ${describe(outcome)}. ${cure}`,
    );
    return false;
  }

  private async checkSubscriptions(): Promise<void> {
    const { report, probe, settings } = this;
    for (const filter of filtersOf(settings)) {
      // The daemon also writes to the command topics, to clear them.
      const rule = `topic ${filter.endsWith('/set') ? 'readwrite' : 'read'} ${filter}`;
      if ((await probe.subscribe(filter)) === 'taken') report.add('ok', 'subscribe', `${filter} is granted`);
      else report.add('FAIL', 'subscribe', `${filter} is denied. Allow "${rule}" on the broker.`);
    }
    await report.check('will', probe.tryWill(willOf(settings)), () => 'accepted');
  }

  /** Warns if the topics that the broker has stored show another Kindle under the same prefix. */
  private checkPrefix(storedTopics: string[]): void {
    const { probe, prefix, settings } = this;
    const { identity, store } = this.device;
    const claims = storedTopics.filter((topic) => claimsPrefix(String(probe.received.get(topic)), prefix));
    const claimedByAnother = claims.some((topic) => topic !== discoveryTopic(settings, identity.id));
    const lastSeen = `${prefix}/LAST_SEEN`;
    const usedByUs = claims.length > 0 || store.data.retained.includes(lastSeen);
    if (!claimedByAnother && (usedByUs || !storedTopics.includes(lastSeen))) return;
    const cure = 'Give each Kindle its own, with --prefix or device.prefix.';
    const verb = claimedByAnother ? 'is' : 'may be';
    this.report.add('warn', 'prefix', `${prefix} ${verb} another Kindle's already. ${cure}`);
  }
}
