// Lets any part of the page ask for the whole to be brought up to date.

let listener = () => {};

export function onRedraw(callback) {
  listener = callback;
}

export function redraw() {
  listener();
}
