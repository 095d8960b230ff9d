// Shows the live state, and the results of Test and Save.
import type { Finding, LiveState } from '../protocol.js';
import { create, element, setText } from './dom.js';

function setHeadline(id: string, text: string, mark?: Finding['mark']): void {
  setText(id, text);
  if (mark) element(id).dataset.mark = mark;
  else delete element(id).dataset.mark;
}

export function showState({ running, broker, battery, charging, wifi, log }: LiveState): void {
  setHeadline('state-headline', `The service is ${running ? '' : 'not '}running`, running ? 'ok' : 'warn');
  setText('state-broker', broker ?? (running ? '' : 'Check the settings below, and tap Save.'));
  const facts = [
    battery !== undefined && `Battery ${battery}%${charging ? ', charging' : ''}`,
    wifi && `Wi-Fi ${wifi}`,
  ];
  setText('state-device', facts.filter(Boolean).join(' · '));
  const text = log.join('\n') || 'Nothing has been logged yet.';
  if (element('log').textContent === text) return;
  setText('log', text);
  element('log').scrollTop = element('log').scrollHeight;
}

export function showNoAnswer(message: string): void {
  setHeadline('state-headline', 'No connection', 'FAIL');
  setText('state-broker', message);
  setText('state-device', '');
}

export function worstMark(findings: Finding[]): Finding['mark'] {
  const has = (mark: Finding['mark']): boolean => findings.some((finding) => finding.mark === mark);
  return has('FAIL') ? 'FAIL' : has('warn') ? 'warn' : 'ok';
}

export function showResult(headline: string, mark?: Finding['mark'], findings: Finding[] = []): void {
  setHeadline('result-headline', headline, mark);
  const items = findings.map(({ mark, link, text }) => {
    const item = create('li', '');
    item.dataset.mark = mark;
    item.append(create('b', `${link}: `), text);
    return item;
  });
  element('findings').replaceChildren(...items);
  element('result').hidden = false;
}

export function hideResult(): void {
  element('result').hidden = true;
}
