// All text reaches the page through textContent or value, so none is ever read as markup.

export function element<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function input(id: string): HTMLInputElement {
  return element<HTMLInputElement>(id);
}

export function create<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  text: string,
  className: string = '',
): HTMLElementTagNameMap[Tag] {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

/** Leaves the same text alone, so that a selection in it survives. */
export function setText(id: string, text: string): void {
  if (element(id).textContent !== text) element(id).textContent = text;
}
