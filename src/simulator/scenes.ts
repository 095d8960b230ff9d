// What happens to the demo's Kindle: by key, or as one evening.
import type { SimulatedKindle } from './kindle.js';
import type { WifiLink } from './wifi.js';

export interface Stage {
  kindle: SimulatedKindle;
  link: WifiLink;
}

export interface Scene {
  caption: string;
  play(stage: Stage): void;
  /** The topic and payload that show the scene has reached the subscriber. */
  outcome?: [topic: string, payload: string];
}

function setWifi({ kindle, link }: Stage, up: boolean): void {
  link.set(up ? 'up' : 'down');
  if (up) kindle.joinWifi();
  else kindle.dropWifi();
}

const BOOK = 'Moby Dick.azw3';

const SCENES = {
  openBook: {
    caption: 'A book is opened',
    play: ({ kindle }) => kindle.openBook(BOOK),
    outcome: ['BOOK_FILE', BOOK],
  },
  goHome: { caption: 'The book is put away', play: ({ kindle }) => kindle.goHome() },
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
  cut: { caption: 'Wi-Fi is cut', play: (stage) => setWifi(stage, false) },
  join: { caption: 'Wi-Fi is back', play: (stage) => setWifi(stage, true) },
} satisfies Record<string, Scene>;

export const EVENING: Scene[] = [
  SCENES.openBook,
  {
    caption: 'The battery drops',
    play: ({ kindle }) => kindle.setBattery(86),
    outcome: ['BATTERY_STATE', '86'],
  },
  SCENES.close,
  {
    caption: 'A minute on, it prepares to suspend',
    play: ({ kindle }) => kindle.readyToSuspend(),
    outcome: ['CONNECTED', '0'],
  },
  {
    caption: 'It sleeps for an hour. Then the cover opens, with no Wi-Fi yet',
    play(stage) {
      setWifi(stage, false);
      stage.kindle.suspend();
      stage.kindle.wake('cover', 3600);
    },
  },
  { ...SCENES.join, outcome: SCENES.open.outcome },
  SCENES.plug,
  SCENES.close,
];

export const KEYS_HELP = 'Keys: c cover, p charger, w Wi-Fi, b book, q quit';

export function sceneForKey(key: string, kindle: SimulatedKindle): Scene | undefined {
  const scenes: Record<string, Scene> = {
    c: kindle.screenOn ? SCENES.close : SCENES.open,
    p: kindle.powerd.get('isCharging') ? SCENES.unplug : SCENES.plug,
    w: kindle.wifiUp ? SCENES.cut : SCENES.join,
    b: kindle.reader.get('allReaderData') === '{}' ? SCENES.openBook : SCENES.goHome,
  };
  return scenes[key];
}
