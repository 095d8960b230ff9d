// Preloaded into a daemon, this makes it build a context and shake hands in full for every connection.
import tls, { type ConnectionOptions, type SecureContextOptions } from 'node:tls';

const { connect, createSecureContext } = tls;
let settings: SecureContextOptions | undefined;

Object.assign(tls, {
  createSecureContext(options?: SecureContextOptions) {
    settings = options;
    return createSecureContext(options);
  },
  connect: (options: ConnectionOptions) =>
    connect({ ...options, secureContext: createSecureContext(settings), session: undefined }),
});
