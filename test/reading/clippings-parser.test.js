import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseClippings } from '../../src/reading/amazon/clippings-parser.ts';

const BOOK = 'The Salt Road (Ada Marsh)';
const NAMES = { title: 'The Salt Road', authors: ['Ada Marsh'] };
const entry = (description, text, book = BOOK) =>
  `${book}\r\n${description}\r\n\r\n${text}\r\n==========\r\n`;
const highlight = (at, text, time = '9:00', book = BOOK) =>
  entry(`- Your Highlight on Location ${at} | Added on ${time}`, text, book);
const note = (at, text, time = '9:30', book = BOOK) =>
  entry(`- Your Note on Location ${at} | Added on ${time}`, text, book);
const bookmark = entry('- Your Bookmark on Location 7 | Added on 9:00', '');
const parse = (text, limit = 50) => parseClippings(Buffer.from(text), limit);
const found = (...entries) => parse(entries.join('')).highlights;
const size = (...entries) => Buffer.byteLength(entries.join(''));

test.for([
  ['- Your Highlight on page 12 | Location 180-182', '- Your Note on page 12 | Location 182', 12],
  ['- Your Highlight at location 98-102', '- Your Note at location 102'],
  ['- Your Highlight on page 26-27', '- Your Note on page 27', 26],
  ['- Your Highlight on page xiv | Location 18-20', '- Your Note on page xiv | Location 20'],
  ['- Highlight on Page 26 | Loc. 2254-61 ', '- Note on Page 26 | Loc. 2261 ', 26],
  ['- Highlight Loc. 385 ', '- Note Loc. 385 '],
  ['- Ihre Markierung auf Seite 3 | bei Position 66-70', '- Ihre Notiz auf Seite 3 | bei Position 70', 3],
  [
    '- Votre surlignement sur la page 5 | emplacement 62-64',
    '- Votre note sur la page 5 | emplacement 64',
    5,
  ],
  ['- Tu subrayado en la página 6 | posición 111-114', '- Tu nota en la página 6 | posición 114', 6],
  ['- La tua evidenziazione a pagina 8 | posizione 9-11', '- La tua nota a pagina 8 | posizione 11', 8],
  ['- Seu destaque ou posição 140-142', '- Sua nota ou posição 142'],
  ['- Je highlight op pagina 4 | locatie 55 t/m 58', '- Je notitie op pagina 4 | locatie 58', 4],
  ['- Je highlight op pagina 14 t/m 15', '- Je notitie op pagina 15', 14],
  ['– Ваш выделенный отрывок на странице 31 | Место 446–448', '– Ваша заметка в месте 447', 31],
  ['- 22ページ|位置No. 334-336のハイライト', '- 22ページ|位置No. 336のメモ', 22],
  ['- 您在第 35 页（位置 #527-528）的标注', '- 您在第 35 页（位置 #528）的笔记', 35],
  ['- Korostus kohdassa 40-44', '- Muistiinpano kohdassa 44'],
  ['- Your Highlight on page 9-9', '- Your Note on page 9-9', 9],
])('"%s" is a highlight, and "%s" its note', ([ofHighlight, ofNote, page]) => {
  const both = [
    entry(`${ofHighlight} | 2 3 2026 9:00`, 'Passage'),
    entry(`${ofNote} | 2 3 2026 9:00`, 'Mine'),
  ];
  const expected = [{ ...NAMES, text: 'Passage', note: 'Mine', ...(page && { page }) }];
  expect(found(...both)).toStrictEqual(expected);
  expect(found(...both.toReversed())).toStrictEqual(expected);
});

test.for([
  ['Spent (Miller, Geoffrey)', 'Spent', ['Miller, Geoffrey']],
  [
    'Tides (Book 2) (French Edition) (A. One; B. Two;)',
    'Tides (Book 2) (French Edition)',
    ['A. One', 'B. Two'],
  ],
  ['Letters (Ann Lee (editor))', 'Letters', ['Ann Lee (editor)']],
  ['\ufeff\ufeff潮汐 (林海) ', '潮汐', ['林海']],
  ['notes-2026  ', 'notes-2026'],
  ['Tides (2) again', 'Tides (2) again'],
  ['(Untitled)', '(Untitled)'],
  ['Smile :)', 'Smile :)'],
  ['Nobody ()', 'Nobody'],
])('the line "%s" names its book', ([line, title, authors]) => {
  expect(found(highlight('1-2', 'Passage', '9:00', line))).toStrictEqual([
    { title, ...(authors && { authors }), text: 'Passage' },
  ]);
});

test.for([
  ['a bookmark', bookmark],
  ['a highlight of a picture', highlight('1-2', ' ')],
  ['a clipped article', entry('- Clip This Article at Location 9 | Added on 9:00', 'Article')],
  ["the publisher's limit", highlight('1-2', '<You have reached the clipping limit for this item>')],
  ['that limit in another language', highlight('1-2', ' <Sie haben die maximale Anzahl erreicht>')],
  ['an entry with no title', highlight('1-2', 'Passage', '9:00', ' ')],
  ['an overlong second line', entry(`- 1-2 ${'|'.repeat(100_000)} 9:00`, 'Passage')],
  ['other text', 'A shopping list\r\n- milk\r\n\r\nand more\r\n==========\r\n'],
])('%s is passed over', ([, text]) => {
  const after = highlight('20-21', 'Next');
  expect(parse(text + after)).toEqual({
    highlights: [{ ...NAMES, text: 'Next' }],
    consumed: size(text, after),
  });
});

