// What happens to the demo's Kindle: by key, or as one evening.
import { coverJpeg } from './covers.js';
import type { SimulatedKindle } from './kindle.js';
import type { SimulatedKoreader } from './koreader.js';
import type { WifiLink } from './wifi.js';

export interface DemoDevices {
  kindle: SimulatedKindle;
  link: WifiLink;
  koreader: SimulatedKoreader;
  /** Publishes a message for the Kindle's screen. */
  send(text: string): void;
}

export interface Scene {
  caption: string;
  play(devices: DemoDevices): void;
  /** The topic and payload that show the scene has reached the subscriber. */
  outcome?: [topic: string, payload: string];
}

function setWifi({ kindle, link }: DemoDevices, up: boolean): void {
  link.set(up ? 'up' : 'down');
  if (up) kindle.joinWifi();
  else kindle.dropWifi();
}

const MOBY_DICK = {
  file: 'Moby Dick.azw3',
  title: 'Moby-Dick',
  authors: ['Herman Melville'],
  language: 'en',
};
const EMMA = {
  ...{ path: '/mnt/us/books/emma.epub', title: 'Emma', authors: ['Jane Austen'], page: 18, pages: 400 },
  chapters: [
    { page: 1, title: 'Chapter I' },
    { page: 20, title: 'Chapter II' },
  ],
};

/** Call it before the first scene. */
export function addDemoBooks(kindle: SimulatedKindle): void {
  kindle.addBook({ ...MOBY_DICK, percent: 31, cover: coverJpeg(1) });
}

const SCENES = {
  openBook: {
    caption: 'A book is opened',
    play: ({ kindle }) => kindle.openBook(MOBY_DICK.file),
    outcome: ['BOOK_TITLE', MOBY_DICK.title],
  },
  goHome: { caption: 'The book is put away', play: ({ kindle }) => kindle.goHome() },
  startKoreader: {
    caption: 'KOReader starts, and opens a book',
    play({ kindle, koreader }) {
      kindle.openScriptlet('koreader.sh');
      koreader.open({ ...EMMA, cover: coverJpeg(2) });
    },
  },
  quitKoreader: {
    caption: 'KOReader ends',
    play({ kindle, koreader }) {
      koreader.quit();
      kindle.goHome();
    },
  },
  turn: {
    caption: 'A page is turned',
    play({ kindle, koreader }) {
      if (koreader.page) koreader.turnTo(koreader.page + 1);
      else kindle.readTo(Math.min(100, (kindle.percent ?? 31) + 0.5));
    },
  },
  message: {
    caption: 'The doorbell rings',
    play: ({ send }) => send('Someone is at the door.'),
  },
  close: {
    caption: 'The cover closes',
    play: ({ kindle }) => kindle.sleep(),
    outcome: ['SCREEN_STATE', '0'],
  },
  open: { caption: 'The cover opens', play: ({ kindle }) => kindle.wake(), outcome: ['SCREEN_STATE', '1'] },
  plug: {
    caption: 'The charger goes in',
    play: ({ kindle }) => kindle.setCharging(true),
    outcome: ['CHARGING', '1'],
  },
  unplug: { caption: 'The charger comes out', play: ({ kindle }) => kindle.setCharging(false) },
  cut: { caption: 'Wi-Fi is cut', play: (devices) => setWifi(devices, false) },
  join: { caption: 'Wi-Fi is back', play: (devices) => setWifi(devices, true) },
} satisfies Record<string, Scene>;

export const EVENING: Scene[] = [
  SCENES.openBook,
  {
    caption: 'A chapter is read, and the battery drops',
    play({ kindle }) {
      kindle.readTo(34.5);
      kindle.setBattery(86);
    },
    outcome: ['BATTERY_STATE', '86'],
  },
  { ...SCENES.close, outcome: ['BOOK_PROGRESS', '34.5'] },
  {
    caption: 'A minute on, it prepares to suspend',
    play: ({ kindle }) => kindle.readyToSuspend(),
    outcome: ['CONNECTED', '0'],
  },
  {
    caption: 'It sleeps for an hour. Then the cover opens, with no Wi-Fi yet',
    play(devices) {
      setWifi(devices, false);
      devices.kindle.suspend();
      devices.kindle.wake('cover', 3600);
    },
  },
  { ...SCENES.join, outcome: SCENES.open.outcome },
  SCENES.plug,
  SCENES.close,
];

export const KEYS_HELP =
  'Keys: c cover, p charger, w Wi-Fi, b book, k KOReader, n next page, m message, q quit';

export function sceneForKey(key: string, { kindle, koreader }: DemoDevices): Scene | undefined {
  const book = kindle.openFile ? SCENES.goHome : SCENES.openBook;
  const scenes: Record<string, Scene> = {
    c: kindle.screenOn ? SCENES.close : SCENES.open,
    p: kindle.powerd.get('isCharging') ? SCENES.unplug : SCENES.plug,
    w: kindle.wifiUp ? SCENES.cut : SCENES.join,
    b: koreader.page ? SCENES.quitKoreader : book,
    k: koreader.page ? SCENES.quitKoreader : SCENES.startKoreader,
    n: SCENES.turn,
    m: SCENES.message,
  };
  return scenes[key];
}
