// Builds the addon and the stand-in liblipc for this computer into prebuilds/.
import { buildIfChanged, nodeGypEnv, run } from './build-tools.js';

if (process.platform === 'linux') {
  const output = `prebuilds/linux-${process.arch}/kindle-mqtt.node`;
  await buildIfChanged({ name: 'host addon', inputs: ['native', 'binding.gyp'], output }, () => {
    const args = ['--napi', '--strip', '--target', `node@${process.versions.node}`];
    run('node_modules/.bin/prebuildify', args, nodeGypEnv());
  });
} else {
  console.error('The host addon builds on Linux only. The commands that use SSH work without it.');
}
