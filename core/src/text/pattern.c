#include "text/pattern.h"

#include <string.h>

#include "base/error.h"

bool prov__pattern_matches(const char *pattern, const char *text)
{
    const char *after_star = NULL, *resume = NULL;

    while (*text) {
        if (*pattern == '*') {
            after_star = ++pattern;
            resume = text;
        } else if (*pattern == *text) {
            pattern++;
            text++;
        } else if (after_star) {
            pattern = after_star;
            text = ++resume;
        } else {
            return false;
        }
    }
    return pattern[strspn(pattern, "*")] == '\0';
}

int prov__pattern_check(const char *pattern)
{
    if (!*pattern || strpbrk(pattern, " \t\n,?[]\"'") ||
        strchr(pattern, ':') != strrchr(pattern, ':'))
        return prov__fail(PROV_EINVAL,
                          "'%s' is not a pattern of process types, such as 'lj.*' or "
                          "'command:lmp'; '*' is the only wildcard",
                          pattern);
    return PROV_OK;
}

/* Whether each pattern in `list` that matches `text` also matches `pattern`, read as plain text. */
static bool all_cover(const json_t *list, const char *text, const char *pattern)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *other = json_string_value(json_array_get(list, i));

        if (other && prov__pattern_matches(other, text) && !prov__pattern_matches(other, pattern))
            return false;
    }
    return true;
}

/* A pattern of `list` that matches, or NULL; *wins tells whether one is the most specific of all.
 */
static const char *find_match(bool *wins, const json_t *list, const json_t *rival, const char *text)
{
    const char *match = NULL;

    *wins = false;
    for (size_t i = 0; i < json_array_size(list) && !*wins; i++) {
        const char *pattern = json_string_value(json_array_get(list, i));

        if (pattern && prov__pattern_matches(pattern, text)) {
            match = pattern;
            *wins = all_cover(list, text, pattern) && all_cover(rival, text, pattern);
        }
    }
    return match;
}

int prov__pattern_decide(const json_t *enabled, const json_t *disabled, const char *text,
                         bool otherwise)
{
    bool on_wins, off_wins;
    const char *on = find_match(&on_wins, enabled, disabled, text);
    const char *off = find_match(&off_wins, disabled, enabled, text);

    if (!on || !off)
        return on ? 1 : off ? 0 : otherwise;
    if (on_wins != off_wins)
        return on_wins;
    return prov__fail(PROV_ECONFIG,
                      "'%s' matches both '%s' in caching.enabled_for and '%s' in "
                      "caching.disabled_for, and neither is more specific; add '%s' to one list",
                      text, on, off, text);
}
