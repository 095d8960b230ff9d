export type { HashRow, HashValue, LipcValue } from './lipc/binding.js';
export {
  APPMGRD,
  CMD,
  type EventName,
  type EventParams,
  HAL,
  type KnownEvents,
  POWERD,
  type PropertyValue,
  READER_PLUGIN,
  type ReadableProperty,
  SYSTEM,
  VOLUMD,
  WIFID,
  type WritableProperty,
} from './lipc/catalogue.js';
export { LipcCode, LipcError } from './lipc/errors.js';
export { Lipc, type LipcEvent, type LipcNotices, type PropertyInfo, type Subscription } from './lipc/lipc.js';
export { Decoder } from './mqtt/decode.js';
export { encode } from './mqtt/encode.js';
export { MqttError, type MqttErrorCode } from './mqtt/errors.js';
export type { BrokerPacket, ClientPacket, Message, QoS } from './mqtt/packets.js';
export { type PublishOptions, publishOnce } from './mqtt/publish-once.js';
export type { TlsOptions } from './mqtt/transport.js';
