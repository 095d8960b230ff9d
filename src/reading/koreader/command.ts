// Commands for the KOReader plugin. Each travels as one Linux input event for a key that no keyboard has, because
// input is the only thing that wakes KOReader without polling. The plugin's kindlemqtt_commands.lua is the other end.

/** A command's number is its place in this list, from 1. Only add to the end: a running plugin can be an older one. */
export const COMMAND_NAMES = [
  'show_message',
  'next',
  'previous',
  'next_chapter',
  'previous_chapter',
  'go_to_permille',
  'night_mode',
  'reread_frontlight',
  'reread_warmth',
] as const;

export interface KoreaderCommand {
  name: (typeof COMMAND_NAMES)[number];
  /** 0 to 1000 for `go_to_permille`, and 0 or 1 for `night_mode`. */
  value?: number;
}

/** The size of `struct input_event` in a 32-bit program, which KOReader is on every Kindle. */
export const COMMAND_BYTES = 16;
const EV_KEY = 1;
const KEY_CODE = 0x4d51;

/** The event carries the time, so that the plugin can drop a command that KOReader was too busy to read. */
export function encodeCommand({ name, value = 0 }: KoreaderCommand, now: Date): Buffer {
  const event = Buffer.alloc(COMMAND_BYTES);
  event.writeInt32LE((now.getTime() / 1000) | 0, 0);
  event.writeUInt16LE(EV_KEY, 8);
  event.writeUInt16LE(KEY_CODE, 10);
  event.writeUInt16LE(value, 12);
  event.writeUInt16LE(COMMAND_NAMES.indexOf(name) + 1, 14);
  return event;
}
