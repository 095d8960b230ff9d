import { DEFAULT_PAYLOAD, type Rule } from '../kindle/rules.js';
import { RESERVED_TOPICS } from '../kindle/topics.js';
import { memberProblem, serviceProblem } from '../lipc/validate.js';
import type { Section } from './section.js';
import { topicPart } from './topic-part.js';

export function ruleOf(section: Section, earlier: readonly Rule[]): Rule {
  const wrong = (problem: string | undefined): string | undefined => problem && `is wrong: ${problem}`;
  const service = section.required('service', 'com.lab126.wifid', (name) => wrong(serviceProblem(name)));
  const event = section.text('event', (name) => wrong(memberProblem(name)));
  const property = section.text('property', (name) => wrong(memberProblem(name)));
  if (event && property) throw section.error('property', 'cannot share a rule with an event. Make two rules');
  if (!event && !property) throw section.error('event', 'or property is missing. Add one');
  if (event && section.has('every')) throw section.error('every', 'is only for a property. Remove it');

  const topic = topicPart(section, 'topic') ?? section.required('topic', 'WIFI_STATE');
  const retain = section.boolean('retain') ?? true;
  if (RESERVED_TOPICS.some((own) => own === topic) || topic.endsWith('/set')) {
    throw section.error('topic', 'is one that kindle-mqtt uses itself. Choose another');
  }
  if (earlier.some((rule) => rule.topic === topic && rule.retain !== retain)) {
    throw section.error('retain', 'differs from an earlier rule with this topic. Make them agree');
  }
  const every = property ? (section.integer('every', 1, 86_400) ?? 60) : undefined;
  return {
    service,
    event,
    property,
    every,
    topic,
    payload: section.exact('payload') ?? DEFAULT_PAYLOAD,
    retain,
  };
}
