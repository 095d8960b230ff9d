// Keeps Wi-Fi keys and other secrets out of what rules publish.
import type { HashRow } from '../lipc/binding.js';
import { knownType, WIFID } from '../lipc/catalogue.js';

/** `profileData` has the key of every saved network, and `certificateData` is for the logins of company networks. */
const SECRET_PROPERTY = /^(profileData|certificateData)$/i;
/** It must not match `key_mgmt`, which only names the kind of security. */
const SECRET_KEY =
  /psk|passw|passphrase|pwd|secret|token|credential|^(pass|key\d*)$|(wep|wpa|private|network)[_-]?key/i;

export function isSecretProperty(property: string): boolean {
  return SECRET_PROPERTY.test(property);
}

/**
 * Of wifid's hashes, rules may read only those in the catalogue. What the others hold is not known, and some,
 * such as `createProfile`, are commands.
 */
export function mayReadAsHash(service: string, property: string): boolean {
  return service !== WIFID || knownType(service, property) === 'Has';
}

/** Drops the keys that are named like a secret, since firmware may have more keys than anyone has seen. */
export function withoutSecrets(rows: readonly HashRow[]): HashRow[] {
  return rows.map((row) => Object.fromEntries(Object.entries(row).filter(([key]) => !SECRET_KEY.test(key))));
}
