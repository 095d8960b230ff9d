// The manual's diagrams, as line drawings that nobody can take for photographs, and an example of the reading chart.
import { chartOf } from '../../src/reading/chart.js';

const INK = '#22303c';
const PAPER = '#f6f8fa';
const BLUE = '#0b6fa4';
const LIGHT = '#ffd75e';

const STEP_WIDTH = 230;
const HEIGHT = 250;

/** One picture in a row of steps. Its shapes are drawn around the point 0,0, within 70 units of it. */
interface Step {
  shapes: string;
  heading: string;
  lines: string[];
}

function label(y: number, words: string, size: number, attributes = ''): string {
  return `<text y="${y}" font-size="${size}" fill="${INK}" stroke="none"${attributes}>${words}</text>`;
}

function box(width: number, height: number, radius: number, y = -height / 2): string {
  return `<rect x="${-width / 2}" y="${y}" width="${width}" height="${height}" rx="${radius}" fill="#fff"/>`;
}

const line = (path: string, attributes = ''): string => `<path d="${path}"${attributes}/>`;
const eReader = (screen: string): string => box(96, 132, 9) + box(78, 104, 2, -57) + screen;

const PAGE_OF_TEXT = line('M-28-42h56m-56 14h56m-56 14h44m-44 18h56m-56 14h56m-56 14h30', ' opacity=".45"');
const LIBRARY = [
  line('M-30-44h60m-60 10h36m-36 58h60m-60 10h44', ' opacity=".45"'),
  `<rect x="-35" y="-21" width="70" height="32" rx="3" fill="${LIGHT}"/>`,
  label(-1, 'kindle-mqtt', 10),
].join('');
const BROKER = [-48, -14, 20]
  .map((y) => box(110, 28, 6, y) + line(`M-40 ${y + 14}h1m12 0h1m24 0h44`, ' opacity=".6"'))
  .join('');
const HOUSE = line('M-48-4 0-52 48-4V50H-48z', ' fill="#fff"') + line('M-13 50V14h26v36');
const LAMP = [
  line('M-34-6-58 40H58L34-6z', ` fill="${LIGHT}" stroke="none" opacity=".45"`),
  line('M-20-56h40L34-6H-34z', ` fill="${LIGHT}"`),
  line('M0-6V58m-24 0h48'),
].join('');
const FOLDER_WITH_FILE = [
  line('M-20-66h28l12 12v40h-40z', ` fill="${LIGHT}"`),
  label(-32, '.sh', 14),
  line('M-58-4h38l8 10h70v54H-58z', ' fill="#fff"'),
  label(39, 'documents', 15),
].join('');
const PHONE_WITH_FORM = [
  box(72, 132, 12),
  ...[-44, -20, 4].map((y) => box(50, 15, 3, y)),
  `<rect x="-25" y="32" width="50" height="17" rx="8" fill="${BLUE}" stroke="none"/>`,
].join('');

/** The steps side by side with arrows between them, on a background that suits light and dark pages. */
function diagram(title: string, steps: Step[]): string {
  const width = steps.length * STEP_WIDTH;
  const drawn = steps.map(({ shapes, heading, lines }, index) =>
    [
      `<g transform="translate(${(index + 0.5) * STEP_WIDTH} 90)">`,
      shapes,
      label(98, heading, 17, ' font-weight="bold"'),
      ...lines.map((words, row) => label(120 + 19 * row, words, 14)),
      index > 0 ? line(`M${-STEP_WIDTH / 2 - 24} 0h48m-10-9 10 9-10 9`, ` stroke="${BLUE}"`) : '',
      '</g>',
    ].join(''),
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${HEIGHT}" viewBox="0 0 ${width} ${HEIGHT}">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${HEIGHT}" rx="12" fill="${PAPER}"/>`,
    `<g fill="none" stroke="${INK}" stroke-width="2.5" stroke-linecap="round" stroke-linejoin="round"`,
    ' font-family="Helvetica,Arial,sans-serif" text-anchor="middle">',
    ...drawn,
    '</g></svg>\n',
  ].join('\n');
}

/** Made-up minutes for the 28 days of February 2026. */
const EXAMPLE_MINUTES = [
  64, 22, 31, 0, 18, 42, 75, 58, 26, 0, 0, 35, 47, 88, 70, 24, 29, 33, 15, 52, 81, 66, 20, 38, 27, 44, 36, 72,
];
const exampleDays = EXAMPLE_MINUTES.map((minutes, index) => [
  `2026-02-${String(index + 1).padStart(2, '0')}`,
  minutes * 60,
]);

/** The content of each picture, by its file name. */
export const DRAWINGS: Record<string, string> = {
  'lamp.svg': diagram('How opening the cover switches on a lamp', [
    { shapes: eReader(PAGE_OF_TEXT), heading: 'Your Kindle', lines: ['You open the cover.'] },
    {
      shapes: BROKER,
      heading: 'Your MQTT broker',
      lines: ['It passes on the message', 'that the screen is on.'],
    },
    {
      shapes: HOUSE,
      heading: 'Your smart home',
      lines: ['Home Assistant or another', 'hub runs an automation.'],
    },
    { shapes: LAMP, heading: 'Your lamp', lines: ['The light comes on.'] },
  ]),
  'install.svg': diagram('The three steps of the installation', [
    {
      shapes: FOLDER_WITH_FILE,
      heading: '1. Copy',
      lines: ['Put the file into the', "Kindle's documents folder."],
    },
    {
      shapes: eReader(LIBRARY),
      heading: '2. Tap',
      lines: ['Unplug the Kindle, and tap', 'the new item in the library.'],
    },
    {
      shapes: PHONE_WITH_FORM,
      heading: '3. Fill in',
      lines: ['Scan the QR code, and', 'enter your broker.'],
    },
  ]),
  'reading-chart.svg': `${chartOf(Object.fromEntries(exampleDays), '2026-02-28')}\n`,
};
