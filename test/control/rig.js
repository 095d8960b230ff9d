import { Log } from '../../src/common/log.ts';
import { Commands } from '../../src/control/commands.ts';
import { CONTROLS } from '../../src/kindle/topics.ts';
import { LipcCode, LipcError } from '../../src/lipc/errors.ts';
import { DeviceState } from '../../src/state/device-state.ts';
import { VirtualClock } from '../support/virtual-clock.js';

export const lipcError = (code = LipcCode.NoSuchProperty) => new LipcError(code, 'lipcErr', {});

/**
 * Commands on a Kindle of plain objects, in virtual time, with the screen on and every control allowed.
 * `powerd` holds properties, and `onWrite` what a write does instead of being stored; an Error in either is thrown.
 * `writes` lists each write as "property=value".
 */
export function controlRig() {
  const clock = new VirtualClock();
  const state = new DeviceState(clock);
  state.set('SCREEN_STATE', '1');
  const powerd = { state: 'active', flMaxIntensity: 24 };
  const [writes, lines, rereads] = [[], [], []];

  /** The screen changes, and powerd announces it. */
  const setScreen = (on) => {
    powerd.state = on ? 'active' : 'screenSaver';
    state.set('SCREEN_STATE', on ? '1' : '0');
    if (on) state.emit('screenOn', 1000);
  };
  const onWrite = {
    powerButton: () => clock.after(250, () => setScreen(powerd.state !== 'active')),
    wakeUp: () => clock.after(250, () => setScreen(true)),
  };
  const orThrow = (value) => {
    if (value instanceof Error) throw value;
    return value;
  };
  const serviceOf = (property) => `com.lab126.${property === 'pillowAlert' ? 'pillow' : 'powerd'}`;
  const lipc = {
    get: async (service, property) =>
      orThrow((service === serviceOf(property) ? powerd[property] : undefined) ?? lipcError()),
    async set(service, property, value) {
      if (service !== serviceOf(property)) throw lipcError();
      writes.push(`${property}=${value}`);
      await orThrow(onWrite[property])?.(value);
    },
  };
  const koreader = {
    report: undefined,
    takesCommands: true,
    commands: [],
    messages: [],
    read: () => koreader.report,
    show: (text) => koreader.messages.push(text),
    send: (command) => Boolean(koreader.report && koreader.takesCommands && koreader.commands.push(command)),
    start(book) {
      koreader.report = { book };
      state.koreaderRuns = true;
    },
  };
  const log = new Log((line) => lines.push(line.slice(line.indexOf(' ') + 1).trim()), clock);
  const commands = new Commands({
    lipc,
    log,
    clock,
    state,
    koreader,
    reread: (topic) => rereads.push(topic),
  });
  commands.listening = true;
  const config = { allow: Object.keys(CONTROLS), acceptRetained: false, rules: [], device: { prefix: 'K' } };

  /** Hands a command over, and lets no time pass. A null payload is one that was too large to keep. */
  const receive = (topic, payload, retain = false) =>
    commands.receive(
      { topic: `K/${topic}/set`, payload: payload === null ? null : Buffer.from(payload), retain },
      config,
    );
  return {
    ...{
      clock,
      state,
      powerd,
      onWrite,
      writes,
      lines,
      rereads,
      koreader,
      commands,
      config,
      setScreen,
      receive,
    },
    pass: (ms) => clock.advance(ms),
    /** Sends a command and lets it run. Resolves to the reason for which it was ignored, if it was. */
    async send(topic, payload, { retain, ms = 0 } = {}) {
      const before = lines.length;
      receive(topic, payload, retain);
      await clock.advance(ms);
      return lines[before]?.replace(`warn Ignored a command on "K/${topic}/set": `, '');
    },
  };
}
