// How the daemon connects to the broker under one config, and who gets the messages of a held connection.
import type { Log } from '../common/log.js';
import type { Settings } from '../config/load.js';
import type { Config } from '../config/parse.js';
import { type CommandTopics, commandFilter } from '../control/command-topics.js';
import type { Route } from '../delivery/session.js';
import { BirthFilter } from '../home-assistant/birth-filter.js';
import { birthTopic } from '../home-assistant/discovery.js';
import { type HomeAssistant, homeAssistantFilters } from '../home-assistant/home-assistant.js';
import type { Message, ReceivedMessage } from '../mqtt/packets.js';
import type { DeviceState } from '../state/device-state.js';

interface Parts {
  /** The client id, unless the config gives one. */
  id: string;
  state: DeviceState;
  commandTopics: CommandTopics;
  homeAssistant: HomeAssistant;
  log: Log;
}

export function filtersOf(config: Config): string[] {
  return [...(config.allow.length > 0 ? [commandFilter(config)] : []), ...homeAssistantFilters(config)];
}

export function willOf({ device }: Config): Message {
  return { topic: `${device.prefix}/CONNECTED`, payload: '0', retain: true };
}

export function routeFor(settings: Settings, { id, state, commandTopics, homeAssistant, log }: Parts): Route {
  const { mode, waitForConnack, clientId = id } = settings.broker;
  const options = { ...settings.access, clientId };
  if (mode === 'oneshot') return { options, waitForConnack };

  const births = new BirthFilter(settings.acceptRetained, state.clock);
  const onMessage = (message: ReceivedMessage): void => {
    if (message.topic !== birthTopic(settings)) commandTopics.receive(message);
    else if (births.isLive(message)) homeAssistant.receiveBirth(message.payload?.toString());
  };
  return {
    waitForConnack,
    options: { ...options, will: willOf(settings), onMessage },
    listener: {
      wanted: () => state.inUse,
      filters: filtersOf(settings),
      subscribed(filter, granted) {
        if (!granted) log.noisy(`The broker denied the subscription to ${filter}. Check its access rules.`);
        else if (filter === commandFilter(settings)) commandTopics.subscribed();
        else births.subscribed();
      },
      caughtUp: () => commandTopics.cleared(),
      stopped: () => commandTopics.stopListening(),
    },
  };
}
