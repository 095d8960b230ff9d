import type { Calls, Refusal } from '../protocol.js';

const STORED_CODE = 'code';
/** A Kindle that has gone to sleep drops packets in silence, so every call needs a time limit. */
const QUICK_CALL_MS = 10_000;
const SLOW_CALL_MS = 150_000;
const SLOW_CALLS: (keyof Calls)[] = ['test', 'save', 'report'];

/** The status is 0 when the Kindle did not answer. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    readonly refusal: Refusal,
  ) {
    super(refusal.error);
  }
}

let code = '';

/** Also keeps it for a reload of this tab, unless the browser forbids storage. */
export function setCode(value: string): void {
  code = value;
  try {
    sessionStorage.setItem(STORED_CODE, value);
  } catch {}
}

/** The code from the QR code's address, which is then taken out of the address bar, or from before a reload. */
export function initialCode(): string {
  const scanned = location.hash.slice(1);
  history.replaceState(null, '', location.pathname);
  try {
    return scanned || (sessionStorage.getItem(STORED_CODE) ?? '');
  } catch {
    return '';
  }
}

export async function call<Name extends keyof Calls>(
  name: Name,
  request: Calls[Name]['request'],
): Promise<Calls[Name]['response']> {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), SLOW_CALLS.includes(name) ? SLOW_CALL_MS : QUICK_CALL_MS);
  try {
    const response = await fetch(`/api/${name}`, {
      method: 'POST',
      headers: { 'Content-Type': 'application/json', ...(code && { Authorization: `Bearer ${code}` }) },
      body: JSON.stringify(request),
      signal: abort.signal,
    });
    const body = await response.json();
    if (response.ok) return body;
    throw new ApiError(response.status, body);
  } catch (error) {
    if (error instanceof ApiError) throw error;
    throw new ApiError(0, {
      error: 'The Kindle does not answer. If it has slept or the page has closed, tap Settings on it again.',
    });
  } finally {
    clearTimeout(timer);
  }
}
