import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './process.js';

const CONFIG = `
[req]
distinguished_name = subject
[subject]
[ca]
default_ca = issuer
[issuer]
database = index.txt
serial = serial.txt
new_certs_dir = .
default_md = sha256
unique_subject = no
policy = policy
copy_extensions = copy
[policy]
commonName = supplied
`;
const LOOPBACK = 'DNS:localhost,IP:127.0.0.1';
const DAY_MS = 86_400_000;

const inDays = (days) => new Date(Date.now() + days * DAY_MS).toISOString().replace(/[-:T]|\.\d+/g, '');

/**
 * Paths of new PEM files that go when the test ends. `ca` issued every `{ cert, key }` pair; `otherCa` issued
 * none. `server`, `expired` and `notYetValid` are for localhost and 127.0.0.1, `otherName` for broker.example.
 * `expiring` is like `server`, with half a day left. `issue(commonName, subjectAltName)` makes one more pair.
 */
export function makeCertificates() {
  const folder = scratch();
  const openssl = (line) => execFileSync('openssl', line.split(' '), { cwd: folder, stdio: 'pipe' });
  const files = { 'openssl.cnf': CONFIG, 'index.txt': '', 'serial.txt': '01\n' };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);

  const request = (name, commonName = name) =>
    `req -config openssl.cnf -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout ${name}.key -subj /CN=${commonName}`;
  const authority = (name) => {
    openssl(`${request(name)} -x509 -days 30 -addext basicConstraints=critical,CA:TRUE -out ${name}.crt`);
    return join(folder, `${name}.crt`);
  };
  const issue = (name, names, from = -1, to = 30, commonName = name) => {
    const extension = names ? ` -addext subjectAltName=${names}` : '';
    openssl(`${request(name, commonName)}${extension} -out ${name}.csr`);
    openssl(
      `ca -config openssl.cnf -batch -notext -cert ca.crt -keyfile ca.key -in ${name}.csr -out ${name}.crt ` +
        `-startdate ${inDays(from)} -enddate ${inDays(to)}`,
    );
    return { cert: join(folder, `${name}.crt`), key: join(folder, `${name}.key`) };
  };
  let extras = 0;
  const made = {
    ca: authority('ca'),
    issue: (commonName, names) => issue(`extra-${extras++}`, names, -1, 30, commonName),
  };
  // Each takes a run or two of openssl, so it is made when it is first asked for.
  for (const [key, make] of Object.entries({
    otherCa: () => authority('other-ca'),
    server: () => issue('server', LOOPBACK),
    client: () => issue('client', 'DNS:kindle.example'),
    otherName: () => issue('other-name', 'DNS:broker.example'),
    expiring: () => issue('expiring', LOOPBACK, -1, 0.5),
    expired: () => issue('expired', LOOPBACK, -20, -10),
    notYetValid: () => issue('not-yet-valid', LOOPBACK, 10, 20),
  })) {
    let value;
    Object.defineProperty(made, key, { enumerable: true, get: () => (value ??= make()) });
  }
  return made;
}

/** The `settings` that make `startMosquitto` speak TLS only, with `pair` as its certificate. */
export function tlsSettings({ ca, server }, pair = server) {
  return [`cafile ${ca}`, `certfile ${pair.cert}`, `keyfile ${pair.key}`];
}
