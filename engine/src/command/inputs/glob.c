#include "command/inputs/glob.h"

#include <fnmatch.h>
#include <stdbool.h>
#include <string.h>

#define PART_SIZE 1024

/* Fails if the part is too long. */
static bool copy_first_part(char out[PART_SIZE], const char *text)
{
    size_t length = strcspn(text, "/");

    if (length >= PART_SIZE)
        return false;
    memcpy(out, text, length);
    out[length] = '\0';
    return true;
}

static bool first_parts_match(const char *glob, const char *path)
{
    char glob_part[PART_SIZE];
    char path_part[PART_SIZE];

    if (!copy_first_part(glob_part, glob) || !copy_first_part(path_part, path))
        return false;
    return fnmatch(glob_part, path_part, FNM_PERIOD) == 0;
}

static const char *after_part(const char *text)
{
    text += strcspn(text, "/");
    return text + strspn(text, "/");
}

static bool starts_with_any_depth(const char *glob)
{
    return glob[0] == '*' && glob[1] == '*' && (glob[2] == '/' || glob[2] == '\0');
}

/* Tries what follows the "**" at each depth of the path, down to the first hidden folder. */
static prov__match match_at_any_depth(const char *glob, const char *path)
{
    prov__match best = PROV__NO_MATCH;

    while (starts_with_any_depth(glob))
        glob = after_part(glob);

    for (; *path; path = after_part(path)) {
        prov__match here = prov__glob_match(glob, path);

        if (here > best)
            best = here;
        if (best == PROV__MATCH || *path == '.')
            return best;
    }
    return PROV__MAY_MATCH_BELOW;
}

prov__match prov__glob_match(const char *glob, const char *path)
{
    while (*glob) {
        if (!*path)
            return PROV__MAY_MATCH_BELOW;
        if (starts_with_any_depth(glob))
            return match_at_any_depth(glob, path);
        if (!first_parts_match(glob, path))
            return PROV__NO_MATCH;

        glob = after_part(glob);
        path = after_part(path);
    }
    return PROV__MATCH;
}
