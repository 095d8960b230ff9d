// What a connection in persistent mode asks of the broker.
import type { Config } from '../config/parse.js';
import { homeAssistantFilters } from '../home-assistant/home-assistant.js';
import type { Message } from '../mqtt/packets.js';

export function commandFilter({ device }: Config): string {
  return `${device.prefix}/+/set`;
}

export function filtersOf(config: Config): string[] {
  return [...(config.allow.length > 0 ? [commandFilter(config)] : []), ...homeAssistantFilters(config)];
}

export function willOf({ device }: Config): Message {
  return { topic: `${device.prefix}/CONNECTED`, payload: '0', retain: true };
}
