import type { FormValues } from './protocol.js';

/** A request that is turned down, with the HTTP status and the sentence that the owner gets. */
export class RequestError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly field?: keyof FormValues,
  ) {
    super(message);
  }
}

export function fieldError(field: keyof FormValues, message: string): RequestError {
  return new RequestError(422, message, field);
}
