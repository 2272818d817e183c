#include "text/pattern.h"

#include <string.h>

#include "base/error.h"

/* What one list has to say about a text. */
typedef struct list_match {
    const char *pattern;   /* NULL if none matches */
    bool is_most_specific; /* of the matching patterns in both lists */
} list_match;

bool prov__pattern_matches(const char *pattern, const char *text)
{
    /* After a mismatch, the latest star takes one more character and the rest is tried again. */
    const char *pattern_after_star = NULL;
    const char *text_after_star = NULL;

    while (*text) {
        if (*pattern == '*') {
            pattern++;
            pattern_after_star = pattern;
            text_after_star = text;
        } else if (*pattern == *text) {
            pattern++;
            text++;
        } else if (pattern_after_star) {
            text_after_star++;
            pattern = pattern_after_star;
            text = text_after_star;
        } else {
            return false;
        }
    }
    return pattern[strspn(pattern, "*")] == '\0';
}

int prov__pattern_check(const char *pattern)
{
    bool has_foreign_character = strpbrk(pattern, " \t\n,?[]\"'") != NULL;
    bool has_two_colons = strchr(pattern, ':') != strrchr(pattern, ':');

    if (!*pattern || has_foreign_character || has_two_colons)
        return prov__fail(PROV_EINVAL,
                          "'%s' is not a pattern of process types, such as 'lj.*' or "
                          "'command:lmp'; '*' is the only wildcard",
                          pattern);
    return PROV_OK;
}

/* Whether each pattern in `list` that matches `text` also matches `pattern`, read as plain text. */
static bool is_most_specific(const char *pattern, const json_t *list, const char *text)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *other = json_string_value(json_array_get(list, i));

        if (other && prov__pattern_matches(other, text) && !prov__pattern_matches(other, pattern))
            return false;
    }
    return true;
}

/* Finds the most specific pattern if `list` has it, and otherwise its last that matches. */
static list_match find_match(const json_t *list, const json_t *opposing_list, const char *text)
{
    list_match match = {0};

    for (size_t i = 0; i < json_array_size(list) && !match.is_most_specific; i++) {
        const char *pattern = json_string_value(json_array_get(list, i));
        if (!pattern || !prov__pattern_matches(pattern, text))
            continue;

        match.pattern = pattern;
        match.is_most_specific =
            is_most_specific(pattern, list, text) && is_most_specific(pattern, opposing_list, text);
    }
    return match;
}

int prov__pattern_decide(bool *is_enabled, const json_t *enabled, const json_t *disabled,
                         const char *text, bool otherwise)
{
    list_match on = find_match(enabled, disabled, text);
    list_match off = find_match(disabled, enabled, text);

    if (on.pattern && off.pattern && on.is_most_specific == off.is_most_specific)
        return prov__fail(
            PROV_ECONFIG,
            "'%s' matches both '%s' in caching.enabled_for and '%s' in "
            "caching.disabled_for, and neither is more specific; add '%s' to one list",
            text, on.pattern, off.pattern, text);

    if (on.pattern && off.pattern)
        *is_enabled = on.is_most_specific;
    else if (on.pattern || off.pattern)
        *is_enabled = on.pattern != NULL;
    else
        *is_enabled = otherwise;
    return PROV_OK;
}

bool prov__pattern_any_matches(const json_t *patterns, const char *text)
{
    return find_match(patterns, NULL, text).pattern != NULL;
}
