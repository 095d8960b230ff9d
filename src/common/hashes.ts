// Hashes that name things and find damage. node:crypto would start OpenSSL for them, which keeps 300 kB for good.

const PRIMES: number[] = [];
for (let number = 2; PRIMES.length < 64; number++) {
  let divisor = 2;
  while (divisor * divisor <= number && number % divisor !== 0) divisor++;
  if (divisor * divisor > number) PRIMES.push(number);
}
const fractionBits = (value: number): number => Math.floor((value % 1) * 2 ** 32);
/** FIPS 180-4 takes these from the square and cube roots of the first primes. */
const INITIAL_WORDS = PRIMES.slice(0, 8).map((prime) => fractionBits(Math.sqrt(prime)));
const ROUND_WORDS = Int32Array.from(PRIMES, (prime) => fractionBits(Math.cbrt(prime)));

const rotated = (word: number, bits: number): number => (word >>> bits) | (word << (32 - bits));
const hexOf = (word: number): string => (word >>> 0).toString(16).padStart(8, '0');

function compress(state: Int32Array, block: Buffer): void {
  const words = new Int32Array(64);
  const earlier = (index: number): number => words[index] as number;
  let [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0] = state;
  for (let round = 0; round < 64; round++) {
    if (round < 16) words[round] = block.readInt32BE(4 * round);
    else {
      const x = earlier(round - 15);
      const y = earlier(round - 2);
      const mixed =
        (rotated(x, 7) ^ rotated(x, 18) ^ (x >>> 3)) + (rotated(y, 17) ^ rotated(y, 19) ^ (y >>> 10));
      words[round] = earlier(round - 16) + earlier(round - 7) + mixed;
    }
    const chosen = (rotated(e, 6) ^ rotated(e, 11) ^ rotated(e, 25)) + ((e & f) ^ (~e & g));
    const first = h + chosen + (ROUND_WORDS[round] as number) + earlier(round);
    const second = (rotated(a, 2) ^ rotated(a, 13) ^ rotated(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    h = g;
    g = f;
    f = e;
    e = (d + first) | 0;
    d = c;
    c = b;
    b = a;
    a = (first + second) | 0;
  }
  state.set([a, b, c, d, e, f, g, h].map((word, index) => word + (state[index] as number)));
}

/** The SHA-256 of a short text, in hexadecimal. Ids that users have stored were made with it. */
export function sha256(text: string): string {
  const length = Buffer.byteLength(text);
  const padded = Buffer.alloc(64 * Math.ceil((length + 9) / 64));
  padded.write(text);
  padded[length] = 0x80;
  padded.writeUInt32BE(8 * length, padded.length - 4);
  const state = Int32Array.from(INITIAL_WORDS);
  for (let start = 0; start < padded.length; start += 64) compress(state, padded.subarray(start));
  return Array.from(state, hexOf).join('');
}

/** A checksum that is quick on long data, as it takes four bytes at a time. Any change within four such bytes shows. */
export function checksum(bytes: Buffer): string {
  const words = new Int32Array(Math.ceil(bytes.length / 4));
  bytes.copy(new Uint8Array(words.buffer));
  let sum = bytes.length;
  for (let index = 0; index < words.length; index++)
    sum = Math.imul(((sum << 13) | (sum >>> 19)) ^ (words[index] as number), 0x01000193);
  return hexOf(sum);
}
