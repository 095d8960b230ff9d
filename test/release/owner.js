// What an owner does with a release.

/** Types each value behind its = sign, in place of what is there. */
export function fillIn(text, values) {
  return text.replace(/^(\w+) = .*/gm, (line, key) => (key in values ? `${key} = ${values[key]}` : line));
}

/** The environment in which Node takes itself for another system's. */
export function posingAs(platform) {
  const script = `Object.defineProperty(process, 'platform', { value: '${platform}' })`;
  return { NODE_OPTIONS: `--import=data:text/javascript,${encodeURIComponent(script)}` };
}
