// The wheel over a chart: it scrolls through time, and zooms with Ctrl or by pinching.

// A notch of a wheel is about 100; a touchpad sends many small steps.
const ZOOM_NOTCH = 60;

/** `zoom` is given 1 for closer or −1, and `scroll` a number of pixels. */
export function onWheel(target, zoom, scroll) {
  let turned = 0;
  const turn = (event) => {
    event.preventDefault();
    if (!event.ctrlKey) return scroll(event.deltaX + event.deltaY);
    turned += event.deltaY;
    if (Math.abs(turned) < ZOOM_NOTCH) return;
    zoom(-Math.sign(turned));
    turned = 0;
  };
  target.addEventListener("wheel", turn, { passive: false });
}
