// What the page in the browser and its server send each other, as JSON.

/** The form's fields. */
export interface FormValues {
  broker: string;
  username: string;
  /** Empty keeps the saved password. The server always sends it empty. */
  password: string;
  name: string;
  prefix: string;
  /** Empty for the Kindle's own. */
  timeZone: string;
  persistent: boolean;
  allow: string[];
  details: boolean;
  highlights: boolean;
}

export interface SavedSettings {
  values: FormValues;
  hasPassword: boolean;
  /** Why the config file cannot be used as it is. */
  problem?: string;
}

/** One line of `doctor`'s report. */
export interface Finding {
  mark: 'ok' | 'warn' | 'FAIL';
  link: string;
  text: string;
}

export interface TestResult {
  findings: Finding[];
}

export interface SaveResult {
  saved: SavedSettings;
  /** Whether the daemon has the new settings, and what became of a `.local` name. */
  findings: Finding[];
}

export interface LiveState {
  running: boolean;
  /** The daemon's own line about the broker. */
  broker?: string;
  battery?: number;
  charging?: boolean;
  /** Such as `4/5`. */
  wifi?: string;
  log: string[];
}

/** A Home Assistant that has answered on the local network. */
export interface Suggestion {
  name: string;
  address: string;
}

/** The body of every answer whose status is not 200. */
export interface Refusal {
  error: string;
  /** The field that needs correcting. */
  field?: keyof FormValues;
}

/** Each call is a POST to `/api/NAME`, with the code as a bearer token. */
export interface Calls {
  settings: { request: object; response: SavedSettings };
  /** `active` says that the owner has touched the page since the last call. */
  state: { request: { active: boolean }; response: LiveState };
  discover: { request: object; response: Suggestion[] };
  test: { request: FormValues; response: TestResult };
  save: { request: FormValues; response: SaveResult };
  report: { request: object; response: { text: string } };
  done: { request: object; response: object };
}
