import { sha256 } from '../common/hashes.js';

export interface Identity {
  /** 22 letters and digits, so that it is also a client id that every broker takes. */
  id: string;
  model: string;
  firmware?: string;
}

/** The codes inside serial numbers, as the KindleTool project has collected them. */
const MODELS: Record<string, string> = {
  '4': '0E 23',
  Touch: '0F 10 11 12',
  'Paperwhite 1': '1B 1C 1D 1F 20 24',
  'Paperwhite 2': '17 5A 5F 60 61 62 D4 D5 D6 D7 D8 F2 F4 F9',
  'Paperwhite 3': '0G1 0G2 0G4 0G5 0G6 0G7 0KB 0KC 0KD 0KE 0KF 0KG 0LK 0LL',
  'Paperwhite 4': '0PL 0PP 0T1 0T2 0T3 0T4 0T5 0T6 0T7 0TJ 0TK 0TL 0TM 0TN 102 103 16Q 16R 16S 16T 16U 16V',
  'Paperwhite 5': '1LG 1PX 1Q0 1VD 219 21A 2BH 2BJ 2DK',
  'Paperwhite 6': '33W 33X 346 349 3H3 3H5 3H8 3HA 3J5 3JS',
  Voyage: '13 2A 4F 52 53 54',
  'Oasis 1': '0GC 0GD 0GR 0GS 0GT 0GU',
  'Oasis 2': '0LM 0LN 0LP 0LQ 0P1 0P2 0P6 0P7 0P8 0S1 0S2 0S3 0S4 0S7 0SA',
  'Oasis 3': '0WL 0WM 0WN 0WP 0WQ 11L',
  'Basic 2014': 'C6 DD',
  'Basic 2016': '0DU 0K9 0KA',
  'Basic 2019': '0VB 0WF 0WG 0WH 0WJ 10L',
  'Basic 2022': '1XH 22C 22D 23A 25T 2AP 2AQ',
  'Basic 2024': '3KM 3L2 3L3 3L4 3L5 3L6 A89',
  Scribe: '227 23L 23M 263 270 27J 2BL 2BM',
  'Scribe 2024': '3UV 3V0 3V1 3X3 3X4 3X5 41D 41E',
  Colorsoft: '34X 3H2 3H4 3H6 3H7 3H9 3HB 3J6 3JT 455 456 4EP',
};

/**
 * The ids of Home Assistant's entities are built from this value, so it must never change for a given serial number.
 */
export function idOf(serial: string): string {
  return `kindle${sha256(`kindle-mqtt ${serial}`).slice(0, 16)}`;
}

export function modelOf(serial: string): string {
  const code = serial.startsWith('G') ? serial.slice(3, 6) : serial.slice(2, 4);
  const name = Object.keys(MODELS).find((model) => MODELS[model]?.split(' ').includes(code));
  return name ? `Kindle ${name}` : 'Kindle';
}

/** Gives the firmware's version, from the text of /etc/prettyversion.txt. */
export function firmwareOf(text: string): string | undefined {
  return /^Kindle (\d[\d.]*)/.exec(text)?.[1];
}
