// The Jinja templates with which Home Assistant reads our payloads. Other hubs that take its discovery message run
// them too, and openHAB defines no `this`, so none may depend on that.
import { PASSING_EVENTS } from '../kindle/topics.js';

/** A screen or charger event that is older than this is of no use to an automation. */
const STALE_EVENT_MS = 120_000;
const REMEMBERED_RUNS = 20;
/** Longer than a round trip to the broker, and well short of the wait before an activation is repeated. */
const JUST_ON_SECONDS = 1.5;

/** The payload's JSON object. It is empty when the topic has been deleted. */
const JSON_OBJECT = '(value_json | default({}))';

/** Home Assistant shows a state of more than 255 characters as unknown. */
export const SHORT_TEXT = '{{ value[:255] }}';

/** The shape of BOOK's JSON is unconfirmed, so anything but an object gives no attributes. */
export const OBJECT_AS_ATTRIBUTES =
  "{{ value if value_json is defined and value_json is mapping else '{}' }}";

/** Rounds an ISO 8601 time in UTC down to the quarter hour. The logbook gets a line for every change of a timestamp. */
export const QUARTER_HOUR =
  "{{ value[:14] ~ ['00', '15', '30', '45'][(value[14:16] | int(0)) // 15] ~ ':00Z' if value else 'None' }}";

/**
 * The screen's activation arrives one round trip after its state. Automations take a new `opening` with an `age_ms` as
 * a wake that the state did not show, so `age_ms` is left out when the state has only just shown it.
 */
export const AGE_UNLESS_JUST_ON = [
  `{% if 'opening' in ${JSON_OBJECT} and this is defined and this and this.state == 'on'`,
  ` and (now() - this.last_changed).total_seconds() < ${JUST_ON_SECONDS} %}`,
  "{{ {'opening': value_json.opening} | tojson }}{% else %}{{ value }}{% endif %}",
].join('');

/** A missing field gives `None`, which Home Assistant shows as unknown. */
export function field(name: string): string {
  return `{{ ${JSON_OBJECT}.get('${name}') }}`;
}

export function textField(name: string): string {
  return `{{ ${JSON_OBJECT}.get('${name}', 'None')[:255] }}`;
}

export function fieldsAsAttributes(...names: string[]): string {
  return `{{ {${names.map((name) => `'${name}': ${JSON_OBJECT}.get('${name}')`).join(', ')}} | tojson }}`;
}

/**
 * Home Assistant takes every message for a new event, and ignores only `{}`. This template gives `{}` for a stale event
 * and for a repeat, which is one whose `seq` is no higher than the highest seen of its `run`. A stored event can be
 * repeated after events of later runs, so the attribute `earlier_runs` keeps a [run, seq] pair for each recent run.
 * Where `this` is undefined nothing can be remembered, and repeats pass.
 */
export const NEW_EVENTS_ONLY = [
  `{% set new = ${JSON_OBJECT} %}`,
  '{% set last = this.attributes if this is defined and this else {} %}',
  "{% set seen = [[last.run, last.seq]] + last.get('earlier_runs', []) if 'run' in last else [] %}",
  "{% if 'seq' not in new",
  ` or new.age_ms > ${STALE_EVENT_MS} and new.event_type in ['${PASSING_EVENTS.join("', '")}'] %}{}`,
  '{% elif not seen %}{{ value }}',
  "{% elif seen | selectattr(0, 'eq', new.run) | selectattr(1, 'ge', new.seq) | list %}{}",
  `{% else %}{{ dict(new, earlier_runs=(seen | rejectattr(0, 'eq', new.run) | list)[:${REMEMBERED_RUNS}]) | tojson }}`,
  '{% endif %}',
].join('');
