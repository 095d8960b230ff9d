// The form's fields and switches.
import type { FormValues, SavedSettings, Suggestion } from '../protocol.js';
import { create, element, input, setText } from './dom.js';

const TEXT_FIELDS = ['broker', 'username', 'password', 'name', 'prefix', 'timeZone'] as const;
const SWITCHES = ['persistent', 'details', 'highlights'] as const;
const BROWSER_ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone ?? '';
const controls = [...document.querySelectorAll<HTMLInputElement>('input[name=allow]')];

let saved: SavedSettings | undefined;
/** The form as it was last filled, to tell whether the owner has changed it. */
let filled = '';
/** Whether the owner wants to stay connected even with no control allowed. */
let persistentByChoice = false;

export function readForm(): FormValues {
  return {
    ...Object.fromEntries(TEXT_FIELDS.map((field) => [field, input(field).value])),
    ...Object.fromEntries(SWITCHES.map((field) => [field, input(field).checked])),
    allow: controls.filter(({ checked }) => checked).map(({ value }) => value),
  } as FormValues;
}

export function hasUnsavedChanges(): boolean {
  return JSON.stringify(readForm()) !== filled;
}

/** Updates all that depends on another field. */
function updateDependents(): void {
  const anyControl = controls.some(({ checked }) => checked);
  input('persistent').disabled = anyControl;
  input('persistent').checked = anyControl || persistentByChoice;
  input('highlights').disabled = !input('details').checked;

  const sameBroker = input('broker').value.trim() === saved?.values.broker;
  const hint = sameBroker ? 'Saved. Type here to change it.' : 'Type it again for a new address.';
  input('password').placeholder = saved?.hasPassword && input('username').value ? hint : '';
  element('use-zone').hidden = !BROWSER_ZONE || input('timeZone').value === BROWSER_ZONE;
  for (const chip of element('suggestions').querySelectorAll('button'))
    chip.hidden = input('broker').value.replace(/^\w+:\/\/|:\d+$/g, '') === chip.value;
}

/** With `suggestZone`, a config that has no time zone gets the browser's. */
export function fillForm(settings: SavedSettings, suggestZone: boolean): void {
  saved = settings;
  const { values } = settings;
  for (const field of TEXT_FIELDS) input(field).value = values[field];
  for (const field of SWITCHES) input(field).checked = values[field];
  for (const control of controls) control.checked = values.allow.includes(control.value);
  if (suggestZone) input('timeZone').value ||= BROWSER_ZONE;
  persistentByChoice = values.persistent && values.allow.length === 0;
  setText('problem', settings.problem ?? '');
  updateDependents();
  filled = JSON.stringify(readForm());
}

function fillField(field: keyof FormValues, value: string): void {
  input(field).value = value;
  input(field).dispatchEvent(new Event('input', { bubbles: true }));
}

export function showSuggestions(suggestions: Suggestion[]): void {
  const chips = suggestions.map(({ name, address }) => {
    const chip = create('button', `Use Home Assistant “${name}” at ${address}`, 'chip');
    chip.addEventListener('click', () => fillField('broker', address));
    return Object.assign(chip, { type: 'button', value: address });
  });
  element('suggestions').replaceChildren(...chips);
  updateDependents();
}

export function clearFieldError(): void {
  document.getElementById('field-error')?.remove();
  for (const field of TEXT_FIELDS) {
    input(field).removeAttribute('aria-invalid');
    input(field).removeAttribute('aria-describedby');
  }
}

/** Shows the message under its field, and gives whether there is such a field. */
export function showFieldError(field: string | undefined, message: string): boolean {
  const id = TEXT_FIELDS.find((known) => known === field);
  if (id === undefined) return false;
  input(id).after(Object.assign(create('p', message, 'error'), { id: 'field-error' }));
  input(id).setAttribute('aria-invalid', 'true');
  input(id).setAttribute('aria-describedby', 'field-error');
  input(id).focus();
  input(id).scrollIntoView({ block: 'center' });
  return true;
}

export function setUpForm(): void {
  element('settings').addEventListener('input', ({ target }) => {
    if (target === input('persistent')) persistentByChoice = input('persistent').checked;
    clearFieldError();
    updateDependents();
  });
  setText('use-zone', `Use ${BROWSER_ZONE}, as this browser does`);
  element('use-zone').addEventListener('click', () => fillField('timeZone', BROWSER_ZONE));
  element('reveal').addEventListener('click', () => {
    const wasHidden = input('password').type === 'password';
    input('password').type = wasHidden ? 'text' : 'password';
    setText('reveal', wasHidden ? 'Hide' : 'Show');
  });
}
