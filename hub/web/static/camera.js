// A parallel projection, so that plan, section and 3-D are one drawing seen from different sides.
const VIEWS = { plan: [0, 90], north: [0, 0], west: [-90, 0], solid: [25, 28] };
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export const cornersOf = ([low, high]) => [0, 1, 2, 3, 4, 5, 6, 7].map((n) => low.map((value, axis) => ((n >> axis) & 1 ? high[axis] : value)));

export class Camera {
  centre = [0, 0, 0];
  scale = 1;
  // Left, top, right and bottom of the drawing, in pixels.
  frame = [0, 0, 1, 1];

  constructor() { this.look("plan"); }

  look(view) {
    this.view = view;
    [this.azimuth, this.tilt] = VIEWS[view];
    this.turn(0, 0);
  }

  turn(azimuth, tilt) {
    this.azimuth += azimuth;
    this.tilt = clamp(this.tilt + tilt, -90, 90);
    const [a, t] = [this.azimuth, this.tilt].map((degrees) => (degrees * Math.PI) / 180);
    this.right = [Math.cos(a), -Math.sin(a), 0];
    this.up = [Math.sin(a) * Math.sin(t), Math.cos(a) * Math.sin(t), Math.cos(t)];
  }

  project(x, y, z) {
    const { centre, right, up, scale, frame } = this;
    const dx = x - centre[0], dy = y - centre[1], dz = z - centre[2];
    return [
      (frame[0] + frame[2]) / 2 + scale * (dx * right[0] + dy * right[1]),
      (frame[1] + frame[3]) / 2 - scale * (dx * up[0] + dy * up[1] + dz * up[2]),
    ];
  }

  pan(across, down) {
    this.centre = this.centre.map((value, axis) => value + (down * this.up[axis] - across * this.right[axis]) / this.scale);
  }

  // The point under `at` stays where it is.
  zoom(factor, at = this.project(...this.centre)) {
    const [x, y] = this.project(...this.centre);
    this.pan(x - at[0], y - at[1]);
    this.scale = clamp(this.scale * factor, 1e-4, 100);
    this.pan(at[0] - x, at[1] - y);
  }

  fit(box) {
    this.centre = box[0].map((low, axis) => (low + box[1][axis]) / 2);
    this.scale = 1;
    const seen = cornersOf(box).map((corner) => this.project(...corner));
    const room = [0, 1].map((axis) => {
      const values = seen.map((point) => point[axis]);
      return Math.max(this.frame[axis + 2] - this.frame[axis] - (axis ? 50 : 90), 20) / Math.max(Math.max(...values) - Math.min(...values), 20);
    });
    this.scale = Math.min(...room);
  }
}
