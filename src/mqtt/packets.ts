export type QoS = 0 | 1;

export interface Message {
  topic: string;
  payload: string | Uint8Array;
  retain?: boolean;
}

export interface ConnectFields {
  clientId: string;
  keepAliveSeconds: number;
  username?: string;
  password?: string;
  will?: Message;
}

/** What a client sends. Sessions are always clean, and a PUBLISH with an `id` has QoS 1. */
export type ClientPacket =
  | ({ type: 'connect' } & ConnectFields)
  | ({ type: 'publish'; id?: number } & Message)
  | { type: 'puback'; id: number }
  | { type: 'subscribe'; id: number; filters: readonly string[] }
  | { type: 'pingreq' }
  | { type: 'disconnect' };

export interface ReceivedMessage {
  topic: string;
  /** Null when the packet was over the decoder's limit, and was skipped. */
  payload: Buffer | null;
  retain: boolean;
}

/** What a broker sends. */
export type BrokerPacket =
  | { type: 'connack'; sessionPresent: boolean; returnCode: number }
  | ({ type: 'publish'; id?: number } & ReceivedMessage)
  | { type: 'puback'; id: number }
  | { type: 'suback'; id: number; returnCodes: number[] }
  | { type: 'pingresp' };

/** The first byte of each packet; PUBLISH adds its flags. */
export const Header = {
  Connect: 0x10,
  Connack: 0x20,
  Publish: 0x30,
  Puback: 0x40,
  Subscribe: 0x82,
  Suback: 0x90,
  Pingreq: 0xc0,
  Pingresp: 0xd0,
  Disconnect: 0xe0,
} as const;

export const MAX_REMAINING_LENGTH = 268_435_455;
export const MAX_STRING_BYTES = 65_535;
