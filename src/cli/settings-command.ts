import type { Call, Command } from './command.js';
import { CONFIG_OPTIONS } from './daemon-commands.js';

/** `pageFolder` holds settings.html. */
export function settingsCommand(pageFolder: string): Command {
  return {
    name: 'settings',
    operands: [],
    summary: 'Serve the settings page, and print the address that opens it',
    options: {
      ...CONFIG_OPTIONS,
      listen: { value: 'HOST:PORT', help: 'By default port 8321 of wlan0, or else of 127.0.0.1' },
      'log-file': { value: 'FILE', help: "The daemon's log, whose last lines the page shows" },
      'status-file': { value: 'FILE', help: "The daemon's line about the broker" },
      'service-script': { value: 'FILE', help: 'Run "sh FILE start" after saving, if no daemon runs' },
      picture: { value: 'FILE', help: 'Write a PNG with the QR code there' },
      screen: { value: 'WIDTHxHEIGHT', help: "The picture's size; 600x800 by default" },
    },
    // On the Kindle this loads settings.cjs, so the daemon never holds the page's code in memory.
    run: async (call: Call) => (await import('./settings.js')).runSettings(call, pageFolder),
  };
}
