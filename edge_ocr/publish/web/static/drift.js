// Keeps the text layer on a camera's live picture. The lines are always those of a frame that was sent a moment ago,
// so the layer is shifted by as far as the picture has moved since that frame.

const STEPS = 96; // across the picture
const WIDTH = STEPS - 1; // of a thumbnail, whose pixels are one step apart and two steps wide
const OVERSAMPLING = 3;
const REACH = 16; // the largest shift, in their pixels

/** @typedef {{ grey: Float32Array, height: number }} Thumbnail */

const context = document.createElement("canvas").getContext("2d", { willReadFrequently: true });

/** Take a small grey copy of what a video or canvas shows, less its mean, since exposure drifts too. */
export function thumbnail(source) {
  const height = Math.round((STEPS * (source.videoHeight ?? source.height)) / (source.videoWidth ?? source.width)) - 1;
  // The browser's own scaling aliases, so it draws a larger copy, and each pixel here is the mean of a window of that.
  const [columns, rows] = [OVERSAMPLING * STEPS, OVERSAMPLING * (height + 1)];
  if (context.canvas.width !== columns || context.canvas.height !== rows) Object.assign(context.canvas, { width: columns, height: rows });
  context.imageSmoothingQuality = "medium";
  context.drawImage(source, 0, 0, columns, rows);
  const { data } = context.getImageData(0, 0, columns, rows);
  const side = 2 * OVERSAMPLING;
  const grey = Float32Array.from({ length: WIDTH * height }, (_, index) => {
    const corner = OVERSAMPLING * (Math.floor(index / WIDTH) * columns + (index % WIDTH));
    let sum = 0;
    for (let y = 0; y < side; y++) for (let x = 0; x < side; x++) sum += data[4 * (corner + y * columns + x) + 1];
    return sum / side ** 2;
  });
  const mean = grey.reduce((sum, value) => sum + value) / grey.length;
  return { grey: grey.map((value) => value - mean), height };
}

/**
 * Find how far the picture has moved, as [x, y] in shares of its width. It is [0, 0] unless a shift explains the change.
 * @param {Thumbnail} before
 * @param {Thumbnail} after
 */
export function shiftBetween(before, after) {
  if (before.height !== after.height) return [0, 0];
  const misfit = (dx, dy, step = 1) => {
    let [sum, count] = [0, 0];
    for (let y = Math.max(0, -dy); y < before.height - Math.max(0, dy); y += step) {
      for (let x = Math.max(0, -dx); x < WIDTH - Math.max(0, dx); x += step, count++) {
        sum += (before.grey[y * WIDTH + x] - after.grey[(y + dy) * WIDTH + x + dx]) ** 2;
      }
    }
    return count ? sum / count : Infinity;
  };
  const search = (x0, y0, reach, step) => {
    let best = { x: x0, y: y0, misfit: misfit(x0, y0, step) };
    for (let y = y0 - reach; y <= y0 + reach; y += step) {
      for (let x = x0 - reach; x <= x0 + reach; x += step) {
        const found = misfit(x, y, step);
        if (found < best.misfit) best = { x, y, misfit: found };
      }
    }
    return best;
  };
  const rough = search(0, 0, REACH, 2);
  const { x, y, misfit: least } = search(rough.x, rough.y, 2, 1);
  if ((x || y) && least > 0.6 * misfit(0, 0)) return [0, 0];
  // The lowest point of the parabola through three misfits gives the fraction of a pixel.
  const fraction = (left, right) => Math.max(-0.5, Math.min(0.5, (left - right) / (2 * (left + right - 2 * least)) || 0));
  if (!least) return [x / STEPS, y / STEPS];
  return [(x + fraction(misfit(x - 1, y), misfit(x + 1, y))) / STEPS, (y + fraction(misfit(x, y - 1), misfit(x, y + 1))) / STEPS];
}

export class Drift {
  /** @type {Thumbnail | null} */
  #anchor = null;

  /** `moved([x, y])` is called with each frame of the video, while there is an anchor. */
  constructor(video, moved) {
    this.update = () => moved(this.#anchor && video.videoWidth ? shiftBetween(this.#anchor, thumbnail(video)) : [0, 0]);
    const onFrame = () => {
      if (this.#anchor) this.update();
      video.requestVideoFrameCallback?.(onFrame);
    };
    onFrame();
  }

  /** Measure from this thumbnail from now on, or with null stop measuring. */
  anchor(thumbnail) {
    this.#anchor = thumbnail;
    this.update();
  }
}
