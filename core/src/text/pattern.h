/* Patterns of process types, in which "*" matches any text, and the rule for opposing lists. */
#ifndef PROV__TEXT_PATTERN_H
#define PROV__TEXT_PATTERN_H

#include <prov/json.h>

bool prov__pattern_matches(const char *pattern, const char *text);
int prov__pattern_check(const char *pattern);

/* 1 if `enabled` wins for `text`, 0 if `disabled` does, `otherwise` if neither list matches. With
 * matches in both, the pattern that all the others match wins; if none does, PROV_ECONFIG. */
int prov__pattern_decide(const json_t *enabled, const json_t *disabled, const char *text,
                         bool otherwise);

#endif
