// The entry of the Kindle's bundle.
import { daemonCommands } from './daemon-commands.js';
import { doctorCommand } from './doctor.js';
import { lipcCommands } from './lipc-commands.js';
import { main } from './main.js';
import { publishCommand } from './publish.js';
import { readSettingsCommand } from './read-settings.js';
import { settingsCommand } from './settings-command.js';

main([
  ...daemonCommands,
  doctorCommand,
  settingsCommand(__dirname),
  publishCommand,
  ...lipcCommands,
  readSettingsCommand,
]);
