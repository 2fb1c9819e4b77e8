// Elements. Whatever comes from the data enters the page as text, and never as markup.

export function byId(id) {
  return document.getElementById(id);
}

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function dot(colour) {
  const element = make("span", { className: "dot" });
  element.style.background = colour;
  return element;
}

export function clamp(x, low, high) {
  return Math.min(Math.max(x, low), high);
}

/** A row of tabs that is one stop for the Tab key; the arrow keys move along it. */
export class Tabs {
  constructor(id, choose) {
    this.list = byId(id);
    this.choose = choose;
    this.list.addEventListener("keydown", (event) => {
      const count = this.list.children.length;
      const ends = { ArrowLeft: this.chosen - 1, ArrowRight: this.chosen + 1, Home: 0, End: -1 };
      if (event.key in ends) {
        event.preventDefault();
        this.choose((ends[event.key] + count) % count);
        this.list.children[this.chosen].focus();
      }
    });
  }

  fill(names) {
    const tab = (name, index) => {
      const button = make("button", { type: "button", title: name }, name, make("small"));
      button.setAttribute("role", "tab");
      button.addEventListener("click", () => this.choose(index));
      return button;
    };
    this.list.replaceChildren(...names.map(tab));
  }

  note(index, text) {
    const small = this.list.children[index].lastChild;
    if (small.textContent !== text) small.textContent = text;
  }

  mark(chosen) {
    this.chosen = chosen;
    for (const [index, button] of [...this.list.children].entries()) {
      button.setAttribute("aria-selected", index === chosen);
      button.tabIndex = index === chosen ? 0 : -1;
    }
  }
}
