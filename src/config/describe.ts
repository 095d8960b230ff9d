import { formatEndpoint } from '../mqtt/url.js';
import type { Config } from './parse.js';

function table(header: string, values: object): string {
  const set = Object.entries(values).filter(([, value]) => value !== undefined);
  return [header, ...set.map(([key, value]) => `${key} = ${JSON.stringify(value)}`)].join('\n');
}

/** The settings in force as TOML, defaults included, with the password hidden. */
export function describeConfig({ broker, device, homeAssistant, allow, logLevel, rules }: Config): string {
  return [
    table('[broker]', {
      url: formatEndpoint(broker),
      username: broker.username,
      password: broker.password === undefined ? undefined : '(hidden)',
      ...broker.files,
      server_name: broker.serverName,
      client_id: broker.clientId,
      qos: broker.qos,
      mode: broker.mode,
    }),
    table('[device]', device),
    table('[home_assistant]', homeAssistant),
    table('[control]', { allow }),
    table('[log]', { level: logLevel }),
    ...rules.map((rule) => table('[[rule]]', rule)),
  ].join('\n\n');
}
