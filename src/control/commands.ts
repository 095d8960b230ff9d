import type { Clock } from '../common/clock.js';
import { messageOf } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { quoted } from '../common/text.js';
import type { Config } from '../config/parse.js';
import { screen } from '../kindle/payloads.js';
import { CONTROLS, USUAL_MAX_LEVEL } from '../kindle/topics.js';
import { POWERD } from '../lipc/catalogue.js';
import { hasLipcCode, LipcCode } from '../lipc/errors.js';
import type { Lipc } from '../lipc/lipc.js';
import type { ReceivedMessage } from '../mqtt/packets.js';
import type { Messages } from './messages.js';
import { Rate } from './rate.js';

/** This many commands may come at once, and no more wait. */
const BURST = 10;
const COMMAND_EVERY_MS = 500;
const SCREEN_CHECKS = { count: 50, everyMs: 100 };
const REPLAYED = 'it is retained, and would run again at every wake. Delete it from the broker.';
const FLAGGED = 'it is flagged as retained. If the broker is ioBroker, set control.accept_retained = true.';

/** The only way from MQTT to LIPC. It can write four properties, each named here, and show a message. */
export class Commands {
  /** False while the broker may still be replaying old commands. */
  listening = false;
  private readonly rate: Rate;
  private waiting = 0;
  private last: Promise<void> = Promise.resolve();

  constructor(
    private readonly lipc: Pick<Lipc, 'get' | 'set'>,
    /** Has the device asked for a topic's value. */
    private readonly reread: (topic: string) => void,
    private readonly messages: Messages,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.rate = new Rate(BURST, COMMAND_EVERY_MS, clock);
  }

  receive({ topic, payload, retain }: ReceivedMessage, { allow, acceptRetained, device }: Config): void {
    const refuse = (reason: string): void =>
      this.log.noisy(`Ignored a command on ${quoted(topic)}: ${reason}`);
    const control = allow.find((name) => topic === `${device.prefix}/${CONTROLS[name]}/set`);
    const text = payload?.toString('latin1', 0, 16) ?? '';

    if (!control) refuse('control.allow does not name it.');
    else if (!this.listening) refuse(retain ? REPLAYED : 'it may be an old one. Wait until LISTENING is 1.');
    else if (retain && !acceptRetained) refuse(FLAGGED);
    else if (control === 'page' || control === 'night_mode') refuse('KOReader is not running.');
    else if (control === 'message') {
      const reason = this.messages.show(payload);
      if (reason) refuse(reason);
    } else if (!/^\d{1,4}(\.0+)?$/.test(text) || payload?.length !== text.length)
      refuse('it is not a whole number.');
    else if (this.waiting >= BURST || !this.rate.admits()) refuse('commands are coming too fast.');
    else {
      this.waiting++;
      this.last = this.last
        .then(() => this.apply(control, Number(text)))
        .catch((error: unknown) => refuse(messageOf(error)))
        .finally(() => this.waiting--);
    }
  }

  private async apply(control: 'screen' | 'frontlight' | 'warmth', value: number): Promise<void> {
    const limit = { screen: 1, warmth: USUAL_MAX_LEVEL, frontlight: undefined }[control];
    const max = limit ?? (await this.lipc.get(POWERD, 'flMaxIntensity'));
    if (value > max) throw new Error(`${value} is out of range. Use 0 to ${max}.`);
    if (control === 'screen') return this.setScreen(String(value));
    await this.lipc.set(POWERD, control === 'warmth' ? 'currentAmberLevel' : 'flIntensity', value);
    this.reread(CONTROLS[control]);
  }

  /** powerButton toggles, so it is pressed only from the other state, and the next command waits for the effect. */
  private async setScreen(wanted: string): Promise<void> {
    const current = async (): Promise<string | undefined> => screen(await this.lipc.get(POWERD, 'state'));
    const press = (): Promise<void> => this.lipc.set(POWERD, 'powerButton', 1);
    const before = await current();
    if (before === wanted) return;
    if (before === undefined) throw new Error('powerd is in a state that we do not know.');
    if (wanted === '0') await press();
    else {
      await this.lipc
        .set(POWERD, 'wakeUp', 1)
        .catch((error: unknown) =>
          hasLipcCode(error, LipcCode.NoSuchProperty) ? press() : Promise.reject(error),
        );
    }
    for (let check = 0; check < SCREEN_CHECKS.count; check++) {
      if ((await current()) === wanted) return;
      await new Promise<void>((resolve) => this.clock.after(SCREEN_CHECKS.everyMs, resolve));
    }
    throw new Error('the screen did not follow.');
  }
}
