// The page's HTTP server. It runs as root on the owner's network, so it serves one static file, and all else needs the code.
import { createHash } from 'node:crypto';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { messageOf, UsageError } from '../common/errors.js';
import { isOwnAddress } from '../mqtt/hosts.js';
import { RequestError } from './errors.js';
import type { Calls, Refusal } from './protocol.js';
import type { Session } from './session.js';

const MAX_BODY_BYTES = 16 * 1024;
const MAX_HEADER_BYTES = 8 * 1024;
const MAX_CONNECTIONS = 24;
/** A browser opens at most six, so one other device cannot take all connections from the owner. */
const MAX_CONNECTIONS_PER_PEER = 8;
/** For a whole request to arrive. */
const REQUEST_MS = 10_000;
/** For a connection on which nothing moves. It outlasts the slowest call, which is the daemon's first start. */
const SILENCE_MS = 150_000;

/** Each gets the request's JSON object, unchecked. */
export type Handlers = {
  [Name in keyof Calls]: (body: Record<string, unknown>) => Promise<Calls[Name]['response']>;
};

/** Lets the page's own script and style run, and nothing load from anywhere. */
function contentSecurityPolicy(html: string): string {
  const hashOf = (tag: string): string => {
    const content = new RegExp(`<${tag}>(.*)</${tag}>`, 's').exec(html)?.[1] ?? '';
    return `'sha256-${createHash('sha256').update(content).digest('base64')}'`;
  };
  return [
    "default-src 'none'",
    `script-src ${hashOf('script')}`,
    `style-src ${hashOf('style')}`,
    "connect-src 'self'",
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');
}

/** A web site can point a name of its own at the Kindle, so only the address that was connected to counts as ours. */
function checkHost({ headers, socket }: IncomingMessage): void {
  const address = socket.localAddress ?? '';
  const names = isOwnAddress(address) ? [address, 'localhost'] : [address];
  const [, name = '', port = '80'] = /^([^:]+)(?::(\d+))?$/.exec(headers.host ?? '') ?? [];
  if (!names.includes(name) || Number(port) !== socket.localPort)
    throw new RequestError(403, "Open the page by the address on the Kindle's screen.");
  if (headers.origin !== undefined && headers.origin !== `http://${headers.host}`)
    throw new RequestError(403, 'Other sites may not use this page.');
}

async function readJsonObject(request: IncomingMessage): Promise<Record<string, unknown>> {
  // Without a stated length a body is sent in chunks, which no browser does.
  const length = Number(request.headers['content-length']);
  if (!(length <= MAX_BODY_BYTES))
    throw new RequestError(413, `A request must state its length, of at most ${MAX_BODY_BYTES} bytes.`);
  const chunks: Buffer[] = [];
  for await (const chunk of request) chunks.push(chunk);
  try {
    const body = JSON.parse(Buffer.concat(chunks).toString());
    if (body?.constructor === Object) return body;
  } catch {
    // The parser's message quotes the text, which may hold a password.
  }
  throw new RequestError(400, 'A request must be a JSON object.');
}

function send(response: ServerResponse, status: number, type: string, body: string): void {
  response.writeHead(status, {
    'Content-Type': `${type}; charset=utf-8`,
    'Content-Length': Buffer.byteLength(body),
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
    'Referrer-Policy': 'same-origin',
    // A refused request may have a body that was never read.
    ...(status !== 200 && { Connection: 'close' }),
  });
  response.end(body);
}

function refuse(response: ServerResponse, error: unknown): void {
  const known = error instanceof RequestError ? error : undefined;
  const refusal: Refusal = { error: messageOf(error), field: known?.field };
  const status = known?.status ?? (error instanceof UsageError ? 422 : 500);
  send(response, status, 'application/json', JSON.stringify(refusal));
}

function limitConnections(server: Server): void {
  const countByPeer = new Map<string | undefined, number>();
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = SILENCE_MS;
  server.on('connection', (socket) => {
    const peer = socket.remoteAddress;
    const count = (countByPeer.get(peer) ?? 0) + 1;
    if (count > MAX_CONNECTIONS_PER_PEER) return void socket.destroy();
    countByPeer.set(peer, count);
    socket.on('close', () => {
      const left = (countByPeer.get(peer) ?? 1) - 1;
      if (left > 0) countByPeer.set(peer, left);
      else countByPeer.delete(peer);
    });
  });
}

/** The server does not listen yet. `requestMs` is the time in which a whole request must arrive. */
export function createPageServer(
  html: string,
  session: Session,
  handlers: Handlers,
  requestMs: number = REQUEST_MS,
): Server {
  const policy = contentSecurityPolicy(html);
  const answer = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    response.setHeader('Content-Security-Policy', policy);
    checkHost(request);
    const path = request.url?.replace(/\?.*/s, '') ?? '';
    if (path === '/' && (request.method === 'GET' || request.method === 'HEAD'))
      return send(response, 200, 'text/html', html);
    const name = /^\/api\/(\w+)$/.exec(path)?.[1] ?? '';
    if (request.method !== 'POST' || !Object.hasOwn(handlers, name))
      throw new RequestError(404, 'There is no such page.');
    session.authorize(/^Bearer (.+)$/.exec(request.headers.authorization ?? '')?.[1]);
    const body = await readJsonObject(request);
    // The page asks for the state every few seconds, also when nobody looks at it.
    if (name !== 'state' || body.active === true) session.noteActivity();
    send(response, 200, 'application/json', JSON.stringify(await handlers[name as keyof Calls](body)));
  };
  const limits = {
    maxHeaderSize: MAX_HEADER_BYTES,
    headersTimeout: requestMs,
    requestTimeout: requestMs,
    connectionsCheckingInterval: requestMs / 5,
  };
  const server = createServer(limits, (request, response) => {
    answer(request, response).catch((error) => refuse(response, error));
  });
  limitConnections(server);
  return server;
}
