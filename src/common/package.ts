import { fileURLToPath } from 'node:url';

/** The folder with package.json. Computers only: the device's bundle has no such folder. */
export const PACKAGE_ROOT = fileURLToPath(new URL('../../', import.meta.url));
