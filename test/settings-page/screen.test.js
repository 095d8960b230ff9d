// The picture on the Kindle's screen, and the address that it shows.
import { PNG } from 'pngjs';
import { expect, test } from 'vitest';
import { listenAddress } from '../../src/settings-page/listen-address.ts';
import { drawScreen, screenSize } from '../../src/settings-page/screen/picture.ts';
import { decodeQrCode } from './rig.js';

test.for(['600x800', '758x1024', '1448x1072'])(
  'at %s it is an 8-bit grey PNG whose QR code reads',
  (size) => {
    const [shortAddress, code] = ['192.168.200.234:65535', '01234789'];
    const url = `http://${shortAddress}/#${code}`;
    const bytes = drawScreen({ url, shortAddress, code }, screenSize(size));
    const { width, height, depth, colorType, data } = PNG.sync.read(bytes);
    expect([`${width}x${height}`, depth, colorType]).toEqual([size, 8, 0]);
    expect(decodeQrCode(bytes)).toBe(url);
    const edges = Array.from({ length: height }, (_, y) =>
      [8, width - 8].map((x) => data[(y * width + x) * 4]),
    );
    expect(new Set(edges.flat()), 'no text is cut off').toEqual(new Set([255]));
  },
);

const LOOPBACK = { lo: [{ family: 'IPv4', address: '127.0.0.1', internal: true }] };
const ON_WIFI = {
  ...LOOPBACK,
  usb0: [{ family: 'IPv4', address: '192.0.2.244' }],
  wlan0: [
    { family: 'IPv6', address: '2001:db8::1' },
    { family: 'IPv4', address: '192.0.2.34' },
  ],
};

test.for([
  [undefined, ON_WIFI, { host: '192.0.2.34', port: 8321, shownHost: '192.0.2.34' }],
  [undefined, LOOPBACK, { host: '127.0.0.1', port: 8321, shownHost: '127.0.0.1' }],
  ['usb0:80', ON_WIFI, { host: '192.0.2.244', port: 80, shownHost: '192.0.2.244' }],
  ['0.0.0.0:0', ON_WIFI, { host: '0.0.0.0', port: 0, shownHost: '192.0.2.34' }],
  ['localhost:1', ON_WIFI, { host: '127.0.0.1', port: 1, shownHost: '127.0.0.1' }],
])('--listen %s', ([text, interfaces, expected]) => {
  expect(listenAddress(text, () => interfaces)).toEqual(expected);
});

test.for([
  ['8321', /HOST:PORT/],
  ['lo:65536', /HOST:PORT/],
  ['kindle.example:80', /IPv4 address/],
  ['wlan0:8321', /not on Wi-Fi/],
])('--listen %s is refused', ([text, message]) => {
  expect(() => listenAddress(text, () => LOOPBACK)).toThrow(message);
});
