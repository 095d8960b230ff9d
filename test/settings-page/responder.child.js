// Answers one-shot mDNS queries as Home Assistant does. It runs only in the network namespace that network.js makes.
import { createSocket } from 'node:dgram';
import { decode, encode } from 'dns-packet';

const [address] = process.argv.slice(2);
const SERVICE = '_home-assistant._tcp.local';
const INSTANCE = `Our House.${SERVICE}`;
/** The first is that of its containers' bridge, which no other device can reach. */
const addressesOf = (name) => ['172.30.32.1', address].map((data) => ({ type: 'A', name, data }));
const REPLIES = {
  [SERVICE]: {
    answers: [{ type: 'PTR', name: SERVICE, data: INSTANCE }],
    additionals: [
      { type: 'SRV', name: INSTANCE, data: { target: '0f3a.local', port: 8123 } },
      ...addressesOf('0f3a.local'),
    ],
  },
  'homeassistant.local': { answers: addressesOf('HomeAssistant.local') },
};

const socket = createSocket('udp4');
const heard = new Set();
socket.on('message', (bytes, sender) => {
  const { id, questions } = decode(bytes);
  const reply = REPLIES[questions[0].name];
  // The first query gets only a damaged packet, so the asker has to survive that and ask again.
  const isRepeat = heard.has(id);
  heard.add(id);
  const packet = encode({ type: 'response', id, questions, ...reply });
  if (reply) socket.send(isRepeat ? packet : packet.subarray(0, 20), sender.port, sender.address);
});
socket.bind(5353, () => {
  socket.addMembership('224.0.0.251', address);
  console.log('listening');
});
