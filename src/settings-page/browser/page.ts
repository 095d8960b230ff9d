// The page's script: it asks for the code, and then connects the buttons to the Kindle.
import type { Finding } from '../protocol.js';
import { ApiError, call, initialCode, setCode } from './api.js';
import { element, input, setText } from './dom.js';
import {
  clearFieldError,
  fillForm,
  hasUnsavedChanges,
  readForm,
  setUpForm,
  showFieldError,
  showSuggestions,
} from './form.js';
import { hideResult, showNoAnswer, showResult, showState, worstMark } from './status.js';

const POLL_MS = 3000;
const VIEWS = ['code-view', 'settings-view', 'ended-view'] as const;
const TEST_HEADLINES: Record<Finding['mark'], string> = {
  ok: 'The test passed',
  warn: 'The test passed, with a warning',
  FAIL: 'The test failed',
};

let pollTimer: number | undefined;
/** Whether the owner has touched the page since the Kindle was last told so. */
let active = false;

const isOpen = (): boolean => !element('settings-view').hidden;

function showView(view: (typeof VIEWS)[number]): void {
  for (const id of VIEWS) element(id).hidden = id !== view;
  element('done').hidden = view !== 'settings-view';
}

function showEnded(reason: string): void {
  setCode('');
  input('password').value = '';
  setText('ended-reason', reason);
  showView('ended-view');
}

function askForCode(problem: string): void {
  setText('code-error', problem);
  showView('code-view');
  input('code').focus();
}

/** Leaves the settings if the code is wrong or the page has ended. It gives any other error back, to be shown. */
function leaveIfRefused(error: unknown): ApiError | undefined {
  if (!(error instanceof ApiError)) throw error;
  if (error.status === 410) showEnded(error.message);
  else if (error.status === 401) {
    // A tab from an earlier opening must not go on sending its old code, since five wrong ones end the page.
    setCode('');
    askForCode(error.message);
  } else return error;
  return undefined;
}

async function pollState(): Promise<void> {
  if (!isOpen()) return;
  const request = { active };
  active = false;
  try {
    showState(await call('state', request));
  } catch (error) {
    const problem = leaveIfRefused(error);
    if (problem) showNoAnswer(problem.message);
  }
  clearTimeout(pollTimer);
  pollTimer = setTimeout(pollState, POLL_MS);
}

async function open(code: string): Promise<void> {
  // Full-width digits count as digits. A slip in the length is caught here, where it costs none of the five tries.
  const digits = code.normalize('NFKC').replace(/\D/g, '');
  if (digits.length !== 8) return askForCode(code ? 'The code has eight digits.' : '');
  setCode(digits);
  try {
    fillForm(await call('settings', {}), true);
  } catch (error) {
    const problem = leaveIfRefused(error);
    if (problem) askForCode(problem.message);
    return;
  }
  hideResult();
  showView('settings-view');
  void pollState();
  call('discover', {}).then(showSuggestions, () => {});
}

/** Runs Test or Save. The form is locked meanwhile, since Save fills it anew. */
async function submit(progress: string, failure: string, work: () => Promise<void>): Promise<void> {
  const lock = (locked: boolean): void => {
    for (const id of ['test', 'save', 'done']) element<HTMLButtonElement>(id).disabled = locked;
    for (const card of element('settings').querySelectorAll('.card')) card.toggleAttribute('inert', locked);
  };
  clearFieldError();
  showResult(progress);
  lock(true);
  const problem = await work().catch(leaveIfRefused);
  lock(false);
  if (!problem) return;
  if (showFieldError(problem.refusal.field, problem.message)) hideResult();
  else showResult(failure, 'FAIL', [{ mark: 'FAIL', link: 'cause', text: problem.message }]);
}

async function test(): Promise<void> {
  const { findings } = await call('test', readForm());
  const mark = worstMark(findings);
  const reminder = mark !== 'FAIL' && hasUnsavedChanges() ? '. Now tap Save.' : '';
  // A phone has room for a few lines, so the checks that passed give way to those that did not.
  const shown = findings.filter((finding) => mark === 'ok' || finding.mark !== 'ok');
  showResult(TEST_HEADLINES[mark] + reminder, mark, shown);
}

async function save(): Promise<void> {
  const { saved, findings } = await call('save', readForm());
  fillForm(saved, false);
  showResult('Saved', worstMark(findings), findings);
  void pollState();
}

async function makeReport(): Promise<void> {
  const [button, report] = [
    element<HTMLButtonElement>('make-report'),
    element<HTMLTextAreaElement>('report'),
  ];
  button.disabled = true;
  report.hidden = false;
  report.value = 'Checking…';
  try {
    report.value = (await call('report', {})).text;
    setText('copy-report', 'Copy');
    element('copy-report').hidden = false;
  } catch (error) {
    report.value = leaveIfRefused(error)?.message ?? '';
  }
  button.disabled = false;
}

/** Browsers offer navigator.clipboard only over HTTPS. */
function copyReport(): void {
  const report = element<HTMLTextAreaElement>('report');
  report.select();
  report.setSelectionRange(0, report.value.length);
  setText('copy-report', document.execCommand('copy') ? 'Copied' : 'Copy the selected text');
}

async function done(): Promise<void> {
  if (hasUnsavedChanges() && !confirm('Your changes are not saved. Close the page anyway?')) return;
  try {
    await call('done', {});
    showEnded('You can close this tab. To change something, tap Settings on the Kindle again.');
  } catch (error) {
    const problem = leaveIfRefused(error);
    if (problem) showNoAnswer(problem.message);
  }
}

function onSubmit(id: string, handle: () => Promise<void>): void {
  element(id).addEventListener('submit', (event) => {
    event.preventDefault();
    void handle();
  });
}

setUpForm();
onSubmit('code-view', () => open(input('code').value));
onSubmit('settings', () => submit('Saving…', 'Not saved', save));
element('settings').addEventListener('input', hideResult);
element('test').addEventListener('click', () => submit('Testing…', 'Not tested', test));
element('make-report').addEventListener('click', makeReport);
element('copy-report').addEventListener('click', copyReport);
element('done').addEventListener('click', done);
for (const type of ['pointerdown', 'keydown', 'input']) {
  addEventListener(type, () => {
    active = true;
  });
}
// Scanning a new QR code can reuse this tab, and then only the part after the # changes.
addEventListener('hashchange', () => open(initialCode()));
void open(initialCode());
