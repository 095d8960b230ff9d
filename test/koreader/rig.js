import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Log } from '../../src/common/log.ts';
import { KoreaderChannel } from '../../src/reading/koreader/channel.ts';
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
