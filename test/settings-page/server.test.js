// The guards of the page's server, in this process and on a virtual clock.
import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { createPageServer } from '../../src/settings-page/server.ts';
import { Session } from '../../src/settings-page/session.ts';
import { until } from '../support/wait.js';

const HTML = '<style>a{}</style><script>1</script>';
const CALLS = ['settings', 'state', 'discover', 'test', 'save', 'report', 'done'];

async function serve(requestMs) {
  const timers = new Set();
  let now = 0;
  const clock = {
    after(ms, run) {
      const timer = { due: now + ms, run };
      timers.add(timer);
      return () => timers.delete(timer);
    },
  };
  const session = new Session(clock);
  const handled = [];
  const handlers = Object.fromEntries(
    CALLS.map((name) => [name, async () => ({ count: handled.push(name) })]),
  );
  const server = createPageServer(HTML, session, handlers, requestMs);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  const { port } = server.address();
  const rig = {
    ...{ session, handled, port },
    reason: undefined,
    async pass(minutes) {
      now += minutes * 60_000;
      for (const timer of [...timers]) if (timer.due <= now && timers.delete(timer)) timer.run();
      await Promise.resolve();
    },
    async send(path, { code = session.code, body = '{}', method = 'POST', headers } = {}) {
      const all = { ...(code && { Authorization: `Bearer ${code}` }), ...headers };
      const outgoing = request({ host: '127.0.0.1', port, path, method, headers: all, agent: false });
      const [response] = await once(outgoing.end(method === 'POST' ? body : undefined), 'response');
      const text = (await response.toArray()).join('');
      return { status: response.statusCode, headers: response.headers, text };
    },
    open: () =>
      connect(port, '127.0.0.1')
        .on('error', () => {})
        .resume(),
  };
  session.ended.then((reason) => Object.assign(rig, { reason }));
  return rig;
}

test('without the code there is only the empty page, and asking costs no try', async () => {
  const { send, handled } = await serve();
  const page = await send('/', { method: 'GET', code: '' });
  expect(page).toMatchObject({ status: 200, text: HTML, headers: { 'cache-control': 'no-store' } });
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'sha256-/);
  for (const name of CALLS) expect((await send(`/api/${name}`, { code: '' })).status, name).toBe(401);
  for (const path of ['/api/constructor', '/api/', '/config.toml'])
    expect((await send(path)).status).toBe(404);
  expect((await send('/api/settings', { method: 'GET' })).status).toBe(404);
  expect(handled).toEqual([]);
  expect((await send('/api/settings')).status).toBe(200);
});

test('the fifth wrong code ends the page, also with right ones in between', async () => {
  const rig = await serve();
  const { code } = rig.session;
  for (const [index, wrong] of [code.slice(1), `${code}0`, 'abcdefgh', 'é'.repeat(8)].entries()) {
    const { status, text } = await rig.send('/api/save', { code: wrong });
    expect([status, text]).toEqual([401, expect.stringMatching(['4', '3', '2', 'One'][index])]);
    expect((await rig.send('/api/state')).status).toBe(200);
  }
  expect(rig.reason).toBeUndefined();
  expect((await rig.send('/api/save', { code: '0' })).status).toBe(410);
  expect(rig.reason).toBe('5 wrong codes were typed');
  expect((await rig.send('/api/save')).status).toBe(410);
  expect(rig.handled).not.toContain('save');
});

test('each opening has a new code of eight digits', () => {
  const codes = Array.from({ length: 50 }, () => new Session({ after: () => () => {} }).code);
  expect(codes.join(' ')).toMatch(/^(\d{8} ?){50}$/);
  expect(new Set(codes).size).toBeGreaterThan(48);
});

test('another Host or Origin is refused, even with the code', async () => {
  const { send, port, handled } = await serve();
  for (const Host of [`site.example:${port}`, '127.0.0.1', `127.0.0.1.site.example:${port}`]) {
    expect((await send('/', { method: 'GET', headers: { Host } })).status, Host).toBe(403);
    expect((await send('/api/save', { headers: { Host } })).status, Host).toBe(403);
  }
  expect((await send('/api/save', { headers: { Origin: 'http://site.example' } })).status).toBe(403);
  expect(handled).toEqual([]);
  const headers = { Host: `localhost:${port}`, Origin: `http://localhost:${port}` };
  expect((await send('/api/save', { headers })).status).toBe(200);
});

test.for([
  ['a large body', { body: JSON.stringify({ name: 'x'.repeat(16 * 1024) }) }, 413],
  ['a body of no stated length', { headers: { 'Transfer-Encoding': 'chunked' } }, 413],
  ['large headers', { headers: { Cookie: 'x'.repeat(9000) } }, 431],
  ['broken JSON', { body: '{"password": hunter2}' }, 400],
  ['JSON that is no object', { body: '["hunter2"]' }, 400],
  ['null', { body: 'null' }, 400],
])('%s is refused, and not repeated', async ([, options, status]) => {
  const { send, handled } = await serve();
  expect(await send('/api/save', options)).toMatchObject({
    status,
    text: expect.not.stringContaining('hunter2'),
  });
  expect(handled).toEqual([]);
});

test('a connection that sends nothing, or half a request, is closed', async () => {
  const { open, port, session, handled } = await serve(100);
  const head = `POST /api/save HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\nAuthorization: Bearer ${session.code}\r\n`;
  const sockets = ['', head, `${head}Content-Length: 2\r\n\r\n{`].map((text) => {
    const socket = open();
    socket.write(text);
    return socket;
  });
  await until(() => sockets.every(({ closed }) => closed));
  expect(handled).toEqual([]);
});

test('one device gets eight connections, and gets them back as they close', async () => {
  const { open, send } = await serve(600_000);
  const sockets = Array.from({ length: 11 }, open);
  await until(() => sockets.filter(({ closed }) => closed).length === 3);
  for (const socket of sockets) socket.destroy();
  await until(async () => (await send('/api/state').catch(() => {}))?.status === 200);
});

test('ten minutes with no touch end the page, however often it asks for the state', async () => {
  const rig = await serve();
  await rig.pass(9);
  await rig.send('/api/state', { body: '{"active":true}' });
  await rig.pass(9);
  await rig.send('/api/test');
  await rig.pass(9);
  await rig.send('/api/state', { body: '{"active":false}' });
  await rig.send('/api/test', { code: 'wrong' });
  await rig.send('/', { method: 'GET' });
  expect(rig.reason).toBeUndefined();
  await rig.pass(1);
  expect(rig.reason).toBe('nobody used it for 10 minutes');
});

test('an hour ends the page, however much it is used', async () => {
  const rig = await serve();
  for (let minutes = 0; minutes < 60; minutes += 5) {
    expect((await rig.send('/api/test')).status).toBe(200);
    await rig.pass(5);
  }
  expect(rig.reason).toBe('it was open for 60 minutes');
});
