#compdef prov
# Completion of prov for zsh. prov itself says what can come next.

_prov() {
    local line kind
    local -a offers
    for line in ${(f)"$(${(Q)words[1]} __complete -- "${(@Q)words[2,CURRENT]}" 2>/dev/null)"}; do
        case $line in
        :*) kind=$line ;;
        *) offers+=("${${line%%$'\t'*}//:/\\:}:${line#*$'\t'}") ;;
        esac
    done
    _describe prov offers
    compset -P '--[^=]#='
    case $kind in
    :files) _files ;;
    :folders) _files -/ ;;
    :programs) _command_names -e ;;
    esac
}

if [[ $funcstack[1] == _prov ]]; then
    _prov "$@"
else
    compdef _prov prov
fi
