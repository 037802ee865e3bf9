// @ts-check
// A double click presses a button once. Its second click would meet whatever has moved under it.

/**
 * A button with `data-repeats` counts every click.
 * @param {HTMLElement} area
 */
export function pressOnce(area) {
  area.addEventListener("click", (event) => {
    const button = event.target instanceof Element && event.target.closest("button");
    if (event.detail < 2 || !button || "repeats" in button.dataset) return;
    event.preventDefault();
    event.stopPropagation();
    button.blur();
  }, { capture: true });
}