test.for([
  '<div>',
  'a <b>',
  '<b> a',
  '- milk | eggs\nand bread',
  'One.\n\nTwo.',
  'a ========== b',
  '=========',
  'It ends: <You have reached the clipping limit for this item>',
])('the passage %j stays as it is', (text) => {
  const written = highlight('1-2', text.replaceAll('\n', '\r\n'));
  expect(found(written)).toEqual([{ ...NAMES, text }]);
  expect(found(written.replaceAll('\r', ''))).toEqual([{ ...NAMES, text }]);
});

test('text is limited in size and cleaned of what a broker refuses', () => {
  const book = `${'t'.repeat(600)} (${'n'.repeat(600)};${'m'.repeat(600)})`;
  const [long] = found(
    highlight('1-2', `a${'é'.repeat(2000)}`, '9:00', book),
    note(2, 'x'.repeat(3000), '', book),
  );
  expect(long).toEqual({
    title: 't'.repeat(512),
    authors: ['n'.repeat(512), 'm'.repeat(423)],
    text: `a${'é'.repeat(1023)}`,
    note: 'x'.repeat(2048),
  });
  const [odd] = found(highlight('1-2', 'a\0b\uffffc\uffff', '9:00', `Many (${'a;'.repeat(20)})`));
  expect([odd.text, odd.authors.length]).toEqual(['a b\ufffdc\ufffd', 16]);
});

test.for([
  ['that it ends', [highlight('10-12', 'A'), highlight('12-14', 'B'), note(12, 'N')], ['N', undefined]],
  ['that it lies in', [highlight('10-14', 'A'), highlight('20-24', 'B'), note(10, 'N')], ['N', undefined]],
  ['of its time', [highlight('5-5', 'A'), note(5, 'N'), highlight('5-5', 'B', '9:30')], [undefined, 'N']],
  [
    'made last before it',
    [
      highlight('5-5', 'A'),
      highlight('5-5', 'B'),
      highlight('5-5', 'C'),
      note(5, 'N'),
      highlight('5-5', 'D'),
    ],
    [undefined, undefined, 'N', undefined],
  ],
  ['that follows it', [note(5, 'N'), highlight('4-5', 'A'), highlight('3-5', 'B')], ['N', undefined]],
  ['in its latest wording', [highlight('4-5', 'A'), note(5, 'Old'), note(5, 'New')], ['New']],
  ['of its own book only', [highlight('4-5', 'A'), note(5, 'N', '9:00', 'Other')], [undefined]],
  ['of its own place only', [highlight('4-5', 'A'), note(3, 'N'), note(6, 'N')], [undefined]],
])('a note goes to the highlight %s', ([, entries, notes]) => {
  expect(found(...entries).map((each) => each.note)).toEqual(notes);
});

test('a note at the very end is left for the next reading', () => {
  const first = highlight('1-2', 'A');
  expect(parse(first + note(9, 'N')).consumed).toBe(size(first));
  expect(parse(first + note(9, 'N') + bookmark).consumed).toBe(size(first, note(9, 'N'), bookmark));
  expect(parse('')).toEqual({ highlights: [], consumed: 0 });
});

test('highlights beyond the limit are left, with the notes in front of them', () => {
  const entries = [highlight('1-2', 'A'), highlight('3-4', 'B'), highlight('5-6', 'C'), note(8, 'N')];
  const all = [...entries, highlight('7-8', 'D'), bookmark];
  expect(parse(all.join(''), 3)).toMatchObject({
    highlights: { length: 3 },
    consumed: size(...all.slice(0, 3)),
  });
  expect(parse(all.join(''), 4)).toMatchObject({ highlights: { length: 4 }, consumed: size(...all) });
});

test('an entry that a power cut left unfinished does not spoil the next one', () => {
  const torn = highlight('1-2', 'Half of it').replace(/ of it.*/s, '');
  expect(found(torn, `\ufeff${highlight('3-4', 'Whole')}`)).toEqual([{ ...NAMES, text: 'Whole' }]);
});

test('wherever the writing pauses, two readings give what one would', () => {
  const bytes = Buffer.from(
    [`\ufeff${highlight('1-2', 'Über 潮汐')}`, bookmark, note(9, 'N'), highlight('8-9', 'B')].join(''),
  );
  const whole = parseClippings(bytes, 50).highlights;
  expect(whole).toHaveLength(2);
  for (let pause = 0; pause <= bytes.length; pause++) {
    const first = parseClippings(bytes.subarray(0, pause), 50);
    const second = parseClippings(bytes.subarray(first.consumed), 50);
    expect([...first.highlights, ...second.highlights], `at byte ${pause}`).toEqual(whole);
  }
});

test('no mixture of pieces makes the parser throw, or give an empty title or text', () => {
  const piece = fc.oneof(
    fc.constantFrom('\r\n', '\n', '\n==========', '\n- ', '|', '(', ')', '1-2', 'page ', 'Note', '\ufeff'),
    fc.constantFrom(highlight('1-2', 'A'), note(2, 'N')),
    fc.string({ unit: 'binary', maxLength: 4 }),
  );
  const holds = (pieces) => {
    const { highlights, consumed } = parse(pieces.join(''));
    return consumed <= size(...pieces) && highlights.every(({ title, text }) => title && text);
  };
  fc.assert(fc.property(fc.array(piece, { maxLength: 30, size: 'max' }), holds), { seed: 20, numRuns: 300 });
});
