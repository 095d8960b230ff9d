import { Socket } from 'node:net';

/** How long an address has to itself, as RFC 8305 recommends. */
const HEAD_START_MS = 250;

/**
 * Connects to whichever address answers first. Each gets its turn when the one before has failed or had its head
 * start, and stays in the race, since a Wi-Fi that has just woken is slow. Gives a function that calls it off.
 */
export function race(
  addresses: readonly string[],
  port: number,
  won: (socket: Socket, address: string) => void,
  lost: (firstError: Error) => void,
): () => void {
  const waiting = [...addresses];
  const running = new Set<Socket>();
  let timer: NodeJS.Timeout | undefined;
  let firstError: Error | undefined;

  const callOff = (): void => {
    clearTimeout(timer);
    for (const socket of running) socket.destroy();
    running.clear();
  };
  const next = (): void => {
    clearTimeout(timer);
    const host = waiting.shift();
    if (host === undefined) return;
    if (waiting.length > 0) timer = setTimeout(next, HEAD_START_MS);
    const socket = new Socket();
    running.add(socket);
    socket.on('error', (error) => {
      if (!running.delete(socket)) return;
      firstError ??= error;
      next();
      if (running.size === 0) lost(firstError);
    });
    socket.connect({ host, port }, () => {
      running.delete(socket);
      callOff();
      won(socket, host);
    });
  };
  next();
  return callOff;
}
