// A Kindle and a second device on a network of this test's own: two network namespaces, joined by a veth pair.
// The Kindle's side has the real iptables with a Kindle's rules, and runs the real settings.sh with this computer's Node.
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT, run, scratch, start } from '../support/process.js';
import { until } from '../support/wait.js';

export const [KINDLE, PEER] = ['192.0.2.34', '192.0.2.20'];
export const RUN = '/var/run/kindle-mqtt';

/**
 * Announces a Home Assistant with the library that it uses itself. Its first address is that of its containers' bridge,
 * which no other device can reach. Beside it, another program answers every query with a damaged packet.
 */
const HOME_ASSISTANT = `
import socket, zeroconf
kind = '_home-assistant._tcp.local.'
service = zeroconf.ServiceInfo(kind, 'Our House.' + kind, port=8123, server='homeassistant.local.',
                               parsed_addresses=['172.30.32.1', '${PEER}'])
responder = zeroconf.Zeroconf(interfaces=['${PEER}'])
responder.register_service(service)
other = socket.socket(type=socket.SOCK_DGRAM)
other.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
other.bind(('', 5353))
print('announced')
while True:
    query, sender = other.recvfrom(9000)
    if sender[1] != 5353:
        other.sendto(query[:15], sender)
`;

/** The release is a copy in the temporary folder, since the Kindle's own mounts may hide the checkout. */
function writeRelease() {
  const release = scratch();
  cpSync(join(ROOT, 'scripts/device'), join(release, 'service'), { recursive: true });
  cpSync(join(ROOT, 'dist/device'), join(release, 'app'), { recursive: true });
  mkdirSync(join(release, 'bin'));
  writeFileSync(
    join(release, 'bin/kindle-mqtt'),
    `exec "${process.execPath}" ${release}/app/main.cjs "$@"\n`,
  );
  return release;
}

async function startNamespace(command, args) {
  const holder = start(command, [...args, 'sh', '-c', 'echo ready && exec sleep 3600']);
  await holder.printed('ready');
  return holder.child.pid;
}

export async function startNetwork() {
  const release = writeRelease();
  const unshare = await startNamespace('unshare', ['-Urnmpf', '--mount-proc', '--kill-child']);
  const kindlePid = readFileSync(`/proc/${unshare}/task/${unshare}/children`, 'utf8').trim();
  const enter = (pid, ...kinds) => ['-t', pid, '-U', '--preserve-credentials', ...kinds];
  const peerPid = await startNamespace('nsenter', [...enter(kindlePid), 'unshare', '-n']);
  const shell = (entry) => async (script) => {
    const { code, stdout, stderr } = await run('nsenter', [...entry, 'sh', '-c', script]);
    return { code, output: (stdout + stderr).trim() };
  };
  const [onKindle, onPeer] = [shell(enter(kindlePid, '-n', '-m', '-p')), shell(enter(peerPid, '-n'))];

  const cable = `ip link add eth0 type veth peer name wlan0 netns ${kindlePid}`;
  const address = (name, own) => `ip address add ${own}/24 dev ${name} && ip link set ${name} up`;
  expect(await onPeer(`${cable} && ${address('eth0', PEER)}`)).toEqual({ code: 0, output: '' });
  expect(
    await onKindle(`set -e
      for folder in /run /var/local /mnt; do mount -t tmpfs tmpfs $folder; done
      mkdir -p /mnt/us/documents /var/local/kindle-mqtt
      echo 'echo "$1" >>/run/service-calls' >/var/local/kindle-mqtt/kindle-mqtt
      ${address('wlan0', KINDLE)}
      iptables -P INPUT DROP
      iptables -A INPUT -m conntrack --ctstate ESTABLISHED,RELATED -j ACCEPT`),
  ).toEqual({ code: 0, output: '' });
  await until(async () => (await onKindle('ip link show wlan0')).output.includes('state UP'));

  let code;
  const settings = (args = '') => onKindle(`sh ${release}/service/settings.sh ${args}`);
  return {
    onKindle,
    settings,
    rules: async () => (await onKindle('iptables -S INPUT')).output.split('\n'),
    /** This Kindle has no tool that draws, so the script prints the code. */
    async openPage() {
      const opened = await settings();
      expect(opened).toEqual({
        code: 0,
        output: expect.stringContaining(`Open ${KINDLE}:8321 in a browser`),
      });
      code = /code (\d+) (\d+)/.exec(opened.output).slice(1).join('');
      return code;
    },
    /** Makes one of the page's calls from the second device. */
    async call(name, body = {}) {
      const options = JSON.stringify({
        method: 'POST',
        headers: { Authorization: `Bearer ${code}` },
        body: JSON.stringify(body),
      });
      const script = `fetch('http://${KINDLE}:8321/api/${name}', ${options}).then((r) => r.text()).then(console.log)`;
      const { stdout, stderr } = await run('nsenter', [
        ...enter(peerPid, '-n'),
        process.execPath,
        '-e',
        script,
      ]);
      expect(stderr).toBe('');
      return JSON.parse(stdout);
    },
    startHomeAssistant: () =>
      start('nsenter', [...enter(peerPid, '-n'), '/usr/bin/python3', '-uc', HOME_ASSISTANT]).printed(
        'announced',
      ),
  };
}
