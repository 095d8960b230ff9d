import { Socket } from 'node:net';

/** How long one address is tried before the next is tried too, as RFC 8305 recommends. */
const NEXT_ADDRESS_MS = 250;

/**
 * Connects to whichever address answers first. The next one is tried when the one before has failed or is slow. A
 * slow attempt goes on, since Wi-Fi that has just woken is slow. Gives a function that cancels all attempts.
 */
export function connectToFirst(
  addresses: readonly string[],
  port: number,
  onConnected: (socket: Socket, address: string) => void,
  onAllFailed: (firstError: Error) => void,
): () => void {
  const waiting = [...addresses];
  const running = new Set<Socket>();
  let timer: NodeJS.Timeout | undefined;
  let firstError: Error | undefined;

  const cancel = (): void => {
    clearTimeout(timer);
    for (const socket of running) socket.destroy();
    running.clear();
  };
  const next = (): void => {
    clearTimeout(timer);
    const host = waiting.shift();
    if (host === undefined) return;
    if (waiting.length > 0) timer = setTimeout(next, NEXT_ADDRESS_MS);
    const socket = new Socket();
    running.add(socket);
    socket.on('error', (error) => {
      if (!running.delete(socket)) return;
      firstError ??= error;
      next();
      if (running.size === 0) onAllFailed(firstError);
    });
    socket.connect({ host, port }, () => {
      running.delete(socket);
      cancel();
      onConnected(socket, host);
    });
  };
  next();
  return cancel;
}
