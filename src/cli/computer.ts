#!/usr/bin/env node
// The entry of the npm package.
import { computerCommands } from './computer-commands.js';
import { main } from './main.js';

main(computerCommands);
