import type { Command } from "commander";
import { quoteWord } from "../../../host/processes/quote.js";
import { completionTable, type Offer, type Word } from "./table.js";

// Each script holds the table as a function that sets `offer`, and walks the words typed so far in the same way:
// past flags and their values, down into commands, and counting arguments.

const fishQuote = (text: string) => `'${text.replace(/['\\]/g, "\\$&")}'`;

function spell(offer: Offer, spellWord: (word: Word) => string): string {
  return typeof offer === "string" ? `@${offer}` : offer.map(spellWord).join(" ");
}

function posixTable(table: Map<string, Offer>, spellWord: (word: Word) => string): string {
  const cases = [...table].map(([key, offer]) => `    ${quoteWord(key)}) offer=(${spell(offer, spellWord)}) ;;`);
  return `_handset_offer() {
  case $1 in
${cases.join("\n")}
    *) offer=(); return 1 ;;
  esac
}`;
}

/** macOS ships bash 3.2, which has neither associative arrays nor compopt nor mapfile. */
function bash(table: Map<string, Offer>): string {
  return `${posixTable(table, ({ word }) => quoteWord(word))}

_handset() {
  local current=\${COMP_WORDS[COMP_CWORD]} place= flag= position=0 word i offer own
  for ((i = 1; i < COMP_CWORD; i++)); do
    word=\${COMP_WORDS[i]}
    if [[ -n $flag ]]; then
      [[ $word == = ]] || flag=
    elif [[ $word == : ]]; then
      ((i++)) # bash breaks a word, such as host:5555, at its colon
    elif [[ $word == -* ]]; then
      if _handset_offer "$place|$word" || _handset_offer "|$word"; then flag=$word; fi
    elif _handset_offer "$place|commands"; then
      place=$place/$word
    else
      position=$((position + 1))
    fi
  done
  if [[ -z $flag && $current == --*=* ]]; then # bash 3.2 does not break a word at its =
    flag=\${current%%=*} current=\${current#*=}
  fi
  if [[ -n $flag ]]; then
    [[ $current == = ]] && current=
    _handset_offer "$place|$flag" || _handset_offer "|$flag"
  elif [[ $current == -* ]]; then
    own=()
    [[ -n $place ]] && _handset_offer "$place|flags" && own=("\${offer[@]}")
    _handset_offer "|flags"
    offer+=("\${own[@]}")
  else
    _handset_offer "$place|commands" || _handset_offer "$place|$position" || _handset_offer "$place|rest"
  fi
  COMPREPLY=()
  case \${offer[0]} in
    @files) return ;;
    @free) offer=() ;;
    @*) offer=($("\${COMP_WORDS[0]}" completion bash --list "\${offer[0]#@}" 2>/dev/null)) ;;
  esac
  compopt +o default 2>/dev/null
  for word in "\${offer[@]}"; do
    [[ $word == "$current"* ]] && COMPREPLY+=("$word")
  done
  return 0
}

complete -o default -F _handset handset
`;
}

function zsh(table: Map<string, Offer>): string {
  const entry = ({ word, description }: Word) => quoteWord(description ? `${word}:${description}` : word);
  return `#compdef handset

${posixTable(table, entry)}

_handset() {
  local place= flag= position=0 word
  local -a offer own
  for word in "\${(@)words[2,CURRENT-1]}"; do
    if [[ -n $flag ]]; then
      flag=
    elif [[ $word == -* ]]; then
      if _handset_offer "$place|$word" || _handset_offer "|$word"; then flag=$word; fi
    elif _handset_offer "$place|commands"; then
      place=$place/$word
    else
      position=$((position + 1))
    fi
  done
  if [[ -z $flag && $PREFIX == --*=* ]]; then
    flag=\${PREFIX%%=*}
    compset -P 1 '*='
  fi
  if [[ -n $flag ]]; then
    _handset_offer "$place|$flag" || _handset_offer "|$flag"
  elif [[ $PREFIX == -* ]]; then
    [[ -n $place ]] && _handset_offer "$place|flags" && own=("\${offer[@]}")
    _handset_offer "|flags"
    offer+=("\${own[@]}")
  else
    _handset_offer "$place|commands" || _handset_offer "$place|$position" || _handset_offer "$place|rest"
  fi
  case \${offer[1]} in
    @files) _files ;;
    @free|'') return 1 ;;
    @*) compadd -- $("\${words[1]}" completion zsh --list "\${offer[1]#@}" 2>/dev/null) ;;
    *) _describe handset offer ;;
  esac
}

# Loaded from a file on fpath, this is the body of _handset itself.
if [[ \${funcstack[1]} == _handset ]]; then _handset "$@"; else compdef _handset handset; fi
`;
}

function fish(table: Map<string, Offer>): string {
  const entry = ({ word, description }: Word) => fishQuote(description ? `${word}\t${description}` : word);
  const cases = [...table].map(
    ([key, offer]) => `        case ${fishQuote(key)}\n            printf '%s\\n' ${spell(offer, entry)}`,
  );
  return `function __handset_offer
    switch "$argv[1]"
${cases.join("\n")}
        case '*'
            return 1
    end
end

function __handset_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l place ''
    set -l flag ''
    set -l prefix ''
    set -l position 0
    set -l offer
    for word in $words[2..]
        if test -n "$flag"
            set flag ''
        else if string match -q -- '-*' "$word"
            if __handset_offer "$place|$word" >/dev/null; or __handset_offer "|$word" >/dev/null
                set flag $word
            end
        else if __handset_offer "$place|commands" >/dev/null
            set place "$place/$word"
        else
            set position (math $position + 1)
        end
    end
    if test -z "$flag"; and string match -q -- '--*=*' "$current"
        set -l parts (string split -m 1 -- = "$current")
        set flag $parts[1]
        set prefix "$flag="
        set current $parts[2]
    end
    if test -n "$flag"
        set offer (__handset_offer "$place|$flag"; or __handset_offer "|$flag")
    else if string match -q -- '-*' "$current"
        set offer (__handset_offer "$place|flags"; __handset_offer "|flags")
    else
        set offer (__handset_offer "$place|commands"; or __handset_offer "$place|$position"; or __handset_offer "$place|rest")
    end
    switch "$offer[1]"
        case @files
            set offer (__fish_complete_path "$current")
        case @free
            set offer
        case '@*'
            set offer ($words[1] completion fish --list (string sub -s 2 -- $offer[1]) 2>/dev/null)
    end
    string join -- \\n "$prefix"$offer
end

complete -c handset -e
complete -c handset -f -a '(__handset_complete)'
`;
}

export function completionScript(program: Command, shell: "bash" | "zsh" | "fish"): string {
  return { bash, zsh, fish }[shell](completionTable(program));
}
