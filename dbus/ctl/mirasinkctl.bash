# Completion for mirasinkctl. Commands, keys and devices are asked of the program itself.
# shellcheck shell=bash

_mirasinkctl() {
    local current=${COMP_WORDS[COMP_CWORD]} program=${COMP_WORDS[0]} word words=() choices=
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $word == -* || $word == = || $word == system || $word == session ]] || words+=("$word")
    done

    case "${COMP_WORDS[COMP_CWORD - 1]}:${#words[@]}:${words[0]:-}:$current" in
    --bus:*) choices="system session" ;;
    *:doctor:*) choices="--report --bench --tone --config --state-dir" ;;
    group.key:2:set:*) choices=- ;; # a secret is read from standard input
    *:record:-*) choices=--wait ;;
    *:-*) choices="--json --bus --help --version" ;;
    *:0::*) choices=$("$program" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\).*/\1/p') ;;
    *:1:set:* | *:1:unset:*) choices=$("$program" set 2>/dev/null | cut -d' ' -f1) ;;
    *:1:forget:* | *:1:block:* | *:1:unblock:*)
        # Addresses only: a name is chosen by the peer, and compgen would expand it.
        choices=$("$program" devices 2>/dev/null | grep -oE '^([0-9a-f]{2}:){5}[0-9a-f]{2}')
        [ "${words[0]}" != forget ] || choices+=" all"
        ;;
    *:1:mute:*) choices="on off toggle" ;;
    *:1:lipsync:*) choices="calibrate trim" ;;
    *:1:input:*) choices="on off" ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$current")
}

complete -o default -F _mirasinkctl mirasinkctl
