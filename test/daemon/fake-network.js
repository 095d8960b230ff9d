// A network and a broker in virtual time, for schedules that would take days on real ones.
import mqtt from 'mqtt-packet';
import { MqttError } from '../../src/mqtt/errors.ts';

/** Takes the first whole packet off `link.bytes`. */
function nextPacket(link) {
  let length = 0;
  let start = 1;
  for (let digit = 0x80; digit > 0x7f; start++) {
    digit = link.bytes[start];
    if (digit === undefined) return undefined;
    length |= (digit & 0x7f) << (7 * (start - 1));
  }
  if (link.bytes.length < start + length) return undefined;
  const packet = { header: link.bytes[0], body: link.bytes.subarray(start, start + length) };
  link.bytes = link.bytes.subarray(start + length);
  return packet;
}

function text(body, offset) {
  const end = offset + 2 + body.readUInt16BE(offset);
  return [body.toString('utf8', offset + 2, end), end];
}

export class FakeNetwork {
  /** For new connections: up, refused, blackhole, silent, denied, torn (dies after `tearAfter` bytes) or cut (is reset then). */
  mode = 'up';
  tearAfter = 0;
  /** Hangs up on a PUBLISH that comes in one piece with the CONNECT. */
  strict = false;
  /** Hangs up on each `{ topic, size, subscribes }` for which this is true, after taking what came before. */
  refuses = () => false;
  /** Answers the subscription to each filter for which this is true with a refusal. */
  denies = () => false;
  /** The link is reset at each write for which this is true. */
  resets = () => false;
  retained = new Map();
  received = [];
  /** For each write that arrived, the topics that it published or subscribed to. */
  batches = [];
  /** Every connection so far. */
  links = [];
  session = undefined;

  constructor(clock, latencyMs = 5) {
    this.clock = clock;
    this.travel = (run) => clock.after(latencyMs, run, 'network');
  }

  get open() {
    return this.links.filter((link) => !link.over);
  }

  values(topic) {
    return this.received.filter((message) => message.topic === topic).map(({ payload }) => payload);
  }

  /** Neither side is told. */
  killLinks() {
    for (const link of this.links) link.dead = true;
  }

  restartBroker() {
    this.retained.clear();
    this.session = undefined;
    for (const link of this.open) this.hangUp(link);
  }

  /** From another client to the one that is connected. */
  deliver(topic, payload, retain = false) {
    this.answer(this.session, mqtt.generate({ cmd: 'publish', topic, payload, retain }));
  }

  dial = (_target, events) => {
    const { mode } = this;
    const link = {
      events,
      mode,
      at: this.clock.now(),
      bytes: Buffer.alloc(0),
      dead: mode === 'silent',
      writes: 0,
    };
    link.budget = mode === 'torn' || mode === 'cut' ? this.tearAfter : Infinity;
    this.links.push(link);
    this.travel(() => {
      if (link.over || mode === 'blackhole') return;
      link.over = mode === 'refused';
      if (link.over) events.closed(new MqttError('unreachable', 'Refused.'));
      else events.ready();
    });
    // What is on the wire still arrives after a reset.
    const write = (bytes) => this.travel(() => this.arrive(link, bytes));
    const reset = () => {
      link.over = true;
      this.travel(() => link.dead || this.hangUp(link));
    };
    return { write, end: write, reset };
  };

  answer(link, bytes) {
    if (link.budget <= 0) return;
    // What one write calls forth travels as one piece.
    if (link.answers?.at === this.clock.now()) return link.answers.bytes.push(...bytes);
    const answers = { at: this.clock.now(), bytes: [...bytes] };
    link.answers = answers;
    this.travel(() => link.over || link.dead || link.events.data(Buffer.from(answers.bytes)));
  }

  hangUp(link) {
    if (this.session === link) {
      this.session = undefined;
      if (link.will) this.publish(link.will);
    }
    link.closed = true;
    this.travel(() => {
      if (link.over || link.dead) return;
      link.over = true;
      link.events.closed();
    });
  }

  publish({ topic, payload, retain }) {
    this.received.push({ topic, payload });
    if (retain && payload) this.retained.set(topic, payload);
    else if (retain) this.retained.delete(topic);
  }

  arrive(link, bytes) {
    if (link.dead) return;
    link.writes++;
    this.batches.push([]);
    if (this.resets()) return this.hangUp(link);
    link.bytes = Buffer.concat([
      link.bytes,
      bytes.subarray(0, Math.max(0, Math.min(bytes.length, link.budget))),
    ]);
    link.budget -= bytes.length;
    for (let packet = nextPacket(link); packet && !link.closed; packet = nextPacket(link))
      this.handle(link, packet);
    if (link.mode === 'cut' && link.budget <= 0) this.hangUp(link);
  }

  handle(link, { header, body }) {
    const type = header >> 4;
    if (type === 1) {
      link.early = link.bytes.length > 0;
      if (this.strict && link.early) return this.hangUp(link);
      this.answer(link, [0x20, 2, 0, link.mode === 'denied' ? 5 : 0]);
      if (link.mode === 'denied') return this.hangUp(link);
      if (this.session) this.hangUp(this.session);
      this.session = link;
      if (body[7] & 0x04) {
        const [topic, end] = text(body, text(body, 10)[1]);
        link.will = { topic, payload: text(body, end)[0], retain: true };
      }
    } else if (type === 3) {
      const [topic, end] = text(body, 0);
      this.batches.at(-1).push(topic);
      if (this.refuses({ topic, size: body.length })) return this.hangUp(link);
      const idLength = header & 0x02;
      this.publish({ topic, payload: body.toString('utf8', end + idLength), retain: header & 1 });
      if (idLength) this.answer(link, [0x40, 2, body[end], body[end + 1]]);
    } else if (type === 8) {
      this.batches.at(-1).push(text(body, 2)[0]);
      if (this.refuses({ topic: text(body, 2)[0], size: body.length, subscribes: true }))
        return this.hangUp(link);
      this.subscribed?.(text(body, 2)[0]);
      const codes = [];
      for (let offset = 2; offset < body.length; offset = text(body, offset)[1] + 1)
        codes.push(this.denies(text(body, offset)[0]) ? 0x80 : 0);
      this.answer(link, [0x90, 2 + codes.length, body[0], body[1], ...codes]);
    } else if (type === 12) {
      this.answer(link, [0xd0, 0]);
    } else if (type === 14) {
      link.will = undefined;
      this.hangUp(link);
    }
  }
}
