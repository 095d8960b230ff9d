import { Timer } from '../common/clock.js';
import { MEANINGS, meaningOf } from '../kindle/meanings.js';
import { isSuspending } from '../kindle/payloads.js';
import { PROPERTIES } from '../kindle/properties.js';
import { propertiesOf, type Rule, render } from '../kindle/rules.js';
import { NO_VALUE } from '../kindle/topics.js';
import { APPMGRD, POWERD, WIFID } from '../lipc/catalogue.js';
import type { LipcEvent, Subscription } from '../lipc/lipc.js';
import { Poller } from './poller.js';
import { Power } from './power.js';
import { type Context, GIVE_WAY_MS, type Source } from './source.js';

/** If this process still runs so long after a shutdown was announced, there was no shutdown. */
const AFTER_SHUTDOWN_MS = 60_000;

/** Keeps the state equal to the device, from its events and by reading what no event tells. */
export class BusSource implements Source {
  private readonly power: Power;
  private readonly poller: Poller;
  private readonly afterWake: Timer;
  private readonly afterShutdown: Timer;
  private readonly reread: Timer;
  private readonly topicsToRead = new Set<string>();
  private wokeFromSuspend = false;
  private rules: Rule[] = [];
  private ruleSubscriptions: Subscription[] = [];
  private heardOfNetwork = false;
  private stopped = false;

  constructor(private readonly context: Context) {
    const { lipc, state, clock, log } = context;
    this.power = new Power(context);
    this.afterWake = new Timer(clock);
    this.reread = new Timer(clock);
    this.afterShutdown = new Timer(clock);
    this.poller = new Poller(
      lipc,
      {
        value: ({ topic }, payload, raw) => {
          if (this.rules.some((rule) => rule.topic === topic)) state.setByRule(topic, payload, false);
          else this.put(topic, payload);
          if (topic === 'SCREEN_STATE') this.power.enter(isSuspending(raw) ? 'preparingToSuspend' : 'awake');
        },
        lacking: ({ topic }) => state.withdraw(topic),
      },
      clock,
      log,
    );
    const woke = (fromSuspend: boolean): void => {
      this.wokeFromSuspend ||= fromSuspend;
      if (!this.afterWake.running) this.afterWake.set(GIVE_WAY_MS, () => this.readAfterWake());
    };
    state.on('resumed', () => woke(true)).on('screenOn', () => woke(false));
  }

  /** Subscribes and only then reads, so that no change falls in between. */
  async start(): Promise<void> {
    const { lipc } = this.context;
    const handle = (event: LipcEvent): void => this.handle(event);
    // We need nearly all of powerd's events. The other services send many that we do not, and each would wake us.
    await lipc.subscribeAll(POWERD, handle);
    this.poller.use(PROPERTIES.filter(({ service }) => service === POWERD));
    this.power.enter('awake');

    await lipc.subscribe('org.freedesktop.DBus', 'NameOwnerChanged', ({ params: [name, , owner] }) => {
      if (owner) this.poller.serviceJoined(String(name));
      else if (name === APPMGRD) this.appmgrdLeft();
    });
    // powerd may have joined the bus just before that subscription, so a read of it that has failed is repeated.
    this.poller.serviceSentEvent(POWERD);
    for (const [service, events] of Object.entries(MEANINGS)) {
      if (service !== POWERD)
        for (const event of Object.keys(events)) await lipc.subscribe(service, event, handle);
    }
    void this.checkNetwork();
  }

  async useRules(rules: Rule[]): Promise<void> {
    const { lipc, state } = this.context;
    const old = this.ruleSubscriptions;
    const subscribe = (rule: Rule): Promise<Subscription> =>
      lipc.subscribe(rule.service, rule.event as string, ({ params }) => {
        if (this.stopped || this.rules !== rules) return;
        this.poller.topicSetByEvent(rule.topic);
        state.setByRule(rule.topic, render(rule, params), true);
      });
    this.rules = rules;
    this.ruleSubscriptions = await Promise.all(rules.filter(({ event }) => event).map(subscribe));
    if (!this.stopped) this.poller.use([...PROPERTIES, ...propertiesOf(rules)]);
    for (const subscription of old) void subscription.unsubscribe();
  }

  /** Asks the device again: for one topic, or for all. */
  read(name?: string): void {
    this.poller.read(({ topic }) => name === undefined || topic === name);
  }

  stop(): void {
    this.stopped = true;
    this.afterWake.clear();
    this.afterShutdown.clear();
    this.reread.clear();
    this.poller.use([]);
    this.power.stop();
  }

  private handle({ service, name, params }: LipcEvent): void {
    const meaning = meaningOf(service, name, params);
    if (!meaning || this.stopped) return;
    const { state } = this.context;
    const [topic, payload] = meaning.value ?? [];
    if (meaning.unconfirmed && topic && state.get(topic) === payload) return;
    if (topic && payload !== undefined) {
      this.poller.topicSetByEvent(topic);
      this.put(topic, payload);
    }
    if (meaning.unconfirmed) this.afterShutdown.set(AFTER_SHUTDOWN_MS, () => this.read(topic));
    if (meaning.occurrence) state.emit('event', meaning.occurrence);
    this.power.handle(meaning);
    if (meaning.touched) state.emit('touched');
    if (meaning.network) this.networkChanged(meaning.network === 'up');

    if (topic && payload === undefined) this.readSoon(topic);
    for (const other of meaning.reread ?? []) this.readSoon(other);
    this.poller.serviceSentEvent(service);
  }

  private networkChanged(up: boolean): void {
    this.heardOfNetwork = true;
    this.context.state.emit('network', up);
    this.poller.read(({ changesWithNetwork }, status) => changesWithNetwork === true && status !== 'lacking');
  }

  /** The framework has stopped or crashed, so no app is in front any more. */
  private appmgrdLeft(): void {
    if (this.stopped) return;
    this.poller.topicSetByEvent('APP');
    this.context.state.set('APP', NO_VALUE);
  }

  /** A daemon that starts in airplane mode hears no event that says so. */
  private async checkNetwork(): Promise<void> {
    const connection = await this.context.lipc.get(WIFID, 'cmState').catch(() => undefined);
    const isDown = ['NA', 'READY', 'PENDING'].includes(connection?.trim() ?? '');
    if (isDown && !this.heardOfNetwork && !this.stopped) this.context.state.emit('network', false);
  }

  private readSoon(name: string): void {
    this.topicsToRead.add(name);
    if (this.reread.running) return;
    this.reread.set(GIVE_WAY_MS, () => {
      this.poller.read(({ topic }, status) => this.topicsToRead.has(topic) && status !== 'lacking');
      this.topicsToRead.clear();
    });
  }

  private put(topic: string, payload: string): void {
    this.context.state.set(topic, payload);
    if (topic !== 'SCREEN_STATE') return;
    this.poller.setPolling(payload === '1');
    this.power.screenChanged(payload === '1');
  }

  /** Values change with no event during a suspend, so they are read again. The screen's events are always up to date. */
  private readAfterWake(): void {
    const all = this.wokeFromSuspend;
    this.wokeFromSuspend = false;
    this.poller.read(
      ({ topic, every }, status) =>
        status === 'wanted' || (all ? topic !== 'SCREEN_STATE' : status === 'known' && every !== undefined),
    );
  }
}
