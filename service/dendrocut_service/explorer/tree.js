// The top of a job's tree, which the page cuts by itself.

const LEAVES = 256, LEAVES_OF_TEXTS = 80;

/** The topics of texts are read from the leaves' titles, so those are few enough to fit. */
export const leavesFor = ({ embedding, k }) => (embedding ? Math.min(LEAVES, Math.max(LEAVES_OF_TEXTS, Math.ceil(1.15 * (k ?? 0)))) : LEAVES);

export class Tree {
  /** `sampledLeaves` holds the leaf of each sampled row, among them the first row of each leaf. */
  constructor({ linkage, heights, order, leaf_sizes, names, support }, sampledLeaves) {
    this.merges = linkage;
    this.hasScale = heights !== "order";
    this.support = support;
    this.order = order;
    this.leaves = order.length;
    this.names = names;
    this.hasGroups = Boolean(leaf_sizes);
    this.leafSizes = leaf_sizes ?? order.map(() => 1);
    this.sampledLeaves = sampledLeaves;
  }

  /**
   * Whether the cut into `k` gives the job's own clusters, which have these `labels` in the sample.
   * If so, that cut takes their numbers from now on.
   */
  adopt(k, labels) {
    const numbers = [], found = this.cut(k).labels;
    found.forEach((label, row) => label >= 0 && (numbers[label] = labels[row]));
    const isSame = new Set(numbers).size === k && found.every((label, row) => (numbers[label] ?? -1) === labels[row]);
    if (isSame) this.own = { k, numbers };
    return isSame;
  }

  /** Labels for the nodes (-1 above the cut) and the sample, and sizes, numbered as the API numbers them. */
  cut(k) {
    const applied = 2 * this.leaves - k;
    const tops = Array.from({ length: applied }, (_, node) => node);
    for (let node = applied - 1; node >= this.leaves; node--) {
      const [left, right] = this.merges[node - this.leaves];
      tops[left] = tops[right] = tops[node];
    }
    const labelOf = new Map();
    const labels = this.sampledLeaves.map((leaf) => {
      if (leaf < 0) return -1;
      if (!labelOf.has(tops[leaf])) labelOf.set(tops[leaf], k === this.own?.k ? this.own.numbers[labelOf.size] : labelOf.size);
      return labelOf.get(tops[leaf]);
    });
    const nodeLabels = [...tops.map((top) => labelOf.get(top)), ...Array(k - 1).fill(-1)];
    const sizes = Array(Math.max(...labelOf.values()) + 1).fill(0);
    this.leafSizes.forEach((size, leaf) => (sizes[nodeLabels[leaf]] += size));
    return { labels, nodeLabels, sizes };
  }
}
