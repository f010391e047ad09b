import { useLayoutEffect, useState } from "preact/hooks";
import { Button } from "./parts.js";

const KEY = "handset-theme";

/** The page follows the system, until the user chooses the other theme. Choosing the system's again undoes that. */
export function ThemeSwitch() {
  const [system] = useState(() => matchMedia("(prefers-color-scheme: dark)"));
  const [systemIsDark, setSystemIsDark] = useState(system.matches);
  const [chosen, setChosen] = useState(() => localStorage.getItem(KEY));
  useLayoutEffect(() => {
    system.onchange = () => setSystemIsDark(system.matches);
    document.documentElement.dataset.theme = chosen ?? "";
    if (chosen) localStorage.setItem(KEY, chosen);
    else localStorage.removeItem(KEY);
  }, [system, chosen]);
  const isDark = chosen ? chosen === "dark" : systemIsDark;
  const other = isDark ? "light" : "dark";
  return (
    <Button
      look="icon"
      icon={isDark ? "sun" : "moon"}
      label={`Use the ${other} theme`}
      onPress={() => setChosen(isDark === systemIsDark ? other : null)}
    />
  );
}
