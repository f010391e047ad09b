/** Text as one word of a POSIX shell's command. A plain word stays bare, since people read these commands too. */
export function quoteWord(text: string): string {
  return /^[\w@%+:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
