// Runs templates in real Jinja, with the variables that Home Assistant's MQTT integration gives them.
import { execFileSync } from 'node:child_process';

const SCRIPT = `
import datetime, json, sys, types
from jinja2.sandbox import ImmutableSandboxedEnvironment

now = datetime.datetime.now()
environment = ImmutableSandboxedEnvironment()
environment.globals['now'] = lambda: now
results, attributes = [], {}
for case in json.load(sys.stdin):
    variables = {'value': case['payload']}
    try:
        variables['value_json'] = json.loads(case['payload'])
    except ValueError:
        pass
    if 'entity' in case:
        entity = case['entity']
        attributes = entity.get('attributes', attributes)
        changed = now - datetime.timedelta(seconds=entity.get('changedSecondsAgo', 0))
        variables['this'] = types.SimpleNamespace(state=entity.get('state'), attributes=attributes, last_changed=changed)
    results.append(environment.from_string(case['template']).render(variables).strip())
    if case.get('keepsResult'):
        attributes = json.loads(results[-1]) or attributes
print(json.dumps(results))
`;

/**
 * Gives the result of each { template, payload, entity?, keepsResult? }. Without `entity`, `this` is undefined. With
 * `keepsResult`, a result other than {} becomes the attributes for the next case, as it does in an event entity.
 */
export function render(cases) {
  return JSON.parse(execFileSync('/usr/bin/python3', ['-c', SCRIPT], { input: JSON.stringify(cases) }));
}
