// Finds and loads the native addons, which all lie in one folder.
import { dirname, join } from 'node:path';
import { locateAddon } from './locate-addon.js';

/** The path of the LIPC addon. Its file name differs between a computer and the Kindle. */
export function lipcAddonPath(): string {
  return process.env.KINDLE_MQTT_ADDON || locateAddon();
}

/** The path of another addon, such as `sqlite.node`. */
export function addonPath(file: string): string {
  return join(dirname(lipcAddonPath()), file);
}

/** Loads an addon and returns its exports. Throws the loader's own error. */
export function loadAddon<Exports>(path: string): Exports {
  const module = { exports: {} };
  process.dlopen(module, path);
  return module.exports as Exports;
}
