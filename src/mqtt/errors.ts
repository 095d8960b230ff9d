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
