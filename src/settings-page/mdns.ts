// Asks the local network by multicast DNS, which the Kindle's own resolver cannot do.
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { type Answer, decode, encode, type Question } from 'dns-packet';
import { isOwnAddress } from '../mqtt/hosts.js';
import type { Suggestion } from './protocol.js';

const GROUP = '224.0.0.251';
const MDNS_PORT = 5353;
const HOME_ASSISTANT = '_home-assistant._tcp.local';
/** Wi-Fi loses multicast packets often, so a question is sent several times. */
const ROUNDS = 4;
const ROUND_MS = 500;
const MAX_REPLIES = 50;
const MAX_SUGGESTIONS = 4;

interface Reply {
  sender: string;
  records: Answer[];
}

const sameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

function addressesOf(name: string, records: Answer[]): string[] {
  return records.flatMap((record) => (record.type === 'A' && sameName(record.name, name) ? record.data : []));
}

/** A computer also lists the addresses of its containers and VPNs, so the one that it answered from comes first. */
function bestAddress(addresses: string[], sender: string): string | undefined {
  const usable = addresses.filter((address) => !isOwnAddress(address));
  if (usable.includes(sender)) return sender;
  return usable.find((address) => !address.startsWith('169.254.')) ?? usable[0];
}

function suggestionsIn({ sender, records }: Reply): Suggestion[] {
  return records.flatMap((pointer) => {
    if (pointer.type !== 'PTR' || !sameName(pointer.name, HOME_ASSISTANT)) return [];
    const addresses = records.flatMap((service) =>
      service.type === 'SRV' && sameName(service.name, pointer.data)
        ? addressesOf(service.data.target, records)
        : [],
    );
    const name = pointer.data.slice(0, -HOME_ASSISTANT.length - 1).slice(0, 63);
    return { name, address: bestAddress(addresses, sender) ?? sender };
  });
}

/**
 * Sends one-shot queries (RFC 6762, section 5.1), which are answered straight to the port that asked. The firewall does
 * not take those answers for replies, so the port is a fixed one that it can be opened for. On loopback nothing is sent.
 */
export class MulticastDns {
  private lastQuery: Promise<unknown> = Promise.resolve();

  constructor(
    /** Our address on the network that is asked. */
    private readonly address: string,
    private readonly port: number,
  ) {}

  /** The IPv4 address of a `.local` name, if some device claims it. */
  async resolve(host: string): Promise<string | undefined> {
    const name = host.replace(/\.$/, '');
    const found = await this.query(
      { type: 'A', name },
      ({ records, sender }) => bestAddress(addressesOf(name, records), sender) ?? [],
    );
    return found[0];
  }

  async findHomeAssistant(): Promise<Suggestion[]> {
    const found = await this.query({ type: 'PTR', name: HOME_ASSISTANT }, suggestionsIn);
    return [...new Map(found.map((one) => [one.address, one])).values()].slice(0, MAX_SUGGESTIONS);
  }

  /** Queries share one port, so each waits for the one before. */
  private query<T>(question: Question, read: (reply: Reply) => T | T[]): Promise<T[]> {
    if (isOwnAddress(this.address)) return Promise.resolve([]);
    const query = this.lastQuery.then(() => this.ask(question, read));
    this.lastQuery = query;
    return query;
  }

  /** Ends with the first round that has brought a result. A network error counts as no answer. */
  private ask<T>(question: Question, read: (reply: Reply) => T | T[]): Promise<T[]> {
    const packet = encode({ type: 'query', id: randomInt(0x10000), questions: [question] });
    const socket = createSocket('udp4');
    const results: T[] = [];
    let timer: NodeJS.Timeout | undefined;
    const round = (number: number): void => {
      if (number > ROUNDS || results.length > 0) return void socket.close();
      socket.send(packet, MDNS_PORT, GROUP, () => {});
      timer = setTimeout(round, ROUND_MS, number + 1);
    };
    socket.on('message', (bytes, { address, port }) => {
      if (port !== MDNS_PORT || results.length >= MAX_REPLIES) return;
      try {
        const { type, answers = [], additionals = [] } = decode(bytes);
        if (type !== 'response') return;
        results.push(...([read({ sender: address, records: [...answers, ...additionals] })].flat() as T[]));
      } catch {
        // Any device on the network can send a damaged packet.
      }
    });
    socket.once('error', () => socket.close());
    // Linux sends multicast through the interface that has the bound address.
    socket.bind(this.port, this.address, () => round(1));
    return new Promise((resolve) => {
      socket.on('close', () => {
        clearTimeout(timer);
        resolve(results);
      });
    });
  }
}
