// Preloaded into the daemon: its timers and its monotonic clock run HASTE times as fast.
const haste = Number(process.env.HASTE);
const { setTimeout: after } = globalThis;
const { uptime } = process;

Object.assign(globalThis, { setTimeout: (run: () => void, ms: number) => after(run, ms / haste) });
process.uptime = () => uptime() * haste;

export {};
