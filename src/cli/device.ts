// The entry of the Kindle's bundle.
import { daemonCommands } from './daemon-commands.js';
import { doctorCommand } from './doctor.js';
import { lipcCommands } from './lipc-commands.js';
import { main } from './main.js';
import { publishCommand } from './publish.js';
import { readSettingsCommand } from './read-settings.js';

main([...daemonCommands, doctorCommand, publishCommand, ...lipcCommands, readSettingsCommand]);
