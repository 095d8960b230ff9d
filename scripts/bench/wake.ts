import type { SimulatedKindle } from '../../src/simulator/kindle.js';

/** The ten topics that a wake must deliver. A book stays open, so APP is the only one that does not change. */
export const WAKE_TOPICS = [
  ...['CONNECTED', 'SCREEN_STATE', 'READING', 'BATTERY_STATE', 'CHARGING'],
  ...['FRONTLIGHT', 'WARMTH', 'WIFI_SIGNAL', 'APP', 'BOOK'],
];

/** Changes, without any event, all that the daemon has to read. Gives the ten payloads that a wake now leads to. */
export function changeInSleep({ powerd, wifid, reader }: SimulatedKindle, round: number): string[] {
  const [level, odd] = [round % 5, round % 2];
  const app = 'com.lab126.booklet.reader';
  powerd.set('battLevel', level);
  powerd.set('isCharging', odd);
  powerd.set('flIntensity', level);
  powerd.set('currentAmberLevel', level + 1);
  wifid.set('signalStrength', `${level}/5`);
  reader.set('allReaderData', `{"round":${round}}`);
  return [1, 1, 1, level, odd, level, level + 1, level, app, `{"round":${round}}`].map(String);
}
