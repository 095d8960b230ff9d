// Commands for an installed Kindle, over SSH. Each prints the Kindle's own output, and resolves to whether it worked.
import { deviceScripts, shellWord } from './shell.js';
import { RemoteScript, type Target } from './ssh.js';

async function succeeds(target: Target, ...lines: string[]): Promise<boolean> {
  return (await new RemoteScript(target, [deviceScripts('common.sh'), ...lines].join('\n')).finish()) === 0;
}

const REQUIRE_INSTALLED =
  'read_current || fail "kindle-mqtt is not installed there. Run \\"kindle-mqtt install\\"."';

function installed(...args: string[]): string {
  return `/bin/sh "$release/service/control.sh" ${args.map(shellWord).join(' ')}`;
}

export function showService(target: Target, what: 'status' | 'logs'): Promise<boolean> {
  return succeeds(target, REQUIRE_INSTALLED, installed(what));
}

/** `args` go to the Kindle's own doctor. */
export function examine(target: Target, args: string[]): Promise<boolean> {
  return succeeds(target, 'describe_device', REQUIRE_INSTALLED, installed('doctor', ...args));
}

export function uninstall(target: Target, purge: boolean): Promise<boolean> {
  return succeeds(
    target,
    deviceScripts('root.sh', 'service.sh', 'drive-files.sh', 'uninstall.sh'),
    purge ? 'uninstall --purge' : 'uninstall',
  );
}
