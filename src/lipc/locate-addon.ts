export { locateAddon } from '../common/locate-addon.js';
