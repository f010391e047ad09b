export function Search(props: { label: string; value: string; onChange(value: string): void }) {
  return (
    <input
      type="search"
      placeholder={props.label}
      aria-label={props.label}
      value={props.value}
      onInput={(event) => props.onChange(event.currentTarget.value)}
    />
  );
}

export function contains(sought: string, ...texts: (string | undefined)[]): boolean {
  return texts.join(" ").toLowerCase().includes(sought.trim().toLowerCase());
}
