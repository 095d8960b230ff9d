import { refusalOf } from '../kindle/rules.js';
import { hostTrap } from '../mqtt/hosts.js';
import type { Endpoint } from '../mqtt/url.js';
import type { Config } from './parse.js';

function portTrap({ port, secure }: Endpoint): string | undefined {
  if (port === 8123) return "That is Home Assistant's web page. Its broker usually has 1883.";
  if (port === 8883 && !secure) return 'That is usually for TLS, which needs mqtts://.';
  if (port === 1883 && secure) return 'That usually has no TLS. Use mqtt://, or port 8883.';
  return undefined;
}

/** What is valid and yet unlikely to work on a Kindle, each as one line that is safe to share. */
export function warningsOf({ broker, rules, ignored = [] }: Config & { ignored?: string[] }): string[] {
  const [host, port] = [hostTrap(broker.host), portTrap(broker)];
  return [
    ...(host ? [`broker.url names ${broker.host}. ${host}`] : []),
    ...(port ? [`broker.url has port ${broker.port}. ${port}`] : []),
    ...rules.flatMap((rule) => refusalOf(rule) ?? []),
    ...ignored.map(
      (path) => `${path} is ignored, as the same name without .txt exists too. Keep one of them.`,
    ),
  ];
}
