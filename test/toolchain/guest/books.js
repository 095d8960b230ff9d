/** The book in the guest's database. The host writes that, since the Kindle's SQLite addon can only read. */
export const AMAZON_BOOK = {
  file: 'whale.azw3',
  title: 'Moby-Dick',
  authors: ['Herman Melville'],
  percent: 12,
};

export const KOREADER_BOOK = { path: '/mnt/us/books/emma.epub', title: 'Emma', page: 10, pages: 200 };
