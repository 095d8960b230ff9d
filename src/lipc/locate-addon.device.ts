export { locateAddon } from '../common/locate-addon.device.js';
