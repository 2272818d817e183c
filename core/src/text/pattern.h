/* Patterns of process types, in which "*" matches any text, and the rule for opposing lists. */
#ifndef PROV__TEXT_PATTERN_H
#define PROV__TEXT_PATTERN_H

#include <prov/json.h>

/* Whether `pattern` matches all of `text`. */
bool prov__pattern_matches(const char *pattern, const char *text);

/* Fails for what could match no process type, such as a list or a pattern with "?". */
int prov__pattern_check(const char *pattern);

/* Whether any pattern of an array matches. `patterns` may be NULL. */
bool prov__pattern_any_matches(const json_t *patterns, const char *text);

/* Decides whether `text` is enabled, by two arrays of patterns. If neither matches, the answer is
 * `otherwise`. If both match, the most specific pattern wins, which is the one that all the other
 * matching patterns match. PROV_ECONFIG if that settles nothing. */
int prov__pattern_decide(bool *is_enabled, const json_t *enabled, const json_t *disabled,
                         const char *text, bool otherwise);

#endif
