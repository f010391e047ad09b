/** A map that keeps only its latest entries. */
export class Latest<Key, Value> extends Map<Key, Value> {
  constructor(private readonly max: number) {
    super();
  }

  override set(key: Key, value: Value): this {
    this.delete(key);
    const [oldest] = super.set(key, value).keys();
    if (this.size > this.max) this.delete(oldest as Key);
    return this;
  }
}
