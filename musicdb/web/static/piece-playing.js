// @ts-check
// Start the audio, or say why it does not play.
import { request } from "./common.js";

/**
 * A browser knows only that it has no sound, so the server is asked for the reason.
 * @param {HTMLAudioElement} audio
 */
export async function startPlaying(audio) {
  if (audio.error) audio.load(); // the file may be back
  try {
    await audio.play();
  } catch (error) {
    const name = error instanceof DOMException ? error.name : "";
    if (name === "AbortError") return; // it was paused before it began
    if (name === "NotAllowedError") throw new Error("The browser has blocked the sound. Press Play again.", { cause: error });
    await request(audio.src);
    throw new Error("This browser cannot play the audio.", { cause: error });
  }
}
