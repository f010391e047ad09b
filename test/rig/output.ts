/** Resolves with what a running execa process has written, once that holds the words. */
export function untilSaid(child, stream: "stdout" | "stderr", words: string) {
  return new Promise<string>((resolve, reject) => {
    let said = "";
    child[stream].on("data", (chunk) => {
      said += chunk;
      if (said.includes(words)) resolve(said);
    });
    child.then(({ stderr }) => reject(new Error(`It ended without saying "${words}": ${stderr}`)));
  });
}
