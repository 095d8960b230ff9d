// Names and addresses that work on the computer where people first use them, and not from a Kindle.

const UNREACHABLE_HOSTS: [RegExp, string][] = [
  [/\.local\.?$/, "A Kindle cannot resolve .local names: use the broker's IP address or a DNS name."],
  [
    /^((addon[-_])?(core|[\da-f]{8})[-_](mosquitto|mqtt|emqx)|supervisor|hassio|.*\.local\.hass\.io|172\.30\.3[23]\.\d+)\.?$/,
    "Only Home Assistant and its add-ons can reach that: use the IP address of Home Assistant's computer.",
  ],
  [
    /\.(docker|containers)\.internal\.?$|\.svc\.?$/,
    'Only containers know that name: use the IP address of the computer that runs them.',
  ],
  [
    /^((eclipse-)?mosquitto|emqx|mqtt|homeassistant)$/,
    "Unless your router knows that name, as containers and Windows may, use the broker's IP address.",
  ],
  [
    /^(?!((25[0-5]|(2[0-4]|1\d|[1-9]|)\d)(\.(?!$)|$)){4}$)[\d.]+$/,
    'An IP address has four numbers from 0 to 255, with no leading zeros, and a colon before the port.',
  ],
];

/** Why a Kindle is unlikely to reach this host, and the cure. */
export function hostTrap(host: string): string | undefined {
  return UNREACHABLE_HOSTS.find(([pattern]) => pattern.test(host))?.[1];
}

/** Whether a connection to this address stays on the machine that makes it. */
export function isOwnAddress(address: string): boolean {
  return /^((::ffff:)?127\.[\d.]+|0\.0\.0\.0|::1?)$/.test(address);
}
