// npm run pictures: makes every picture in docs/images.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DRAWINGS } from './drawings.js';
import { settingsPictures } from './settings-page.js';

const FOLDER = fileURLToPath(new URL('../../docs/images', import.meta.url));

mkdirSync(FOLDER, { recursive: true });
for (const [name, svg] of Object.entries(DRAWINGS)) writeFileSync(join(FOLDER, name), svg);
await settingsPictures(FOLDER);
console.log(`The pictures are in ${FOLDER}.`);
