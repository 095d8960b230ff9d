import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Log } from '../../src/common/log.ts';
import { KoreaderChannel } from '../../src/reading/koreader/channel.ts';
import { startKoreader } from '../support/koreader.js';
import { scratch } from '../support/process.js';

export const BOOK = {
  file: '/mnt/us/books/salt.epub',
  title: 'The Salt Road',
  authors: ['Ada Quill', 'Bo Reed'],
  series: 'Roads',
  seriesIndex: 2.5,
  language: 'en',
  pages: 300,
  chapters: [
    { page: 5, title: 'Ebb' },
    { page: 100, title: 'Flood' },
  ],
};

/** The daemon's end, not yet started, under a root of its own. */
export function channelRig() {
  const root = scratch();
  const lines = [];
  const channel = new KoreaderChannel(root, new Log((line) => lines.push(line)));
  onTestFinished(() => channel.stop());
  const folder = join(root, 'var/tmp/kindle-mqtt');
  return { root, channel, lines, folder, file: join(folder, 'koreader.json') };
}

/** Both ends, with KOReader in the file browser, or in `book`. `command` sends one, and lets KOReader read it. */
export async function pluginRig({ book, ...options } = {}) {
  const rig = channelRig();
  const koreader = await startKoreader(rig.root, options);
  if (book) await koreader.open(book);
  const command = async (name, value) => {
    const taken = rig.channel.send({ name, value });
    await koreader.readDevices(Math.floor(Date.now() / 1000));
    return taken;
  };
  return { ...rig, koreader, command };
}
