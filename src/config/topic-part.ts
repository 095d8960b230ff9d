import { topicProblem } from '../mqtt/names.js';
import type { Section } from './section.js';

const MAX_TOPIC_LENGTH = 200;

function partProblem(text: string): string | undefined {
  if (text.length > MAX_TOPIC_LENGTH) return `is longer than ${MAX_TOPIC_LENGTH} characters. Shorten it`;
  if (/^\$(SYS|CONTROL|share)/.test(text)) return 'is one that brokers keep for themselves. Choose another';
  return topicProblem(text.replace(/\/+$/, ''));
}

/** A part of a topic. Accents get one spelling, since a Mac writes them differently and brokers compare bytes. */
export function topicPart(section: Section, key: string): string | undefined {
  return section.text(key, partProblem)?.replace(/\/+$/, '').normalize();
}
