import { formatEndpoint } from '../mqtt/url.js';
import type { Config } from './parse.js';
import { warningsOf } from './warnings.js';

function table(header: string, values: object): string {
  const set = Object.entries(values).filter(([, value]) => value !== undefined);
  return [header, ...set.map(([key, value]) => `${key} = ${JSON.stringify(value)}`)].join('\n');
}

/** The settings in force as TOML, defaults included, with the password hidden and any warnings on top. */
export function describeConfig(config: Config): string {
  const { broker, device, homeAssistant, allow, acceptRetained, reading, logLevel, rules } = config;
  return [
    ...warningsOf(config).map((warning) => `# Warning: ${warning}`),
    table('[broker]', {
      url: formatEndpoint(broker),
      username: broker.username,
      password: broker.password === undefined ? undefined : '(hidden)',
      ...broker.files,
      server_name: broker.serverName,
      client_id: broker.clientId,
      qos: broker.qos,
      mode: broker.mode,
      wait_for_connack: broker.waitForConnack,
    }),
    table('[device]', device),
    table('[home_assistant]', homeAssistant),
    table('[control]', { allow, accept_retained: acceptRetained }),
    table('[reading]', {
      details: reading.details,
      highlights: reading.highlights,
      idle_minutes: reading.idleMinutes,
      ignore: reading.ignore,
      time_zone: reading.timeZone,
    }),
    table('[log]', { level: logLevel }),
    ...rules.map((rule) => table('[[rule]]', rule)),
  ].join('\n\n');
}
