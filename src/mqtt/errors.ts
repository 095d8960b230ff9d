export type MqttErrorCode =
  /** A topic, name or size that MQTT does not allow. Nothing was sent. */
  | 'invalid'
  | 'dns'
  | 'unreachable'
  | 'tls'
  /** The broker said no; `returnCode` has its reason. */
  | 'refused'
  /** The other side does not speak MQTT 3.1.1. */
  | 'protocol'
  | 'closed'
  | 'timeout'
  | 'aborted';

export class MqttError extends Error {
  override readonly name: string = 'MqttError';

  constructor(
    readonly code: MqttErrorCode,
    message: string,
    /** The CONNACK code of a refusal. */
    readonly returnCode?: number,
  ) {
    super(message);
  }
}

const REFUSALS: Record<number, string> = {
  1: 'it does not accept MQTT 3.1.1. Allow that protocol version on the broker.',
  2: 'it rejects the client id or the keep-alive. Try a client_id of up to 23 letters and digits, and a max_keepalive of at least 60.',
  3: 'it is unavailable just now. Check its log.',
  4: 'the user name or password is wrong. Correct them.',
  5: 'not authorized. Check the user name and password.',
};
const ANONYMOUS =
  'not authorized without a user name. Mosquitto 2 refuses anonymous clients: ' +
  'give a user name and password, or set "allow_anonymous true" on the broker.';

export function refusal(returnCode: number, anonymous: boolean): MqttError {
  const reason =
    anonymous && (returnCode === 4 || returnCode === 5)
      ? ANONYMOUS
      : (REFUSALS[returnCode] ?? 'it gave a code that MQTT 3.1.1 does not define. Check its log.');
  return new MqttError(
    'refused',
    `The broker refused the connection (code ${returnCode}): ${reason}`,
    returnCode,
  );
}
