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

/* What is left to match. */
typedef struct place {
    const char *glob;
    const char *path;
} place;

/* Matches as far as the next "**", or the end of the glob. */
static prov__match match_plain_parts(place *at)
{
    while (*at->glob) {
        if (!*at->path)
            return PROV__MAY_MATCH_BELOW;
        if (starts_with_any_depth(at->glob))
            break;
        if (!first_parts_match(at->glob, at->path))
            return PROV__NO_MATCH;

        at->glob = after_part(at->glob);
        at->path = after_part(at->path);
    }
    return PROV__MATCH;
}

/* Tries the parts that follow a "**" at each depth of the path, down to the first hidden folder. The
 * first depth that fits leaves the most to the next "**", so no other need ever be tried. */
static prov__match match_at_any_depth(place *at)
{
    prov__match best = PROV__NO_MATCH;

    while (starts_with_any_depth(at->glob))
        at->glob = after_part(at->glob);

    for (; *at->path; at->path = after_part(at->path)) {
        place attempt = *at;
        prov__match here = match_plain_parts(&attempt);

        if (here == PROV__MATCH) {
            *at = attempt;
            return PROV__MATCH;
        }
        if (here > best)
            best = here;
        if (*at->path == '.')
            return best;
    }
    return PROV__MAY_MATCH_BELOW;
}

prov__match prov__glob_match(const char *glob, const char *path)
{
    place at = {.glob = glob, .path = path};
    prov__match match = match_plain_parts(&at);

    while (match == PROV__MATCH && *at.glob)
        match = match_at_any_depth(&at);
    return match;
}
