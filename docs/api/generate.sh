#!/bin/sh
# Generates the API reference into the given folder, and fails if a public declaration is
# undocumented. Run it from the top of the checkout, as ./dev docs does.
set -eu

PROV_DOCS=$1
PROV_VERSION=$(sed -n 's/^#define PROV_VERSION "\(.*\)"$/\1/p' core/include/prov/base.h)
export PROV_DOCS PROV_VERSION
status=0

mkdir -p "$PROV_DOCS"
doxygen docs/api/Doxyfile || status=1

# Doxygen 1.9.4 does not complain of an undocumented enum constant. Each constant, and each enum,
# needs a comment that ends on the line above it, or else a /**< comment */ on its own line.
awk '
    /^(typedef )?enum .*\{$/ || (in_enum && /^ +[A-Z][A-Z0-9_]*( =|,|$| +\/)/) {
        in_enum = 1
        if (!comment_above && !/\/\*\*</) {
            printf "%s:%d: error: this is not documented: %s\n", FILENAME, FNR, $0
            failed = 1
        }
    }
    /^}/ { in_enum = 0 }
    { comment_above = /^ *(\/\*\* .*)?\*\/$/ }
    END { exit failed }
' ./*/include/prov/*.h >&2 || status=1

exit $status
