// A snapshot has a line a subject: `subject = fact; fact`.
//
// A fact is an offer, which may be added but never taken away. One that starts with `!` is a
// burden on the caller, which may be lifted but never laid on a subject that is already recorded.

export class Snapshot {
  #facts = new Map();

  static parse(text) {
    const snapshot = new Snapshot();
    for (const line of text.split(/\r?\n/).filter(Boolean)) {
      const [subject, ...rest] = line.split(' = ');
      snapshot.add(subject, ...rest.join(' = ').split('; '));
    }
    return snapshot;
  }

  /** Facts that are false or empty are left out. */
  add(subject, ...facts) {
    const known = this.#facts.get(subject) ?? new Set();
    for (const fact of facts.filter(Boolean)) known.add(fact.replaceAll('; ', ';'));
    this.#facts.set(subject, known);
  }

  /** What a program that relies on this snapshot would trip over in `current`. */
  brokenBy(current) {
    const isBurden = (fact) => fact.startsWith('!');
    return [...this.#facts].flatMap(([subject, before]) => {
      const now = current.#facts.get(subject);
      if (!now) return [`${subject} is gone`];
      const lost = [...before].filter((fact) => !isBurden(fact) && !now.has(fact));
      const imposed = [...now].filter((fact) => isBurden(fact) && !before.has(fact));
      return [...lost.map((fact) => `${subject} lost ${fact}`), ...imposed.map((fact) => `${subject} gained ${fact}`)];
    });
  }

  toString() {
    const line = (subject, facts) => (facts.length > 0 ? `${subject} = ${facts.join('; ')}\n` : `${subject}\n`);
    return [...this.#facts.keys()]
      .sort()
      .map((subject) => line(subject, [...this.#facts.get(subject)].sort()))
      .join('');
  }
}
