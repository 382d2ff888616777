// Places the labels of one drawing: the more important first, each where it covers no other and as little line as it can.
const CELL = 3; // pixels, in the record of where lines run
const cellAt = (x, y) => Math.floor(y / CELL) * 4096 + Math.floor(x / CELL);

class Labels {
  constructor(width, height) {
    Object.assign(this, { width, height, wanted: [], taken: [], inked: new Set() });
  }

  // Rank 0 and below are bold, and are placed even over a line. One with a `reach` may stand so many steps away, on a leader.
  add(label) {
    if (label.at[0] > -20 && label.at[1] > -20 && label.at[0] < this.width + 20 && label.at[1] < this.height + 20) this.wanted.push(label);
  }

  ink(course) {
    const steps = Math.min(Math.ceil(Math.hypot(course[2][0] - course[0][0], course[2][1] - course[0][1]) / 2), 2000) || 1;
    for (let step = 0; step <= steps; step++) this.inked.add(cellAt(...onCurve(course, step / steps)));
  }

  cover(x, y, radius) {
    for (let dx = -radius; dx <= radius; dx += CELL) for (let dy = -radius; dy <= radius; dy += CELL) this.inked.add(cellAt(x + dx, y + dy));
  }

  inkUnder([left, top], width) {
    let count = 0;
    for (let x = left; x <= left + width; x += CELL) for (let y = top + 2; y <= top + 11; y += CELL) count += this.inked.has(cellAt(x, y));
    return count;
  }

  // The top left corners that it may take, the best first.
  spots({ at: [x, y], rank, upright, under, clear, gap = 7, reach = 0 }, width) {
    const beside = [[x + gap, y - 6], [x - gap - width, y - 6]];
    const over = [[x - width / 2, y - gap - 12], [x - width / 2, y + gap]];
    const usual = upright ? beside : under ? [over[1], over[0]] : over;
    const corners = [y + gap - 3, y - gap - 9].flatMap((top) => [[x - 4, top], [x + 4 - width, top], [x + 8, top], [x - 8 - width, top], [x + 24, top], [x - 24 - width, top]]);
    const near = [...(clear === undefined ? usual : [[...beside, ...over][clear], ...over, ...beside]), ...(rank < 2 ? corners : [])];
    const far = Array.from({ length: 16 * reach }, (_, at) => {
      const [angle, distance] = [((at % 16) * 7 + 10) * (Math.PI / 8), 16 + 11 * Math.floor(at / 16)];
      return [x + Math.cos(angle) * (distance + width / 2) - width / 2, y + Math.sin(angle) * (distance + 6) - 6];
    });
    return rank < 0 ? far : [...near, ...far];
  }

  placed() {
    const labels = this.wanted.sort((a, b) => a.rank - b.rank).slice(0, 600);
    const leaders = [];
    const texts = labels.flatMap((label) => {
      const { at: [x, y], text, rank, isBadge } = label;
      const width = isBadge ? 9 + 7.5 * text.length : text.length * (rank > 0 ? 6.3 : 7.6);
      const pad = isBadge ? 3 : 0;
      const isInside = ([left, top]) => left > 2 && left + width < this.width - 2 && top > 2 && top + 14 < this.height;
      const isFree = ([left, top]) => !this.taken.some((box) => left < box[2] && left + width > box[0] && top - pad < box[3] && top + 12 + pad > box[1]);
      const spots = this.spots(label, width).filter(isInside);
      const leastInked = () => spots.filter(isFree).map((each) => [this.inkUnder(each, width), each]).sort(([a], [b]) => a - b)[0]?.[1];
      const spot = spots.find((each) => isFree(each) && !this.inkUnder(each, width)) ?? (rank > 0 ? null : leastInked());
      if (!spot) return [];
      this.taken.push([spot[0] - 2, spot[1] - pad, spot[0] + width + 2, spot[1] + 12 + pad]);
      const end = [Math.min(Math.max(x, spot[0]), spot[0] + width), Math.min(Math.max(y, spot[1]), spot[1] + 12)];
      if (rank < 0 || Math.hypot(end[0] - x, end[1] - y) > 26) leaders.push(`M${x.toFixed(1)} ${y.toFixed(1)}L${end[0].toFixed(1)} ${end[1].toFixed(1)}`);
      if (isBadge) return badge(spot[0] + width / 2, spot[1] + 6, text, width);
      return [shape("text", { x: (spot[0] + width / 2).toFixed(1), y: (spot[1] + 10).toFixed(1), "text-anchor": "middle", class: rank > 0 ? "" : "strong" }, text)];
    });
    return [shape("g", {}, stroke({ colour: INK, width: 0.6 }, leaders.join(""))), ...texts];
  }
}
