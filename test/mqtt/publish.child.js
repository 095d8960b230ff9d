// Publishes to the URL given, then prints whether Node's TLS module has been loaded.
import { publishOnce } from '../../src/index.ts';

const [url, ca] = process.argv.slice(2);
const loaded = (name) => process.moduleLoadList.includes(`NativeModule ${name}`);

publishOnce(
  url,
  { topic: 't', payload: '1', retain: true },
  { timeoutMs: 600_000, tls: ca ? { ca } : undefined },
)
  .catch((error) => error.code)
  .then((error) => console.log(JSON.stringify({ error, tls: loaded('tls') })));
